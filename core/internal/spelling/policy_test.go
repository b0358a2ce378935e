package spelling_test

import (
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/document"
	"github.com/usher-authz/usher/core/internal/spelling"
)

func TestKeysOfTheObjectsInAListAreChecked(t *testing.T) {
	doc, err := document.Parse("attrs.yaml", []byte("teams: [{naem: red}, {name: blue}]"))
	if err != nil {
		t.Fatal(err)
	}
	var keys spelling.Keys
	keys.Add(doc, doc.Root)

	set := authz.Rules(authz.Allow("read").When(cond.Call("isRed")))
	set.Conditions = []authz.ConditionDef{{Name: "isRed", Condition: cond.MustParse(`any(t in subject.teams: t.name == "red")`)}}
	for _, schema := range []*authz.Schema{nil, {Subject: authz.AttrKinds{"teams[].name": authz.KindString}}} {
		set.Schema = schema
		doubts := keys.Check(spelling.Of(set).Subject)
		if len(doubts) != 1 || !strings.Contains(doubts[0].Message, `subject.teams.0.naem; did you mean "name"?`) {
			t.Errorf("with the schema %v, the doubts are %v", schema, doubts)
		}
	}
}
