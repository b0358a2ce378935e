package native

import (
	"maps"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// conditionWeight is the weight of a condition whose named conditions are inlined.
type conditionWeight struct {
	// trace is its weight in an explanation.
	trace   int64
	formula formulaWeight
	// readsTenant says that it may differ from one tenant to the next.
	readsTenant bool
}

// formulaWeight is what a condition leaves in a filter.
type formulaWeight struct {
	// fixed is its weight without the values that it copies from the request, and copies
	// has the path of each of those.
	fixed  int64
	copies []path
	// loops are the quantifiers over the request's own lists. A filter holds their bodies
	// once for each element.
	loops []loop
}

type loop struct {
	list path
	body formulaWeight
}

// A path is the keys that lead to a value in a request. The key eachElement stands for
// any element of a list.
type path []string

const eachElement = "\x00"

// isOpen reports whether a filter may leave the value unknown.
func (p path) isOpen() bool {
	return p.isTenant() || (len(p) > 0 && strings.HasPrefix(p[0], "resource"))
}

func (p path) isTenant() bool { return len(p) == 1 && p[0] == "tenant" }

// variables gives the path of each quantifier's variable.
type variables map[string]path

// resolve returns nil if text is no path.
func (v variables) resolve(text string) path {
	keys, err := cond.SplitPath(text)
	if err != nil || len(keys) == 0 {
		return nil
	}
	if element, ok := v[keys[0]]; ok {
		return slices.Concat(element, keys[1:])
	}
	return keys
}

func weighCondition(c cond.Cond) *conditionWeight {
	weight := &conditionWeight{trace: weighTrace(c)}
	weight.addLeaves(&weight.formula, c, variables{})
	return weight
}

func weighTrace(c cond.Cond) int64 {
	const bodiesShown = 4 // for three elements, and once in the quantifier's own text
	var members int64
	for _, member := range c.Of {
		members += weighTrace(member)
	}
	switch {
	case c.IsZero():
		return 0
	case c.Op.IsGroup():
		return weighText(c.Name) + members
	case c.Op.IsQuantifier():
		return traceWeight + bodiesShown*members
	default:
		return traceWeight + weighValue(c.Value)
	}
}

// addLeaves adds to f what the comparisons and quantifiers of c leave in a filter.
func (w *conditionWeight) addLeaves(f *formulaWeight, c cond.Cond, inScope variables) {
	for leaf := range c.Leaves() {
		if leaf.Op.IsQuantifier() {
			w.addQuantifier(f, leaf, inScope)
			continue
		}
		ref, _ := leaf.Value.(cond.Ref)
		sides := []path{inScope.resolve(leaf.Field), inScope.resolve(string(ref))}
		if !slices.ContainsFunc(sides, path.isOpen) {
			continue // it is true or false already
		}
		w.readsTenant = w.readsTenant || slices.ContainsFunc(sides, path.isTenant)
		f.fixed += comparisonWeight + weighValue(leaf.Value)
		for _, side := range sides {
			if side != nil && side[0] != "resource" {
				f.copies = append(f.copies, side)
			}
		}
	}
}

func (w *conditionWeight) addQuantifier(f *formulaWeight, quantifier cond.Cond, outer variables) {
	list := outer.resolve(quantifier.Field)
	inner := maps.Clone(outer)
	inner[quantifier.Var] = append(slices.Clip(list), eachElement)
	if list.isOpen() {
		f.fixed += comparisonWeight
		w.addLeaves(f, quantifier.Of[0], inner)
		return
	}
	unrolled := loop{list: list}
	w.addLeaves(&unrolled.body, quantifier.Of[0], inner)
	if !unrolled.body.isEmpty() {
		f.loops = append(f.loops, unrolled)
	}
}

func (f *formulaWeight) isEmpty() bool { return f.fixed == 0 && f.loops == nil }

// weigh returns the weight for req. It stops early once that is over the limit.
func (f *formulaWeight) weigh(req *authz.Request, limit float64) float64 {
	weight := float64(f.fixed)
	for i := 0; i < len(f.copies) && weight <= limit; i++ {
		weight += float64(largestAt(req, f.copies[i], weighValue))
	}
	for i := 0; i < len(f.loops) && weight <= limit; i++ {
		if times := largestAt(req, f.loops[i].list, lengthOf); times > 0 {
			weight += float64(times) * f.loops[i].body.weigh(req, limit)
		}
	}
	return weight
}

func lengthOf(value any) int64 {
	switch value := value.(type) {
	case []any:
		return int64(len(value))
	case []authz.Role:
		return int64(len(value))
	default:
		return 1
	}
}

// largestAt measures the values of req that a path leads to, and returns the largest.
func largestAt(req *authz.Request, keys path, measure func(any) int64) int64 {
	switch keys[0] {
	case "action":
		return measure(req.Action)
	case "tenant":
		return max(measure(req.Tenant), measure(req.Resource.Tenant))
	case "env":
		return largestIn(req.Env, keys[1:], measure)
	case "subject":
		return largestInSubject(&req.Subject, keys[1:], measure)
	default:
		return largestIn(req.Related, keys, measure)
	}
}

func largestInSubject(subject *authz.Subject, keys path, measure func(any) int64) int64 {
	switch {
	case len(keys) == 0:
		return measure(subject.Attrs)
	case keys[0] == "id":
		return measure(subject.ID)
	case keys[0] == "type":
		return measure(subject.Type)
	case keys[0] == "roles" && len(keys) == 1:
		return measure(subject.Roles)
	case keys[0] == "roles":
		var largest int64
		for _, role := range subject.Roles {
			largest = max(largest, measure(role.Name))
		}
		return largest
	case keys[0] == "actor" && subject.Delegation != nil:
		return measure(subject.Delegation.Actor)
	case keys[0] == "attrs":
		return largestIn(subject.Attrs, keys[1:], measure)
	default:
		return largestIn(subject.Attrs, keys, measure)
	}
}

func largestIn(value any, keys path, measure func(any) int64) int64 {
	if len(keys) == 0 {
		return measure(value)
	}
	switch value := value.(type) {
	case authz.Attrs:
		return largestIn(value[keys[0]], keys[1:], measure)
	case []any: // any element stands for the one at an index
		var largest int64
		for _, element := range value {
			largest = max(largest, largestIn(element, keys[1:], measure))
		}
		return largest
	default:
		return measure(value)
	}
}
