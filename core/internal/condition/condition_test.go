package condition_test

import (
	"testing"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/condition"
	"github.com/usher-authz/usher/core/internal/formula"
	"github.com/usher-authz/usher/core/internal/value"
)

// What conditions mean is tested through package authz. These tests are for what
// validation keeps from getting this far.

func TestWhatIsNotKnownDoesNotCompile(t *testing.T) {
	for _, c := range []cond.Cond{
		{},
		{Op: "sounds_like", Field: "resource.a", Value: "x"},
		cond.All(cond.Cond{}),
		cond.None(cond.Call("unregistered")),
		cond.Eq("resource", 1),
		{Op: cond.OpMatches, Field: "resource.a", Value: cond.Ref("subject.id")},
	} {
		if _, err := condition.Compile(c, false, nil); err == nil {
			t.Errorf("%#v compiles", c)
		}
	}
}

func TestANodeOfNoKnownKindIsNeitherTrueNorFalse(t *testing.T) {
	for _, n := range []*condition.Node{{}, {Negated: true}, {Kind: condition.Comparison + 1}} {
		var r formula.Reducer
		if outcome := r.Evaluate(n); outcome.Truth != value.Failed || outcome.Err() == nil {
			t.Errorf("%+v evaluates to %+v", n, outcome)
		}
		if _, known := n.HoldsOnText("ann", nil, nil); known {
			t.Errorf("%+v is settled by the short cut", n)
		}
		for _, wanted := range []bool{true, false} {
			if r.Could(n, wanted) || !formula.IsNever(r.Reduce(n, wanted)) || r.Fault == nil {
				t.Errorf("%+v could be %v", n, wanted)
			}
		}
	}
	if (condition.Outcome{}).Err() == nil {
		t.Error("the zero Outcome is no failure")
	}
}

func TestANamedConditionKeepsTheShortCut(t *testing.T) {
	var named condition.Named
	if _, err := named.Define("mine", cond.MustParse(`resource.owner == subject.id and resource.state != "gone"`)); err != nil {
		t.Fatal(err)
	}
	compiler := condition.Compiler{Named: &named}
	n, err := compiler.Compile(cond.MustParse(`mine() and resource.state == "open"`), false)
	if err != nil {
		t.Fatal(err)
	}
	for id, want := range map[string]bool{"ann": true, "bob": false} {
		if holds, known := n.HoldsOnText(id, nil, map[string]any{"owner": "ann", "state": "open"}); !known || holds != want {
			t.Errorf("for %s the short cut gives %v, known %v", id, holds, known)
		}
	}
}

func TestWhatPlainlyWaitsForTheResourceCouldBeTrue(t *testing.T) {
	paths := []string{"resource.a", "resource.a.b", "resource.type", "subject.id", "subject.a"}
	var leaves []cond.Cond
	for _, path := range paths {
		leaves = append(leaves, cond.Eq(path, "x"), cond.Neq(path, "x"))
		for _, other := range paths {
			leaves = append(leaves, cond.Eq(path, cond.Ref(other)), cond.Neq(path, cond.Ref(other)))
		}
	}
	waiting := 0
	for _, first := range leaves {
		for _, second := range leaves {
			n, err := condition.Compile(cond.All(first, second), false, nil)
			if err != nil {
				t.Fatal(err)
			}
			for _, subjectID := range []string{"ann", ""} {
				if !n.WaitsForResource(subjectID) {
					continue
				}
				waiting++
				partial := condition.Partial{Unknown: condition.UnknownResource}
				partial.Read = func(path *condition.Operand) value.Value {
					if path.Path == "subject.id" && subjectID != "" {
						return value.ID(subjectID)
					}
					return value.Value{Kind: value.Missing}
				}
				if !partial.Could(n, true) {
					t.Errorf("%v cannot be true for the subject %q", n.Source, subjectID)
				}
			}
		}
	}
	if waiting == 0 {
		t.Error("no condition took the short cut")
	}
}
