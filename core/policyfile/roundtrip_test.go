package policyfile_test

import (
	"context"
	"flag"
	"log/slog"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/document"
)

// The seed is fixed, unless -rapid.seed gives another.
var _ = flag.Set("rapid.seed", "1")

// hostile are texts that YAML or JSON would take for something else.
var hostile = []string{
	"plain", "no", "Yes", "null", "~", "true", "007", "1e3", "0x1F", "1_000", "+1", ".inf", "2026-01-01", "12:30",
	"<<", "=", "-", "- a", "a: b", "a #b", "#", "a, b", "[a]", "{a}", "&a", "!a", "|", ">", "%a", "@a", "`a", "?", "? a",
	"'", `"`, `it's "x"`, `a\n`, "---", "...", "“a”", "é", "日本", "😀", "a\u00a0b", "a\u2028b", "a\u200db", "a:", strings.Repeat("long ", 300) + "name",
}

var (
	anyText = rapid.OneOf(
		rapid.SampledFrom(hostile),
		rapid.String(),
		rapid.StringOf(rapid.SampledFrom([]rune("a \n\n\t\r#:-'\"\\\u0085\ufeff\x00"))),
	)
	anyName = anyText.Filter(func(s string) bool { return document.NameFault(s) == "" && !strings.Contains(s, "*") })
	instant = time.Date(2026, 1, 2, 3, 4, 5, 6, time.UTC)
)

// world holds the few names and values that a policy and its requests share, so
// that rules do match.
type world struct {
	*rapid.T
	names  []string
	values []any
}

func pick[T any](w world, from ...T) T { return rapid.SampledFrom(from).Draw(w.T, "pick") }

func some[T any](w world, least, most int, one func() T) (items []T) {
	for range rapid.IntRange(least, most).Draw(w.T, "count") {
		items = append(items, one())
	}
	return items
}

func (w world) name() string { return pick(w, w.names...) }
func (w world) text() string { return pick(w, "", anyText.Draw(w.T, "text")) }
func (w world) flag() bool   { return pick(w, false, false, false, true) }
func (w world) scalar() any  { return pick(w, w.values...) }

func (w world) value() any {
	if w.flag() {
		return append([]any{}, some(w, 0, 3, w.scalar)...)
	}
	return w.scalar()
}

func (w world) path() string {
	return cond.JoinPath(pick(w, "subject", "resource", "env"), pick(w, "x", "k"+w.name()))
}

func (w world) condition(depth int) cond.Cond {
	c := cond.Call("f")
	switch kind := pick(w, "leaf", "leaf", "group", "ref", "call", "quantifier"); {
	case kind == "quantifier" && depth > 0:
		body := cond.Any(cond.Eq("e", w.scalar()), w.condition(depth-1))
		c = pick(w, cond.AnyElement, cond.AllElements)("e", w.path(), body)
	case kind == "group" && depth > 0:
		c = cond.Cond{Op: pick(w, cond.OpAll, cond.OpAny, cond.OpNone), Of: some(w, 0, 3, func() cond.Cond { return w.condition(depth - 1) })}
	case kind != "call":
		c = cond.Cond{Op: pick(w, cond.Comparisons()...), Field: w.path()}
		if !c.Op.IsUnary() {
			c.Value, c.Reversed = pick(w, w.value(), w.value(), any(cond.ID(w.name())), any(instant), "14d", "10.0.0.0/8"), w.flag()
			if kind == "ref" {
				c.Value = cond.Ref(w.path())
			}
		}
		if _, err := c.Normalize(); err != nil {
			c = cond.Eq(w.path(), w.scalar())
		}
	}
	if w.flag() {
		c.Name = w.text()
	}
	return c
}

func (w world) rule() authz.Rule {
	pattern := func() string { return pick(w, w.name(), "*") }
	r := authz.Rule{
		Effect: pick(w, authz.EffectAllow, authz.EffectDeny), Description: w.text(), Message: w.text(), Disabled: w.flag(),
		Roles: some(w, 0, 2, pattern), Actions: some(w, 1, 2, pattern), Resources: some(w, 0, 1, pattern),
		Tenants: some(w, 0, 1, w.name), Tags: some(w, 0, 2, w.name), Priority: pick(w, 0, 1, -8, math.MaxInt, math.MinInt),
	}
	r.Anyone = r.Roles == nil
	if w.flag() {
		r.Fields = []string{"*", "!salary"}
	}
	if !w.flag() {
		r.Condition = pick(w, w.condition(3), w.condition(3), cond.Call("named"))
	}
	return r
}

func (w world) set() authz.PolicySet {
	set := authz.PolicySet{Default: pick(w, "", authz.EffectAllow, authz.EffectDeny), Combine: pick(w, "", authz.AllowOverrides, authz.FirstMatch)}
	set.Conditions = []authz.ConditionDef{{Name: "named", Condition: w.condition(3)}}
	if w.flag() {
		for i, name := range w.names {
			set.Roles = append(set.Roles, authz.RoleDef{Name: name, Description: w.text(), Inherits: append([]string(nil), w.names[:pick(w, 0, i)]...)})
		}
	}
	for _, id := range w.names[:pick(w, 1, 2, 0)] {
		p := authz.Policy{
			ID: pick(w, id, ""), Name: w.text(), Description: w.text(), Version: w.text(), OtherwiseDeny: w.flag(), Lenient: w.flag(),
			Algorithm: pick(w, "", authz.DenyOverrides, "any-allow", authz.FirstMatch, authz.LastMatch, authz.OnlyOneApplicable),
			Rules:     some(w, 0, len(w.names), w.rule),
		}
		for i := range p.Rules {
			p.Rules[i].ID = pick(w, w.names[i], "")
		}
		if w.flag() {
			p.Targets = authz.Targets{Actions: some(w, 0, 2, w.name), Resources: some(w, 0, 2, w.name), Roles: some(w, 0, 2, w.name)}
		}
		set.Policies = append(set.Policies, p)
	}
	return set
}

func (w world) request() authz.Request {
	attrs := func() authz.Attrs {
		return authz.Attrs{"x": pick(w, w.value(), any(instant)), "k" + w.name(): w.value()}
	}
	return authz.Request{
		Subject:  authz.Subject{ID: w.name(), Attrs: attrs(), Roles: some(w, 0, 3, func() authz.Role { return authz.Role{Name: w.name()} })},
		Action:   w.name(),
		Resource: authz.Resource{Type: w.name(), Tenant: w.name(), Attrs: attrs()},
		Env:      attrs(),
	}
}

func alwaysTrue(context.Context, authz.Request) (bool, error) { return true, nil }

// labels lists the names in a condition, which text alone would lose.
func labels(c cond.Cond) (names []string) {
	if c.Name != "" {
		names = append(names, c.Name)
	}
	for _, member := range c.Of {
		names = append(names, labels(member)...)
	}
	return names
}

// negativeZero equals zero, and comes back as that.
var negativeZero = regexp.MustCompile(`-0([], ]|$)`)

// sameButForConditionShape allows for text, which drops groups of one member.
var sameButForConditionShape = cmp.Options{
	cmpopts.EquateEmpty(),
	cmp.Comparer(func(a, b cond.Cond) bool {
		leaves := func(c cond.Cond) (texts []string) {
			normal, _ := c.Normalize()
			for leaf := range normal.DeepLeaves() {
				leaf.Of = nil // the leaves of a quantifier's body follow
				texts = append(texts, negativeZero.ReplaceAllString(leaf.String(), "0$1"))
			}
			return texts
		}
		return a.IsZero() == b.IsZero() && slices.Equal(labels(a), labels(b)) && slices.Equal(leaves(a), leaves(b))
	}),
}

func TestSavingAndLoadingKeepsEveryDecision(t *testing.T) {
	options := []authz.Option{
		authz.WithFunc("f", alwaysTrue), authz.WithLogger(slog.New(slog.DiscardHandler)),
		authz.WithClock(func() time.Time { return instant }),
	}
	rapid.Check(t, func(rt *rapid.T) {
		w := world{T: rt, names: rapid.SliceOfNDistinct(anyName, 3, 3, rapid.ID).Draw(rt, "names")}
		w.values = []any{
			w.name(), anyText.Draw(rt, "value"), true, nil, 7, int64(1<<53 + 1), uint64(math.MaxUint64), 1e21, 1e15,
			rapid.Float64().Draw(rt, "float"),
		}
		set := w.set()
		if set.Validate() != nil {
			rt.Skip("a name is no valid pattern")
		}
		original, err := authz.New(set, options...)
		must(rt, err)
		requests := some(w, 20, 20, w.request)

		loaded := set
		for _, format := range slices.Concat(formats, formats) {
			loaded = mustParse(rt, "p."+string(format), mustMarshal(rt, loaded, format))
			wantSame(rt, loaded, set, sameButForConditionShape)
			engine, err := authz.New(loaded, options...)
			must(rt, err)
			for _, req := range requests {
				want, got := original.Check(t.Context(), req), engine.Check(t.Context(), req)
				if got.Allowed != want.Allowed || got.Cause() != want.Cause() || got.Policy() != want.Policy() || got.Rule() != want.Rule() {
					rt.Fatalf("through %s, %+v gets %q, want %q", format, req, got.Reason(), want.Reason())
				}
			}
		}
	})
}
