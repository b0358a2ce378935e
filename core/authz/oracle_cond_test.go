package authz_test

import (
	"maps"
	"math/big"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// truth is ordered so that "and" is min and "or" is max.
type truth int

const (
	no truth = iota
	broken
	yes
)

func truthOf(b bool) truth {
	if b {
		return yes
	}
	return no
}

type (
	missing   struct{}
	notLoaded struct{}
	pastNull  struct{}
	keyOnList struct{}
)

var negatives = map[cond.Op]cond.Op{
	cond.OpNeq: cond.OpEq, cond.OpNotIn: cond.OpIn, cond.OpNotContains: cond.OpContains,
	cond.OpNotExists: cond.OpExists, cond.OpNotDefined: cond.OpDefined, cond.OpNone: cond.OpAny,
}

func (s *scanner) holds(c cond.Cond, lenient bool) truth {
	if positive, ok := negatives[c.Op]; ok {
		c.Op = positive
		return yes - s.holds(c, lenient)
	}
	switch c.Op {
	case cond.OpAll, cond.OpAny:
		results := []truth{truthOf(c.Op == cond.OpAll)}
		for _, member := range c.Of {
			results = append(results, s.holds(member, lenient))
		}
		if c.Op == cond.OpAll {
			return slices.Min(results)
		}
		return slices.Max(results)
	case cond.OpAnyElement, cond.OpAllElements:
		return s.holdsForElements(c, lenient)
	case cond.OpCall:
		for _, def := range s.set.Conditions {
			if def.Name == c.Func {
				callee := *s
				callee.variables = nil
				return callee.holds(def.Condition, lenient)
			}
		}
		return callResult(c.Func, s.req)
	case cond.OpDefined:
		v := s.lookUp(c.Field)
		if is[notLoaded](v) || is[keyOnList](v) {
			return broken
		}
		return truthOf(!is[missing](v) && !is[pastNull](v))
	default:
		return s.compare(c, lenient)
	}
}

func (s *scanner) holdsForElements(c cond.Cond, lenient bool) truth {
	found := s.lookUp(c.Field)
	if found == nil || is[pastNull](found) || (lenient && is[missing](found)) {
		return no
	}
	list, isList := found.([]any)
	if !isList {
		return broken
	}
	results := []truth{truthOf(c.Op == cond.OpAllElements)}
	for _, element := range list {
		inner := *s
		inner.variables = map[string]any{}
		maps.Copy(inner.variables, s.variables)
		inner.variables[c.Var] = element
		results = append(results, inner.holds(c.Of[0], lenient))
	}
	if c.Op == cond.OpAllElements {
		return slices.Min(results)
	}
	return slices.Max(results)
}

func is[T any](v any) bool {
	_, ok := v.(T)
	return ok
}

func (s *scanner) compare(c cond.Cond, lenient bool) truth {
	sides := []any{s.lookUp(c.Field), c.Value}
	if ref, ok := c.Value.(cond.Ref); ok {
		sides[1] = s.lookUp(string(ref))
	}
	for i, v := range sides {
		if is[notLoaded](v) || is[keyOnList](v) || is[missing](v) && !lenient {
			return broken
		}
		if is[missing](v) || is[pastNull](v) {
			sides[i] = nil
		}
	}
	if c.Reversed {
		slices.Reverse(sides)
	}
	a, b := sides[0], sides[1]
	switch {
	case c.Op == cond.OpExists:
		return truthOf(a != nil)
	case c.Op == cond.OpEq && c.Value == nil:
		return truthOf(a == nil && b == nil)
	case a == nil || b == nil:
		return no
	}
	switch c.Op {
	case cond.OpEq:
		return equal(a, b)
	case cond.OpGt, cond.OpGte, cond.OpLt, cond.OpLte:
		order, ok := ordering(a, b)
		if !ok {
			return broken
		}
		return truthOf(map[cond.Op]bool{cond.OpGt: order > 0, cond.OpGte: order >= 0, cond.OpLt: order < 0, cond.OpLte: order <= 0}[c.Op])
	case cond.OpIn:
		return among(a, b, false)
	case cond.OpContains:
		return among(b, a, false)
	case cond.OpSubsetOf:
		return among(a, b, true)
	case cond.OpSupersetOf:
		return among(b, a, true)
	case cond.OpWithin, cond.OpStartsWith, cond.OpEndsWith, cond.OpMatches, cond.OpInCIDR:
		return s.compareText(c.Op, a, b)
	default:
		panic("the oracle does not know the operator " + c.Op)
	}
}

func (s *scanner) compareText(op cond.Op, a, b any) truth {
	x, xIsText := textOf(a)
	y, yIsText := textOf(b)
	switch {
	case op == cond.OpWithin:
		then, isTime := timeOf(a)
		if seconds := numberOf(a); seconds != nil {
			f, _ := seconds.Float64()
			then, isTime = time.UnixMilli(int64(min(f, 1e10)*1000)), true
			if s.onUnixSeconds != nil {
				s.onUnixSeconds()
			}
		}
		now, nowIsTime := timeOf(s.lookUp("env.now"))
		limit, isDuration := map[string]time.Duration{"14d": 14 * 24 * time.Hour, "1h": time.Hour}[y]
		if !isTime || !nowIsTime || !isDuration {
			return broken
		}
		return truthOf(now.Sub(then) >= 0 && now.Sub(then) <= limit)
	case !xIsText || !yIsText:
		return broken
	case op == cond.OpStartsWith:
		return truthOf(strings.HasPrefix(x, y))
	case op == cond.OpEndsWith:
		return truthOf(strings.HasSuffix(x, y))
	case op == cond.OpMatches:
		return truthOf(regexp.MustCompile(y).MatchString(x))
	}
	addr, err := netip.ParseAddr(x)
	if err != nil {
		return broken
	}
	return truthOf(netip.MustParsePrefix(y).Contains(addr))
}

func textOf(v any) (string, bool) {
	if id, ok := v.(cond.ID); ok {
		return string(id), true
	}
	text, ok := v.(string)
	return text, ok
}

func timeOf(v any) (time.Time, bool) {
	if t, ok := v.(time.Time); ok {
		return t, true
	}
	text, _ := textOf(v)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", time.DateOnly} {
		if t, err := time.Parse(layout, text); err == nil {
			return t, true
		}
	}
	return time.Time{}, false
}

func numberOf(v any) *big.Rat {
	switch n := v.(type) {
	case int:
		return big.NewRat(int64(n), 1)
	case int64:
		return big.NewRat(n, 1)
	case uint64:
		return new(big.Rat).SetUint64(n)
	case float64:
		return new(big.Rat).SetFloat64(n)
	default:
		return nil
	}
}

func ordering(a, b any) (int, bool) {
	if x, y := numberOf(a), numberOf(b); x != nil && y != nil {
		return x.Cmp(y), true
	}
	x, xOK := timeOf(a)
	y, yOK := timeOf(b)
	return x.Compare(y), xOK && yOK
}

func equal(a, b any) truth {
	if is[cond.ID](b) {
		a, b = b, a
	}
	if n := numberOf(b); is[cond.ID](a) && n != nil && n.IsInt() {
		b = n.Num().String()
	}
	x, xIsText := textOf(a)
	y, yIsText := textOf(b)
	order, ordered := ordering(a, b)
	switch {
	case xIsText && yIsText:
		return truthOf(x == y)
	case is[bool](a) && is[bool](b):
		return truthOf(a == b)
	case ordered:
		return truthOf(order == 0)
	default:
		return broken
	}
}

// among looks for some, or every, one of needles in list.
func among(needles, list any, every bool) truth {
	haystack, isList := list.([]any)
	sought, several := needles.([]any)
	if !isList || every && !several {
		return broken
	}
	if !several {
		sought = []any{needles}
	}
	results := []truth{truthOf(every)}
	for _, needle := range sought {
		seen := map[truth]bool{}
		for _, element := range haystack {
			if needle != nil && element != nil {
				seen[equal(needle, element)] = true
			}
		}
		if seen[broken] && len(seen) == 1 {
			results = append(results, broken)
		} else {
			results = append(results, truthOf(seen[yes]))
		}
	}
	if every {
		return slices.Min(results)
	}
	return slices.Max(results)
}

func (s *scanner) lookUp(path string) any {
	root, keys, _ := strings.Cut(path+".", ".")
	if element, isVariable := s.variables[root]; isVariable {
		return follow(element, keys)
	}
	if d := s.req.Subject.Delegation; d != nil && path == "subject.actor" {
		if d.Actor == "" {
			return missing{}
		}
		return cond.ID(d.Actor)
	}
	req := s.req
	id := func(text string, ifEmpty any) any {
		if text == "" {
			return ifEmpty
		}
		return cond.ID(text)
	}
	var ifEmpty any
	if req.Resource.Attrs == nil {
		ifEmpty = notLoaded{}
	}
	roles := []any{}
	for _, role := range s.roles {
		roles = append(roles, role)
	}
	env := authz.Attrs{"now": testNow}
	if given, ok := req.Env.(authz.Attrs); ok {
		for key, v := range given {
			env[key] = v
		}
	}
	for _, root := range []struct {
		prefix string
		value  any
	}{
		{"subject.id", id(req.Subject.ID, missing{})}, {"subject.type", req.Subject.Type}, {"subject.roles", roles},
		{"resource.id", id(req.Resource.ID, ifEmpty)}, {"resource.tenant", id(req.Resource.Tenant, ifEmpty)},
		{"resource.type", req.Resource.Type}, {"action", req.Action}, {"tenant", id(req.Tenant, nil)},
		{"subject", bag(req.Subject.Attrs, authz.Attrs{})}, {"resource", bag(req.Resource.Attrs, notLoaded{})}, {"env", env},
	} {
		if rest, ok := strings.CutPrefix(path+".", root.prefix+"."); ok {
			return follow(root.value, rest)
		}
	}
	return follow(req.Related, path+".")
}

func bag(attrs, ifNil any) any {
	if attrs == nil {
		return ifNil
	}
	return attrs
}

func follow(v any, keys string) any {
	key, rest, more := strings.Cut(keys, ".")
	if !more || is[missing](v) || is[notLoaded](v) || is[keyOnList](v) {
		return v
	}
	var next any = missing{}
	switch v := v.(type) {
	case nil, pastNull:
		next = pastNull{}
	case authz.Attrs:
		if found, ok := v[key]; ok {
			next = found
		}
	case []any:
		if i, err := strconv.Atoi(key); err == nil && i < len(v) {
			next = v[i]
		} else if key == "length" {
			next = len(v)
		} else if err != nil {
			next = keyOnList{}
		}
	default:
		if text, ok := textOf(v); ok && key == "length" {
			next = len([]rune(text))
		}
	}
	return follow(next, rest)
}
