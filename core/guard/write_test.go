package guard_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/audit"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
)

// folder has numbers for ids, as a database's row would.
type folder struct {
	ID        uint   `json:"id"`
	Ancestors []uint `json:"ancestors"`
}

// 1 holds 2, which holds 3. 4 stands alone.
var folders = map[string]folder{"1": {1, nil}, "2": {2, []uint{1}}, "3": {3, []uint{1, 2}}, "4": {4, nil}}

func loadFolder(_ context.Context, ref guard.Ref) (authz.Resource, error) {
	found, ok := folders[ref.ID]
	if !ok {
		return authz.Resource{}, guard.ErrNotFound
	}
	return authz.Resource{Attrs: found}, nil
}

// folderConfig has one caller, who is an editor everywhere and is banned from folder 9.
func folderConfig(t *testing.T, rules ...authz.Rule) guard.Config {
	policy := authz.Rules(append(rules, authz.Allow("write").To("editor"), authz.Deny("write").To("banned"))...)
	policy.Parents = map[string]map[string]string{"folder": {"folder": "ancestors"}, "link": {"folder": "folderId"}}
	engine, err := authz.New(policy)
	if err != nil {
		t.Fatal(err)
	}
	return guard.Config{
		Engine:    engine,
		Logger:    slog.New(slog.DiscardHandler),
		OnRefusal: func(context.Context, guard.Refusal) {},
		Subject: func(context.Context, guard.Call) (authz.Subject, error) {
			held, err := authz.NewResourceRoles(authz.ResourceRole{Name: "banned", Resource: authz.ResourceRef{Type: "folder", ID: "9"}})
			return authz.Subject{ID: "ann", Roles: []authz.Role{{Name: "editor"}}, ResourceRoles: held}, err
		},
	}
}

// outcome sends a message with an id and a parent, and says how it was answered.
func outcome(t *testing.T, gate *guard.Gate, id, parent string) string {
	refused := deliver(t.Context(), gate, &message{keys: map[string]string{"id": id, "parent": parent}}, func(context.Context) {})
	if refused == nil {
		return "ok"
	}
	return strings.TrimSpace(fmt.Sprint(refused.Status, " ", strings.Join(refused.Refusal.Fields, " ")))
}

func returning(resource authz.Resource) func(context.Context, *guard.Draft, struct{}) (authz.Resource, error) {
	return func(context.Context, *guard.Draft, struct{}) (authz.Resource, error) { return resource, nil }
}

var (
	inFolder = guard.Parent("folder", guard.Param("parent"), loadFolder)
	writes   = []string{"write"}
)

func TestAncestorsOfWhatIsCreated(t *testing.T) {
	pipeline := guard.NewPipeline(folderConfig(t))
	for _, c := range []struct {
		name, resourceType, id, parent string
		attrs                          any
		want                           string
	}{
		{"the parent and all its ancestors", "folder", "", "3", folder{Ancestors: []uint{3, 1, 2}}, "ok"},
		{"at the top", "folder", "", "", folder{}, "ok"},
		{"one left out", "folder", "", "3", folder{Ancestors: []uint{2, 3}}, "403 ancestors"},
		{"one added", "folder", "", "3", folder{Ancestors: []uint{1, 2, 3, 4}}, "403 ancestors"},
		{"no parent", "folder", "", "", folder{Ancestors: []uint{1}}, "403 ancestors"},
		{"a role on its own id still denies", "folder", "9", "", folder{}, "403"},
		{"one id is the parent's alone", "link", "", "3", authz.Attrs{"folderId": 3}, "ok"},
		{"and not an ancestor's", "link", "", "3", authz.Attrs{"folderId": 1}, "403 folderId"},
		{"null is not the parent", "link", "", "3", authz.Attrs{"folderId": nil}, "403 folderId"},
		{"a missing attribute", "link", "", "3", authz.Attrs{}, "500"},
		{"an attribute that is no id", "link", "", "3", authz.Attrs{"folderId": true}, "500"},
		{"no attributes", "link", "", "", nil, "500"},
	} {
		gate := pipeline.RequireAny(writes, c.resourceType, guard.Create(returning(authz.Resource{ID: c.id, Attrs: c.attrs})), inFolder)
		if got := outcome(t, gate, "", c.parent); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}

func TestMovingAFolder(t *testing.T) {
	one := guard.NewPipeline(folderConfig(t)).With(guard.ID(guard.Param("id")), guard.Load(loadFolder))
	for _, c := range []struct {
		name, parent string
		after        folder
		mayMove      bool
		want         string
	}{
		{"staying", "", folder{2, []uint{1}}, false, "ok"},
		{"into another", "4", folder{2, []uint{4}}, true, "ok"},
		{"to the top", "", folder{2, nil}, true, "ok"},
		{"to the top, on a route that moves nothing", "", folder{2, nil}, false, "403 ancestors"},
		{"keeping an old ancestor", "4", folder{2, []uint{1, 4}}, true, "403 ancestors"},
		{"into itself", "2", folder{2, []uint{1, 2}}, true, "403 ancestors"},
		{"into what it holds", "3", folder{2, []uint{1, 2, 3}}, true, "403 ancestors"},
		{"with another id in its attributes", "", folder{4, []uint{1}}, true, "403 id"},
	} {
		opts := []guard.Option{guard.Update(returning(authz.Resource{Attrs: c.after}))}
		if c.mayMove {
			opts = append(opts, inFolder)
		}
		if got := outcome(t, one.RequireAny(writes, "folder", opts...), "2", c.parent); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}

func TestAParentWithNoTenantTakesNoResourceThatHasOne(t *testing.T) {
	create := guard.Create(returning(authz.Resource{Tenant: "acme", Attrs: folder{Ancestors: []uint{1}}}))
	pipeline := guard.NewPipeline(folderConfig(t)).With(create, inFolder)
	if got := outcome(t, pipeline.RequireAny(writes, "folder"), "", "1"); got != "500" {
		t.Errorf("got %s", got)
	}
	if got := outcome(t, pipeline.RequireAny(writes, "folder", guard.Shared()), "", "1"); got != "ok" {
		t.Errorf("on a Shared route, got %s", got)
	}
}

func TestWhatATenantCreatesHasItsTenant(t *testing.T) {
	config := folderConfig(t)
	config.Tenant = func(context.Context, guard.Call) (string, error) { return "acme", nil }
	gate := guard.NewPipeline(config).RequireAny(writes, "folder", guard.Create(returning(authz.Resource{Attrs: folder{}})), guard.Shared())
	if got := outcome(t, gate, "", ""); got != "403 tenant" {
		t.Errorf("got %s", got)
	}
}

func TestAFieldMustBePermittedInTheOldPlaceToo(t *testing.T) {
	config := folderConfig(t, authz.Deny("write").WithFields("ancestors").When(cond.MustParse("resource.ancestors contains 1")))
	move := guard.Update(returning(authz.Resource{Attrs: folder{2, []uint{4}}}))
	gate := guard.NewPipeline(config).RequireAny(writes, "folder", guard.ID(guard.Param("id")), guard.Load(loadFolder), move, inFolder)
	if got := outcome(t, gate, "2", "4"); got != "403 ancestors" {
		t.Errorf("got %s", got)
	}
}

func TestNestedInAListOfAncestors(t *testing.T) {
	nested := guard.Nested("folder", guard.Param("parent"))
	gate := guard.NewPipeline(folderConfig(t)).RequireAny(writes, "folder", guard.ID(guard.Param("id")), guard.Load(loadFolder), nested)
	for id, want := range map[string]string{"2": "ok", "3": "ok", "1": "404", "4": "404"} {
		if got := outcome(t, gate, id, "1"); got != want {
			t.Errorf("folder %s: got %s, want %s", id, got, want)
		}
	}
}

func TestRelatedObjectsFollowAWrite(t *testing.T) {
	config := folderConfig(t, authz.Deny("write").When(cond.MustParse("tree.depth > 2")))
	tree := guard.Related("tree", func(_ context.Context, _ guard.Call, resource authz.Resource) (any, error) {
		return authz.Attrs{"depth": len(resource.Attrs.(folder).Ancestors)}, nil
	})
	one := guard.NewPipeline(config).With(guard.ID(guard.Param("id")), guard.Load(loadFolder), tree, inFolder)
	for parent, c := range map[string]struct {
		ancestors []uint
		want      string
	}{"2": {[]uint{1, 2}, "ok"}, "3": {[]uint{1, 2, 3}, "403"}} {
		after := returning(authz.Resource{Attrs: folder{4, c.ancestors}})
		for _, write := range []guard.Option{guard.Create(after), guard.Update(after)} {
			if got := outcome(t, one.RequireAny(writes, "folder", write), "4", parent); got != c.want {
				t.Errorf("into %s: got %s, want %s", parent, got, c.want)
			}
		}
	}
}

func TestAFailingWriteFunctionRefuses(t *testing.T) {
	pipeline := guard.NewPipeline(folderConfig(t))
	for _, c := range []struct {
		fail func(*guard.Draft) error
		want string
	}{
		{func(*guard.Draft) error { return guard.ErrBadRequest }, "400"},
		{func(*guard.Draft) error { panic("boom") }, "500"},
		{func(draft *guard.Draft) error { draft.Writes("no object"); return nil }, "500"},
	} {
		create := guard.Create(func(_ context.Context, draft *guard.Draft, _ struct{}) (authz.Resource, error) {
			return authz.Resource{Attrs: folder{}}, c.fail(draft)
		})
		if got := outcome(t, pipeline.RequireAny(writes, "folder", create), "", ""); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}

func TestAConditionThatChangesItsMindDoesNotAllowAWrite(t *testing.T) {
	calls := 0
	engine, err := authz.New(authz.Rules(authz.Allow("write").When(cond.Call("later"))),
		authz.WithFunc("later", func(context.Context, authz.Request) (bool, error) {
			calls++
			return calls > 1, nil
		}))
	if err != nil {
		t.Fatal(err)
	}
	config := folderConfig(t)
	config.Engine = engine
	gate := guard.NewPipeline(config).RequireAny(writes, "folder", guard.Create(returning(authz.Resource{Attrs: folder{}})))
	if got := outcome(t, gate, "", ""); got != "403" {
		t.Errorf("got %s", got)
	}
}

func TestAForbiddenWriteIsAuditedOnceAsADenial(t *testing.T) {
	var out bytes.Buffer
	log := audit.ToWriter(&out, audit.Options{})
	config := folderConfig(t, authz.Deny("write").WithFields("labels"))
	config.Engine.OnDecision(log.Decision)
	config.OnRefusal = log.Refusal
	labels := map[string]int{strings.Repeat("0", 5000): 1}
	for i := range 1000 {
		labels[fmt.Sprint("key", i)] = i
	}
	update := guard.Update(func(_ context.Context, draft *guard.Draft, _ struct{}) (authz.Resource, error) {
		draft.Writes(map[string]any{"labels": labels})
		return draft.Old, nil
	})
	outcome(t, guard.NewPipeline(config).RequireAny(writes, "folder", guard.ID(guard.Param("id")), guard.Load(loadFolder), update), "2", "")

	var record struct {
		Outcome, Cause string
		ID             string `json:"resource_id"`
		Fields         []string
	}
	if err := json.Unmarshal(out.Bytes(), &record); err != nil {
		t.Fatalf("want one record: %v\n%s", err, &out)
	}
	if record.Outcome != "deny" || record.Cause != "fields" || record.ID != "2" || len(record.Fields) != 20 || out.Len() > 2048 {
		t.Errorf("want a denial that names a bounded part of the fields: %s", &out)
	}
}

func TestOptionsThatDoNotFitPanic(t *testing.T) {
	create, update := guard.Create(returning(authz.Resource{})), guard.Update(returning(authz.Resource{}))
	nested, load := guard.Nested("folder", guard.Param("parent")), guard.Load(loadFolder)
	pipeline := guard.NewPipeline(folderConfig(t))
	for want, c := range map[string]struct {
		actions []string
		opts    []guard.Option
	}{
		"an Update needs a loader": {writes, []guard.Option{update}},
		"a Create has no ID":       {writes, []guard.Option{create, guard.ID(guard.Param("id"))}},
		"a List is no Create":      {writes, []guard.Option{create, guard.List()}},
		"has one action":           {[]string{"a", "b"}, []guard.Option{create}},
		"Nested needs a loader":    {writes, []guard.Option{guard.List(), nested}},
		"Parent is for a Create":   {writes, []guard.Option{load, inFolder}},
	} {
		func() {
			defer func() {
				if got := fmt.Sprint(recover()); !strings.Contains(got, want) {
					t.Errorf("got %q, want %q", got, want)
				}
			}()
			pipeline.RequireAny(c.actions, "folder", c.opts...)
		}()
	}
	if spec := pipeline.With(load, nested).RequireAny(writes, "folder", guard.List()).Spec(); spec.Nested != nil {
		t.Errorf("List must drop a group's Nested: %+v", spec)
	}
}
