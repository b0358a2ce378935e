package importer

import (
	"hash/maphash"
	"strings"
)

const tooManyAssignments = "the subjects hold more than the limit of %d roles in all"

// hashSet counts different values in a few bytes each. Two values that collide
// count as one, so it never counts too many.
type hashSet map[uint64]struct{}

var hashSeed = maphash.MakeSeed()

func hashOf[T comparable](v T) uint64 { return maphash.Comparable(hashSeed, v) }

type casbinLimits struct{ rules, assignments int }

// checkCounts refuses a file whose lines alone make too many rules or assignments.
// Translating it to find that out would take gigabytes.
func (c *casbinPolicy) checkCounts(text string, limit casbinLimits) {
	if strings.Count(text, "\n") < min(limit.rules, limit.assignments) {
		return
	}
	// The faults of the lines are left for the real reading to report.
	trial := casbinPolicy{report: &report{}, casbinModel: c.casbinModel}
	rules, roles := hashSet{}, hashSet{}
	for r := range trial.records(text) {
		if r.kind == "g" {
			roles[hashOf(r.fields[1])] = struct{}{}
		} else if g := trial.grant(r); c.decides(g) {
			rules[hashOf(c.ruleKey(g))] = struct{}{}
		}
		if len(rules) > limit.rules {
			c.errorf(c.at(r.line), "the lines make more than the limit of %d rules", limit.rules)
			return
		}
	}
	if !c.usesRoles || len(rules) == 0 {
		return
	}
	assignments := hashSet{}
	for r := range trial.records(text) {
		if r.kind != "g" {
			continue
		}
		if _, isRole := roles[hashOf(r.fields[0])]; !isRole {
			assignments[hashOf(strings.Join(r.fields, ","))] = struct{}{}
		}
		if len(assignments) > limit.assignments {
			c.errorf(c.at(r.line), tooManyAssignments, limit.assignments)
			return
		}
	}
}
