package lint_test

import (
	"testing"

	"github.com/usher-authz/usher/cmd/usher/internal/lint"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

func TestMixedLists(t *testing.T) {
	for when, want := range map[string]string{
		`{field: resource.code, operator: in, value: [SE, 1234]}`: "2:mixed-list",
		`{field: resource.code, operator: in, value: [SE, NO]}`:   "",

		`'resource.code not in ["SE", 1234]'`:         "2:mixed-list",
		`'["SE", true] contains resource.code'`:       "2:mixed-list",
		`'resource.codes subset of [1, false]'`:       "2:mixed-list",
		`'f() or resource.codes superset of [1, ""]'`: "2:mixed-list",
		`'resource.state in ["draft", null]'`:         "2:mixed-list",
		`'subject.id in ["ann", 1.5]'`:                "2:mixed-list",
		`'subject.id in ["ann", 7]'`:                  "",
		`'resource.code in [1, 2.5]'`:                 "",
		`'resource.code in ["SE", 1234, "1234"]'`:     "",
		`'resource.code in ["SE", id("1234")]'`:       "",
	} {
		if got := findings(t, "p.yaml", policy("", deny+"when: "+when)); got != want {
			t.Errorf("%s: found %q, want %q", when, got, want)
		}
	}
	silenced := deny + `description: usher:ignore mixed-list an enum, when: 'resource.state in [1, "OPEN"]'`
	if got := findings(t, "p.yaml", policy("", silenced)); got != "" {
		t.Errorf("a silenced list gives %q", got)
	}
}

func TestAMixedListIsNamedByItsElements(t *testing.T) {
	set := authz.Rules(authz.Deny("ship").When(cond.MustParse(`resource.code in ["SE", "NO", 1234]`)).Named("embargo"))
	const want = `rule "embargo" compares resource.code with a list that mixes the text "SE" and the number 1234; a value matches only those of its own kind`
	if found := check(t, set, lint.Options{}).Findings; len(found) != 1 || found[0].Message != want {
		t.Errorf("found %+v", found)
	}
}
