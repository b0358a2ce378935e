package logic

import (
	"database/sql/driver"
	"fmt"
	"maps"
	"math"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/usher-authz/usher/cmd/usher/internal/sat"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// decimal is a number with a text form, as the decimal libraries have.
type decimal struct{ text string }

func (d decimal) MarshalText() ([]byte, error) { return []byte(d.text), nil }
func (decimal) Sign() int                      { return 1 }

// state is a number with a name, as an enum is.
type state int32

func (s state) Value() (driver.Value, error) { return [...]string{"OPEN", "ARCHIVED"}[s], nil }

// day is a time with a text form.
type day struct{ at time.Time }

func (d day) Value() (driver.Value, error) { return d.at, nil }
func (d day) MarshalText() ([]byte, error) { return []byte(d.at.Format(time.DateOnly)), nil }

// loudUUID is a UUID type that writes itself in capitals.
type loudUUID [16]byte

func (u loudUUID) MarshalText() ([]byte, error) {
	spelled, err := uuid(u).MarshalText()
	return []byte(strings.ToUpper(string(spelled))), err
}

const (
	lowerID = "ab000000-0000-0000-0000-000000000000"
	upperID = "AB000000-0000-0000-0000-000000000000"
)

var newYear = time.Date(2045, 1, 1, 0, 0, 0, 0, time.UTC)

// A theme is literals and values that are likely to meet.
type theme struct{ literals, values []any }

var themes = []theme{
	{
		literals: []any{99.5, math.Nextafter(99.5, 100), 100, "99.5", "99.50", "99", "a"},
		values:   []any{decimal{"99.50"}, decimal{"99.5"}, decimal{"99.500000000000001"}, decimal{"100"}, big.NewRat(199, 2), 99.5, "99.5"},
	},
	{
		literals: []any{0, 1, "OPEN", "ARCHIVED", "ARCH", "1", true},
		values:   []any{state(0), state(1), []state{1}, []any{state(0), 1}, 1, "OPEN", true},
	},
	{
		literals: []any{lowerID, upperID, "ab", "AB", 1},
		values:   []any{uuid{0xab}, loudUUID{0xab}, uuid{0xcd}, []uuid{{0xab}}, lowerID, upperID},
	},
	{
		literals: []any{"2045-01-01", "2045-01-01T00:00Z", "2045-01-01 02:00+01", "infinity", "-infinity", newYear, "2045", 1},
		values: []any{
			newYear, newYear.Add(time.Minute), "2045-01-01", "2045-01-01T00:30Z", "2044-12-31", "infinity", "-infinity",
			day{newYear}, day{newYear.Add(2 * time.Hour)}, newYear.Unix() - 1, decimal{fmt.Sprint(newYear.Unix())},
		},
	},
}

// comparison draws a comparison on x, or on a key of it, that loads.
func (th theme) comparison(random *rand.Rand, op cond.Op) cond.Cond {
	literal := func() any { return th.literals[random.IntN(len(th.literals))] }
	for {
		c := cond.Cond{Field: "env.x", Op: op, Reversed: random.IntN(8) == 0}
		if random.IntN(10) == 0 {
			c.Field = "env.x.key"
		}
		// The last ones are for the operators with a syntax of their own, or no value.
		choices := []any{literal(), literal(), literal(), []any{literal(), literal()}, cond.Ref("env.y"), "1h", "10.0.0.0/8", nil}
		c.Value = choices[random.IntN(len(choices))]
		if normal, err := c.Normalize(); err == nil {
			return normal
		}
	}
}

// expectSound holds the model to the engine, on comparisons with op and with others.
func expectSound(t *testing.T, op cond.Op, rounds int) {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 2))
	companions := []cond.Op{op, cond.OpEq, cond.OpEq, cond.OpIn, cond.OpLt, cond.OpGt, cond.OpStartsWith}
	for round := range rounds {
		th := themes[round%len(themes)]
		conditions := []cond.Cond{th.comparison(random, op)}
		for range 3 {
			conditions = append(conditions, th.comparison(random, companions[random.IntN(len(companions))]))
		}
		requests := []authz.Attrs{{}, {"x": nil}, {"x": []any{authz.Attrs{"key": 1}}}}
		for _, value := range th.values {
			requests = append(requests, authz.Attrs{"x": value, "y": th.values[random.IntN(len(th.values))], "now": newYear})
		}

		m := New(conditions...)
		outcomes := make([][]sat.Formula, len(requests))
		for _, c := range conditions {
			lenient := random.IntN(2) == 0
			set := authz.Rules(authz.Allow("try").When(c))
			set.Policies[0].Lenient = lenient
			engine, err := authz.New(set)
			if err != nil {
				t.Fatal(err)
			}
			truth := m.Truth(c, Reading{Lenient: lenient})
			for i, env := range requests {
				decision := engine.Check(t.Context(), authz.Request{Action: "try", Env: env})
				isFalse := !decision.Allowed && decision.Err() == nil
				outcomes[i] = append(outcomes[i], m.Differ(truth.True, sat.Of(!decision.Allowed)), m.Differ(truth.False, sat.Of(!isFalse)))
			}
		}
		for i, env := range requests {
			if !m.Possible(outcomes[i]...) {
				t.Fatalf("the model rules out what %v give for %#v", conditions, env)
			}
		}
	}
}

// A new operator joins this test by itself, whether or not it is in the table of families.
func TestEveryOperatorIsSoundOnValuesWithTwoReadings(t *testing.T) {
	for _, op := range cond.Comparisons() {
		expectSound(t, op, 200)
	}
}

// Each operator in turn is taken out of the table, as if it had just been added to the engine.
func TestAnUnknownOperatorIsOpaque(t *testing.T) {
	all := families
	t.Cleanup(func() { families = all })
	for _, op := range cond.Comparisons() {
		families = maps.Clone(all)
		delete(families, op)
		expectSound(t, op, 12)

		c := cond.Cond{Field: RolesPath, Op: op, Value: []any{"a"}}
		if Understands(cond.None(cond.Call("f"), c)) || AsksForRoles(c) || Names(c, RolesPath) != nil {
			t.Errorf("%s is taken to be understood", op)
		}
		c.Field = "env.x"
		m := New(c)
		strict := m.Truth(c, Reading{})
		for _, outcome := range []sat.Formula{strict.True, strict.False, m.Or(strict.True, strict.False).Not()} {
			if !m.Possible(outcome, m.Missing(c.Field, Reading{})) || !m.Possible(outcome, m.HasValue(c.Field, Reading{})) {
				t.Errorf("an outcome of %s is ruled out", op)
			}
		}
		other := c
		other.Value = []any{"b"}
		for what, changed := range map[string]Truth{
			"literal":   m.Truth(other, Reading{}),
			"leniency":  m.Truth(c, Reading{Lenient: true}),
			"hierarchy": m.Truth(c, Reading{Hierarchy: "other"}),
		} {
			if !m.Possible(m.Differ(strict.True, changed.True)) {
				t.Errorf("a change of %s is taken to make no difference to %s", what, op)
			}
		}
	}
}
