package algorithm

import (
	"errors"
	"slices"
	"testing"

	"github.com/usher-authz/usher/core/internal/formula"
)

func TestARowThatIsNotCompleteIsRefused(t *testing.T) {
	if !(&Algorithm{Name: "new", Rank: asListed, Choice: FirstMatch}).isComplete() {
		t.Fatal("a complete row is refused")
	}
	for name, row := range map[string]Algorithm{
		"the zero row":      {},
		"no rank":           {Name: "new", Choice: FirstMatch},
		"no choice":         {Name: "new", Rank: asListed},
		"an unknown choice": {Name: "new", Rank: asListed, Choice: Custom + 1},
		"the zero join":     {Name: "new", Rank: asListed, Choice: FirstMatch, Join: &Join{}},
	} {
		if row.isComplete() {
			t.Errorf("%s is accepted", name)
		}
	}
}

// A Rank that lost a deny rule would let its requests through.
func TestEachRankKeepsEveryRule(t *testing.T) {
	listed := []Rule{{0, 0, false}, {1, 0, true}, {2, 5, true}, {3, 5, false}, {4, -1, true}, {5, 0, false}, {6, 0, true}}
	for _, row := range append(slices.Clone(table), *UserDefined) {
		ranked := row.Rank(slices.Clone(listed))
		slices.SortFunc(ranked, func(a, b Rule) int { return a.Place - b.Place })
		if !slices.Equal(ranked, listed) {
			t.Errorf("%s keeps %v", row.Name, ranked)
		}
	}
}

func TestAnUnknownChoiceHasNoFormula(t *testing.T) {
	always := OpenRule{Is: formula.Constant}
	for _, choice := range []Choice{0, Custom, Custom + 1} {
		verdict, err := choice.Verdict([]OpenRule{always}, formula.Constant(true))
		if !errors.Is(err, ErrOpaque) || !formula.IsNever(verdict.Allows) {
			t.Errorf("choice %d gives %+v, %v", choice, verdict, err)
		}
	}
}
