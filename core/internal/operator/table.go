package operator

import (
	"net/netip"
	"strings"
	"time"

	"github.com/usher-authz/usher/core/internal/outline"
	"github.com/usher-authz/usher/core/internal/value"
)

// table has a row for each comparison operator. Several may share a test: > is <
// with the sides swapped, and != is == negated.
var table = []Operator{
	{Name: "eq", Test: equal, AgainstNull: "not_exists", Spellings: []string{"==", "=", "equals", "is", "is equals"}},
	{Name: "neq", Test: equal, Negated: true, AgainstNull: "exists", Spellings: []string{"!=", "<>", "not equals", "is not equals", "is not"}},
	{Name: "lt", Test: less, Spellings: []string{"<", "lt", "less than"}},
	{Name: "gt", Test: less, Swapped: true, Spellings: []string{">", "gt", "greater", "greater than"}},
	{Name: "lte", Test: atMost, Spellings: []string{"<=", "lte", "less than or equal", "less or equal than"}},
	{Name: "gte", Test: atMost, Swapped: true, Spellings: []string{">=", "gte", "greater than or equal", "greater or equal than"}},
	{Name: "in", Test: member, Spellings: []string{"in", "is in"}},
	{Name: "nin", Test: member, Negated: true, Spellings: []string{"not in", "is not in"}},
	{Name: "contains", Test: member, Swapped: true, Spellings: []string{"contains", "includes", "has"}},
	{Name: "not_contains", Test: member, Swapped: true, Negated: true, Spellings: []string{"not contains", "not includes", "not has"}},
	{Name: "subset_of", Test: subset, Spellings: []string{"subset of"}},
	{Name: "superset_of", Test: subset, Swapped: true, Spellings: []string{"superset of"}},
	{Name: "starts_with", Test: startsWith, Spellings: []string{"starts with"}},
	{Name: "ends_with", Test: endsWith, Spellings: []string{"ends with"}},
	{Name: "matches", Test: matches, Spellings: []string{"matches"}},
	{Name: "exists", Test: exists, Spellings: []string{"is not null"}},
	{Name: "not_exists", Test: exists, Negated: true, Spellings: []string{"is null"}},
	{Name: "defined", Test: defined, Spellings: []string{"is defined"}},
	{Name: "not_defined", Test: defined, Negated: true, Spellings: []string{"is not defined"}},
	{Name: "in_cidr", Test: inNetwork, Spellings: []string{"in cidr"}},
	{Name: "within", Test: within, Spellings: []string{"within"}},
}

// The pairs of kinds that tests compare.
var (
	equatable = []Pair{{Text, Text}, {Number, Number}, {Bool, Bool}, {Time, Time}, {Identifier, Number}, {Number, Identifier}}
	orderable = []Pair{{Number, Number}, {Time, Time}}
	twoTexts  = []Pair{{Text, Text}}
)

const (
	adviceOnKinds = "kinds are never converted"
	adviceOnOrder = "it takes two numbers, or two times in RFC 3339"
	adviceOnLists = "it takes a list that holds the kind sought, and never searches a string"
)

var equal = &Test{
	Left: Single, Right: Single, Pairs: equatable, Symmetric: true, Advice: adviceOnKinds,
	Compare:  func(left, right value.Value) value.Truth { return value.Equal(&left, &right) },
	Outlines: outlineOfText(outline.Whole),
}

var (
	less   = orderTest(func(order int) bool { return order < 0 })
	atMost = orderTest(func(order int) bool { return order <= 0 })
)

func orderTest(holds func(order int) bool) *Test {
	return &Test{
		Left: Single, Right: Single, Pairs: orderable, Advice: adviceOnOrder,
		Compare: func(left, right value.Value) value.Truth {
			order, ok := value.Order(&left, &right)
			if !ok {
				return value.Failed
			}
			return value.TruthOf(holds(order))
		},
	}
}

var member = &Test{
	Left: Single | List, Right: List, Pairs: equatable, Advice: adviceOnLists,
	Compare:  func(left, right value.Value) value.Truth { return value.In(&left, &right) },
	Prepare:  prepareList,
	Outlines: outlinesOfList,
}

var subset = &Test{
	Left: List, Right: List, Pairs: equatable, Advice: adviceOnLists,
	Compare: func(left, right value.Value) value.Truth { return value.Subset(&left, &right) },
}

var (
	startsWith = textTest(strings.HasPrefix, outline.Prefix)
	endsWith   = textTest(strings.HasSuffix, func(string) outline.Outline { return outline.Outline{} })
)

func textTest(holds func(left, right string) bool, outlineOf func(right string) outline.Outline) *Test {
	return &Test{
		Outlines: outlineOfText(outlineOf),
		Left:     Single, Right: Single, Pairs: twoTexts, Advice: adviceOnKinds,
		Compare: func(left, right value.Value) value.Truth {
			if !left.HasText() || !right.HasText() {
				return value.Failed
			}
			return value.TruthOf(holds(left.Str(), right.Str()))
		},
	}
}

// outlineOfText makes the Outlines of a test whose right side is one string.
func outlineOfText(outlineOf func(string) outline.Outline) func(value.Value) []outline.Outline {
	return func(right value.Value) []outline.Outline {
		if !right.IsPlainText() {
			return nil
		}
		return []outline.Outline{outlineOf(right.Str())}
	}
}

// matches has no Compare, so its right side must be a literal.
var matches = &Test{
	Left: Single, Right: Single, Pairs: twoTexts, Advice: adviceOnKinds,
	CheckRight: checkPattern,
	Prepare:    preparePattern,
	Outlines:   outlineOfText(outline.OfPattern),
}

var exists = &Test{
	Inspect: func(v value.Value) value.Truth {
		if v.Kind.IsAbsent() {
			return value.Failed
		}
		return value.TruthOf(v.Kind != value.Null)
	},
}

var defined = &Test{
	Inspect: func(v value.Value) value.Truth {
		switch {
		case v.Kind == value.Missing:
			return value.False
		case v.Kind.IsAbsent():
			return value.Failed
		default:
			return value.TruthOf(!v.Undefined)
		}
	},
}

var inNetwork = &Test{
	Left: Single, Right: Single | List, Pairs: twoTexts, Advice: "it takes an IP address and a network prefix",
	CheckRight: func(networks value.Value) error {
		_, err := value.Prefixes(nil, &networks)
		return err
	},
	Compare: func(address, networks value.Value) value.Truth {
		var buffer [8]netip.Prefix
		prefixes, err := value.Prefixes(buffer[:0], &networks)
		if err != nil {
			return value.Failed
		}
		return value.InPrefixes(&address, prefixes)
	},
	Prepare: func(networks value.Value) (Prepared, error) {
		prefixes, err := value.Prefixes(nil, &networks)
		return func(address value.Value) value.Truth { return value.InPrefixes(&address, prefixes) }, err
	},
}

var within = &Test{
	Left: Single, Right: Single, Pairs: []Pair{{Time | Number, Text}},
	Advice:     "it takes a time or Unix seconds, and a duration, and env.now must be a time",
	CheckRight: checkDuration,
	Period: func(now time.Time, duration time.Duration) (earliest, latest time.Time) {
		return now.Add(-duration), now
	},
}
