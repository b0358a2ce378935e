package operator

import (
	"testing"
	"time"

	"github.com/usher-authz/usher/core/internal/value"
)

func TestARowThatIsNotCompleteIsRefused(t *testing.T) {
	changed := func(change func(*Test)) *Test {
		test := *equal
		change(&test)
		return &test
	}
	spellings := []string{"sounds like"}
	if err := (&Operator{Name: "new", Spellings: spellings, Test: equal}).check(table); err != nil {
		t.Fatalf("a complete row: %v", err)
	}
	for name, row := range map[string]Operator{
		"the zero row":     {},
		"no test":          {Name: "new", Spellings: spellings},
		"the zero test":    {Name: "new", Spellings: spellings, Test: &Test{}},
		"no spelling":      {Name: "new", Test: equal},
		"a name in use":    {Name: "eq", Spellings: spellings, Test: equal},
		"a spelling taken": {Name: "new", Spellings: []string{"=="}, Test: equal},
		"only a negative":  {Name: "new", Spellings: spellings, Test: changed(func(*Test) {}), Negated: true},
		"no function":      {Name: "new", Spellings: spellings, Test: changed(func(t *Test) { t.Compare = nil })},
		"two functions":    {Name: "new", Spellings: spellings, Test: changed(func(t *Test) { t.Inspect = exists.Inspect })},
		"no shape":         {Name: "new", Spellings: spellings, Test: changed(func(t *Test) { t.Right = 0 })},
		"no kinds":         {Name: "new", Spellings: spellings, Test: changed(func(t *Test) { t.Pairs = nil })},
		"no advice":        {Name: "new", Spellings: spellings, Test: changed(func(t *Test) { t.Advice = "" })},
	} {
		if row.check(table) == nil {
			t.Errorf("%s is accepted", name)
		}
	}
}

// The schema's checks and the list filters believe a test's shapes and kinds. If the
// test could be true or false for others, they would refuse or drop what it allows.
func TestEachTestFailsOnWhatItSaysItCannotTake(t *testing.T) {
	samples := []value.Value{value.ID("7"), value.ID("10.0.0.1")}
	for _, data := range []any{
		true, 7, 2.5, "", "a", "2026-01-01", "10.0.0.1", "10.0.0.0/8", time.Unix(0, 0), map[string]any{}, func() {},
		[]any{}, []any{7}, []any{"a"}, []any{"10.0.0.0/8"},
	} {
		samples = append(samples, value.Of(data))
	}
	for _, row := range table {
		if row.Test.Compare == nil {
			continue
		}
		outcomes := map[value.Truth]bool{}
		for _, left := range samples {
			for _, right := range samples {
				got := row.Test.Compare(left, right)
				outcomes[got] = true
				canTake := row.Test.CanTakeLeft(&left) && row.Test.CanTakeRight(&right)
				if got != value.Failed && !canTake {
					t.Errorf("%s is %v for %v and %v, which it says it cannot take", row.Name, got, left.Kind, right.Kind)
				}
				if row.Test.Symmetric && got != row.Test.Compare(right, left) {
					t.Errorf("%s is not symmetric for %v and %v", row.Name, left.Kind, right.Kind)
				}
			}
		}
		if len(outcomes) != 3 {
			t.Errorf("the samples make %s only %v; add some", row.Name, outcomes)
		}
	}
}
