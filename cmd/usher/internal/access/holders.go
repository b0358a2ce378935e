package access

import (
	"encoding/binary"
	"slices"
	"strings"

	"github.com/usher-authz/usher/cmd/usher/internal/logic"
	"github.com/usher-authz/usher/core/cond"
)

// Holder names a subject by all of its roles.
func Holder(roles []string) string {
	if len(roles) == 0 {
		return "(no role)"
	}
	return strings.Join(roles, "+")
}

// Holders sorts subjects into kinds that some cells cannot tell apart. A cell
// names few of a policy's roles, so one answer for each kind saves most of the work.
type Holders struct {
	// passed lists, for each role, the numbers of the tests that its holder passes.
	passed map[string][]byte
	// allDiffer says that a condition can tell any two sets of roles apart.
	allDiffer bool
}

// HoldersOf returns the kinds of subject for the cells together.
func HoldersOf(cells ...Cell) Holders {
	h := Holders{passed: map[string][]byte{}, allDiffer: slices.ContainsFunc(cells, Cell.ReadsRolesAsAWhole)}
	var number uint32
	for _, cell := range cells {
		for _, passing := range cell.roleTests() {
			number++
			for _, role := range passing {
				h.passed[role] = binary.LittleEndian.AppendUint32(h.passed[role], number)
			}
		}
	}
	return h
}

// Kind returns a key for a holder of just these roles. Those with the same key
// get the same answers.
func (h Holders) Kind(roles []string) string {
	if h.allDiffer {
		return strings.Join(roles, "\n") // a name has no line break
	}
	var key []byte
	for _, role := range roles {
		key = append(key, h.passed[role]...)
	}
	return string(key)
}

// roleTests returns the roles that pass, for each name that the cell's rules,
// targets and conditions ask for.
func (c Cell) roleTests() [][]string {
	var inLists, inConditions []string
	for _, rule := range c.Rules {
		inLists = append(inLists, rule.Roles...)
		inLists = append(inLists, rule.Policy.Targets.Roles...)
		for leaf := range rule.Condition.DeepLeaves() {
			inConditions = append(inConditions, logic.Names(leaf, logic.RolesPath)...)
		}
	}
	slices.Sort(inLists)
	slices.Sort(inConditions)
	var tests [][]string
	for _, name := range slices.Compact(inLists) {
		tests = append(tests, c.Policy.passing(name))
	}
	for _, name := range slices.Compact(inConditions) {
		tests = append(tests, c.Policy.Bringing(name))
	}
	return tests
}

// ReadsRolesAsAWhole reports whether a condition reads subject.roles for more than
// to ask for roles by name. Whatever a quantifier reads, it reads as a whole.
func (c Cell) ReadsRolesAsAWhole() bool {
	return c.Compares(func(leaf cond.Cond) bool {
		return logic.ReadsInside(leaf, logic.RolesPath) && !logic.AsksForRoles(leaf)
	})
}
