package access_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/cmd/usher/internal/diff"
	"github.com/usher-authz/usher/cmd/usher/internal/lint"
	"github.com/usher-authz/usher/cmd/usher/internal/randpolicy"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// A part of a policy that the analysis passes over would let diff say "no change"
// of a real one. So a new field fails here until someone has decided what it means.
func TestEveryPartOfAPolicyIsAccountedFor(t *testing.T) {
	for part, considered := range map[reflect.Type]string{
		reflect.TypeFor[authz.PolicySet]():    "Default Combine Roles Schema Policies Conditions Parents Scopes Revision Pos",
		reflect.TypeFor[authz.RoleDef]():      "Name Description Inherits Customizable Pos",
		reflect.TypeFor[authz.Policy]():       "ID Name Description Version Algorithm OtherwiseDeny Lenient Targets Rules Pos",
		reflect.TypeFor[authz.ConditionDef](): "Name Condition Pos",
		reflect.TypeFor[authz.Targets]():      "Actions Resources Roles",
		reflect.TypeFor[authz.Rule]():         "ID Description Effect Roles Anyone Actions Resources Tenants Condition Priority Fields Message Tags Disabled Pos",
		reflect.TypeFor[cond.Cond]():          "Op Name Of Field Value Reversed Func Var",
	} {
		for field := range part.Fields() {
			if field.IsExported() && !strings.Contains(" "+considered+" ", " "+field.Name+" ") {
				t.Errorf("%s.%s is new. If it can change a decision, give it its meaning in Subject.outcome or Policy.symbolicSet, "+
					"let diff.Compare see it change, and draw it in randpolicy. Then list it here.", part, field.Name)
			}
		}
	}
}

func TestHoldersOfOneKindGetOneVerdict(t *testing.T) {
	holders := [][]string{{}, {"a"}, {"b"}, {"c"}, {"d"}, {"stranger"}, {"a", "c"}, {"b", "d"}, {"c", "stranger"}}
	alike := 0
	for seed := range uint64(200) {
		for cells := range access.Cells(prepare(t, randpolicy.New(seed).Policy())) {
			kinds := access.HoldersOf(cells...)
			verdicts := map[string]access.Verdict{}
			for _, roles := range holders {
				verdict := cells[0].VerdictUnder(access.Held(access.Across, roles...))
				earlier, seen := verdicts[kinds.Kind(roles)]
				if seen && earlier != verdict {
					t.Fatalf("seed %d: %v gets %v for %s on %s, and another of its kind %v", seed, roles, verdict, cells[0].Action, cells[0].Type, earlier)
				}
				if seen && verdict.Access != access.Denied {
					alike++
				}
				verdicts[kinds.Kind(roles)] = verdict
			}
		}
	}
	if alike < 1000 {
		t.Errorf("only %d holders with access shared a kind", alike)
	}
}

// The engine itself gives no formula for so many rules under only-one-applicable.
func TestOnlyOneApplicableIsAnalysedAtAnySize(t *testing.T) {
	crowded := func(limit int) *access.Policy {
		var rules []authz.Rule
		for i := range 501 {
			rules = append(rules, authz.Allow("read").To(fmt.Sprint("role", i)))
		}
		set := authz.Rules(append(rules, authz.Allow("read").To("role0").When(cond.Lt("env.x", limit)))...)
		set.Policies[0].Algorithm = authz.OnlyOneApplicable
		return prepare(t, set)
	}
	report := lint.Check(crowded(1), lint.Options{})
	if len(report.Skipped) > 0 || len(report.Findings) != 1 || report.Findings[0].Code != lint.Overridden {
		t.Errorf("lint gives %+v", report)
	}
	changed := diff.Compare(crowded(2), crowded(1))
	if len(changed.Gaps) > 0 || len(changed.Changes) != 1 || !changed.Changes[0].Gains || fmt.Sprint(changed.Changes[0].Roles) != "[[role0]]" {
		t.Errorf("diff gives %+v", changed)
	}
}

func TestAnyTwoAllowsClashUnderOnlyOneApplicable(t *testing.T) {
	const rules = 5
	set := authz.Rules()
	for i := range rules {
		set.Add("default", authz.Allow("read").To(fmt.Sprint("role", i)))
	}
	set.Policies[0].Algorithm = authz.OnlyOneApplicable
	p := prepare(t, set)
	for cells := range access.Cells(p) {
		decision, err := cells[0].Decision()
		if err != nil {
			t.Fatal(err)
		}
		m := access.Model(cells...)
		for pair := range rules * rules {
			first, second := fmt.Sprint("role", pair/rules), fmt.Sprint("role", pair%rules)
			want := first == second && cells[0].Action.Text == "read"
			if got := m.Possible(p.Subject(m, access.Just(first, second)).Allowed(decision)); got != want {
				t.Fatalf("%s for %s and %s: allowed = %v", cells[0].Action, first, second, got)
			}
		}
	}
}

func TestAVerdictSaysInWordsThatAPathCanBeRead(t *testing.T) {
	set := authz.Rules(authz.Allow("read").ToAnyone().When(cond.MustParse("resource.ownerId != subject.id")))
	set.Policies[0].Lenient = true
	p, err := access.New(set)
	if err != nil {
		t.Fatal(err)
	}
	var texts []string
	for cells := range access.Cells(p) {
		verdict := cells[0].VerdictUnder(access.Held(access.Across))
		if verdict.Access != access.Conditional {
			continue
		}
		texts = append(texts, verdict.String())
		if _, err := cond.Parse(verdict.When); err != nil {
			t.Errorf("programs cannot read the condition: %v", err)
		}
	}
	const want = "if (subject.id is not defined or resource.ownerId is not defined or resource.ownerId != subject.id) and resource.ownerId can be read"
	if got := strings.Join(texts, "\n"); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
