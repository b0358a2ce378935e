package sqlfilter_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/sqlfilter"
)

// comparisonsOf returns every kind of comparison of path with awkward literals.
func comparisonsOf(path string) []cond.Cond {
	var manyTexts, manyNumbers, manyIDs []any
	for n := range 150 {
		manyTexts, manyNumbers, manyIDs = append(manyTexts, fmt.Sprint(n+1)), append(manyNumbers, n+1), append(manyIDs, cond.ID(fmt.Sprint(n+1)))
	}
	ordered := []any{
		0, 5, 0.1, 1<<53 + 1, 1<<53 + 3, float64(1<<53 + 2), math.MaxInt64, uint64(1<<63 + 1), uint64(math.MaxUint64), -1e300,
		noon, noon.Add(time.Nanosecond), "2030-06-01T14:00:00+02:00", "2030-06-01", "infinity", "abc",
	}
	all := []cond.Cond{cond.Exists(path), cond.Defined(path)}
	for _, literal := range ordered {
		all = append(all, cond.Eq(path, literal), cond.Gt(path, literal), cond.Gte(path, literal))
	}
	all = append(all, cond.Lt(path, 1<<53+1), cond.Lte(path, 1<<53+3), cond.Lt(path, noon.Add(1)), cond.Lte(path, noon), cond.Within(path, "14d"))
	for _, literal := range []any{
		"acme", "acme ", "", "5", "true", "NaN", "a\x00c", "a😀", `o'r"`, someUUID, strings.ToUpper(someUUID), true, false, 5.5, float64(1 << 64), []any{5},
		cond.ID("5"), cond.ID("05"), cond.ID("0"), cond.ID("u1"), cond.ID("true"), cond.ID("9007199254740993"), cond.ID("9007199254740994"), cond.ID(someUUID),
	} {
		all = append(all, cond.Eq(path, literal))
	}
	for _, list := range [][]any{
		{}, {nil}, {"acme", "u1", nil}, {"acme", 5}, {0, 5, 0.1}, {1<<53 + 1, 0.1, uint64(1 << 63)}, {true, false}, {true, "acme"}, {noon, nil}, {cond.ID("5"), 0.1},
		append(manyTexts, "acme", `a\c`, `o'r"`, "", someUUID), append(manyNumbers, 1<<53+1), append(manyIDs, cond.ID("9007199254740993")),
	} {
		all = append(all, cond.In(path, list))
	}
	for _, affix := range []any{"", "a", "A", "a%", "a_", `a\`, "a!", "a*", "a[", "c", " ", "5", "a\x00", 5} {
		all = append(all, cond.StartsWith(path, affix), cond.EndsWith(path, affix))
	}
	for _, text := range []string{"acme corp", "5.0", "a\x00c", "a😀" + strings.Repeat(".", 300) + "acme"} {
		all = append(all, cond.Cond{Op: cond.OpStartsWith, Field: path, Value: text, Reversed: true}, cond.Cond{Op: cond.OpEndsWith, Field: path, Value: text, Reversed: true})
	}
	all = append(all, cond.Matches(path, "a"), cond.InCIDR(path, "10.0.0.0/8"))
	return append(all, cond.Contains(path, "acme"), cond.Contains(path, cond.ID("u1")), cond.Contains(path, []any{"u1", `a\c`}),
		cond.SubsetOf(path, []any{"acme", "u1", nil}), cond.SubsetOf(path, []any{}),
		cond.SupersetOf(path, []any{"acme"}), cond.SupersetOf(path, []any{"acme", nil}), cond.SupersetOf(path, []any{}))
}

// side is a path, with the column behind it.
type side struct {
	path string
	fixtureColumn
}

func (f fixture) sides() []side {
	var sides []side
	for _, c := range f.columns {
		sides = append(sides, side{"resource." + c.attr, c})
		if slices.Contains([]string{"plain", "folded", "padded", "uid", "count", "huge", "mixed"}, c.attr) {
			sides = append(sides, side{"resource.id", c})
		}
	}
	return sides
}

// id returns the attribute whose column is the id, if s is the id.
func (s side) id() string {
	if s.path == "resource.id" {
		return s.attr
	}
	return ""
}

func (s side) isNumeric() bool {
	return s.path != "resource.id" && (s.kind == sqlfilter.Integer || s.kind == sqlfilter.Number || s.attr == "mixed")
}

// tally checks one comparison after another, as an allow and as a deny.
type tally struct {
	fixture
	exact, refused, wrong int
}

// check requires the rows that Check allows. It accepts a refusal, and with
// mayMiss too few rows, but never too many.
func (y *tally) check(t *testing.T, leaf cond.Cond, l layout, mayMiss bool) {
	t.Helper()
	for _, rules := range asAllowAndDeny(leaf) {
		engine, err := authz.New(authz.Rules(rules...), authz.WithClock(func() time.Time { return noon }))
		must(t, err)
		result := y.try(t, engine, authz.Request{Action: "read", Resource: authz.Resource{Type: "thing"}}, l)
		switch {
		case errors.Is(result.err, sqlfilter.ErrInexpressible), result.refusedByPostgres():
			y.refused++
		case result.err == nil && slices.Equal(result.listed, result.allowed):
			y.exact++
		case result.err != nil || !mayMiss || len(without(result.listed, result.allowed)) > 0:
			t.Errorf("%+v\n%s", l, result)
			y.wrong++
			if y.wrong == 10 {
				t.FailNow()
			}
		}
	}
}

func (y *tally) requireMostlyExact(t *testing.T) {
	t.Logf("%d comparisons exact, %d refused", y.exact, y.refused)
	if y.exact < 3*y.refused {
		t.Error("too many comparisons were refused for this test to mean much")
	}
}

func TestEveryOperatorIsPutToTheDatabases(t *testing.T) {
	var tried []cond.Op
	for _, leaf := range comparisonsOf("resource.x") {
		tried = append(tried, leaf.Op, cond.Not(leaf).Op)
	}
	for _, op := range cond.Comparisons() {
		if !slices.Contains(tried, op) {
			t.Errorf("add %s to comparisonsOf", op)
		}
	}
}

func TestComparisonsWithLiterals(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, db database) {
		y := tally{fixture: newFixture(t, db)}
		for _, s := range y.sides() {
			for _, leaf := range comparisonsOf(s.path) {
				y.check(t, leaf, layout{id: s.id(), declared: true}, s.kind == "" && db.dialect == sqlfilter.Postgres)
				switch {
				case db.dialect == sqlfilter.Postgres:
					y.check(t, leaf, layout{id: s.id()}, s.kind == sqlfilter.Number)
				case !confusesBooleans(s, leaf):
					missesZeroAndOne := leaf.Op == cond.OpWithin && s.isNumeric()
					y.check(t, leaf, layout{id: s.id()}, missesZeroAndOne)
				}
			}
		}
		y.requireMostlyExact(t)
	})
}

// confusesBooleans reports whether a comparison takes a boolean for a number or
// the reverse. Where both are integers, only a declared kind tells them apart.
func confusesBooleans(s side, leaf cond.Cond) bool {
	list, ok := leaf.Value.([]any)
	if !ok {
		list = []any{leaf.Value}
	}
	return slices.ContainsFunc(list, func(literal any) bool {
		switch literal.(type) {
		case bool:
			return s.isNumeric()
		case int, uint64, float64, cond.ID:
			return s.kind == sqlfilter.Bool
		default:
			return false
		}
	})
}

func TestComparisonsBetweenColumns(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, db database) {
		y := tally{fixture: newFixture(t, db)}
		for _, a := range y.sides() {
			for _, b := range y.sides() {
				if b.path == "resource.id" {
					continue
				}
				// Beyond 2^53 the servers cannot compare an integer with a double.
				rounded := db.dialect != sqlfilter.SQLite && a.kind != b.kind && (a.attr == "ratio" || b.attr == "ratio")
				confused := db.dialect != sqlfilter.Postgres && (a.kind == sqlfilter.Bool || b.kind == sqlfilter.Bool)
				for _, op := range []cond.Op{cond.OpEq, cond.OpLt, cond.OpStartsWith, cond.OpEndsWith} {
					leaf := cond.Cond{Op: op, Field: a.path, Value: cond.Ref(b.path)}
					y.check(t, leaf, layout{id: a.id(), declared: true}, rounded)
					if !confused || (a.kind == b.kind && op == cond.OpEq) {
						y.check(t, leaf, layout{id: a.id()}, rounded || (a.path == "resource.id" && b.kind == sqlfilter.Number))
					}
				}
			}
		}
		y.requireMostlyExact(t)
	})
}
