package algorithm

import (
	"errors"
	"testing"

	"github.com/usher-authz/usher/core/cond"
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

func TestAnUnknownChoiceHasNoFormula(t *testing.T) {
	always := OpenRule{Is: func(wanted bool) cond.Cond { return formula.Constant(wanted) }}
	for _, choice := range []Choice{0, Custom, Custom + 1} {
		verdict, err := choice.Verdict([]OpenRule{always}, false)
		if !errors.Is(err, ErrOpaque) || !formula.IsNever(verdict.Allows) {
			t.Errorf("choice %d gives %+v, %v", choice, verdict, err)
		}
	}
}
