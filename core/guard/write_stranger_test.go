package guard_test

import (
	"context"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

// A task lies in a project and in a team, which are unrelated, and perhaps in a sprint of
// its project. Projects lie in programs, and teams in teams.
func TestEachPlaceThatIsEnteredMustAllowIt(t *testing.T) {
	policy := authz.Rules(authz.Allow("write").To("editor"))
	policy.Parents = map[string]map[string]string{
		"task":    {"program": "program", "project": "project", "sprint": "sprint", "team": "team"},
		"sprint":  {"program": "program", "project": "project"},
		"project": {"program": "program"},
		"team":    {"team": "team"},
	}
	engine, err := authz.New(policy)
	if err != nil {
		t.Fatal(err)
	}
	load := func(_ context.Context, ref guard.Ref) (authz.Resource, error) {
		return authz.Resource{Attrs: map[string]authz.Attrs{
			"task":    {"program": "p", "project": "7", "sprint": nil, "team": "web"},
			"sprint":  {"program": "p", "project": "8"},
			"project": {"program": "p"},
			"team":    {"team": nil},
		}[ref.Type]}, nil
	}
	put := func(_ context.Context, draft *guard.Draft, _ struct{}) (authz.Resource, error) {
		task, isLoaded := draft.Old.Attrs.(authz.Attrs)
		if !isLoaded {
			task = authz.Attrs{"program": "p", "sprint": nil, "team": nil}
		}
		for _, parent := range draft.Parents {
			task[parent.Type] = parent.ID
		}
		return authz.Resource{Attrs: task}, nil
	}
	create := guard.Create(put)
	update := guard.Update(put)

	for _, c := range []struct {
		name       string
		write      guard.Option
		ties, into string
		want       string
	}{
		{"a team's editor cannot create in a project", create, "team:web", "project:8 team:web", "403"},
		{"nor a project's in a team", create, "project:8", "project:8 team:web", "403"},
		{"an editor of both can", create, "project:8 team:web", "project:8 team:web", "ok"},
		{"a parent that is not named needs nothing", create, "project:8", "project:8", "ok"},
		{"what the parent lies in counts", create, "program:p", "project:8", "ok"},
		{"an inner parent is enough for the outer", create, "sprint:1", "project:8 sprint:1", "ok"},
		{"and the outer for the inner", create, "project:8", "project:8 sprint:1", "ok"},
		{"a team does not let one into a sprint", create, "team:web", "project:8 sprint:1 team:web", "403"},
		{"a team's editor cannot move to a project", update, "team:web", "project:8", "403"},
		{"nor a project's to a team", update, "project:7", "team:ops", "403"},
		{"an editor of the new project can", update, "team:web project:8", "project:8", "ok"},
		{"a parent that stays needs nothing", update, "project:7 project:8", "project:8 team:web", "ok"},
		{"nor does an update in place", update, "team:web", "project:7", "ok"},
	} {
		opts := []guard.Option{guard.ID(guard.Param("id")), guard.Load(load), c.write}
		for _, parent := range refs(c.into) {
			named := func(context.Context, guard.Call) (string, error) { return parent.ID, nil }
			opts = append(opts, guard.Parent(parent.Type, named, load))
		}
		for kind, subject := range tiedTo(t, refs(c.ties)) {
			config := guard.Config{Engine: engine, Subject: func(context.Context, guard.Call) (authz.Subject, error) { return subject, nil }}
			if got := outcome(t, guard.NewPipeline(config).RequireAny(writes, "task", opts...), "1", ""); got != c.want {
				t.Errorf("%s, by %s: got %s, want %s", c.name, kind, got, c.want)
			}
		}
	}
}

// refs reads a list such as "project:8 team:web".
func refs(list string) []authz.ResourceRef {
	var all []authz.ResourceRef
	for _, text := range strings.Fields(list) {
		resourceType, id, _ := strings.Cut(text, ":")
		all = append(all, authz.ResourceRef{Type: resourceType, ID: id})
	}
	return all
}

// tiedTo returns an editor of just these resources, in each way that there is to be one.
func tiedTo(t *testing.T, resources []authz.ResourceRef) map[string]authz.Subject {
	var roles []authz.ResourceRole
	for _, resource := range resources {
		roles = append(roles, authz.ResourceRole{Name: "editor", Resource: resource})
	}
	held, err := authz.NewResourceRoles(roles...)
	if err != nil {
		t.Fatal(err)
	}
	limits := &authz.Delegation{AnyScope: true, AnyTenant: true, Resources: resources}
	return map[string]authz.Subject{
		"roles":        {ID: "ann", ResourceRoles: held},
		"a delegation": {ID: "ann", Roles: []authz.Role{{Name: "editor"}}, Delegation: limits},
	}
}

func TestATieToTheResourceDoesNotTakeItToTheTop(t *testing.T) {
	config := folderConfig(t)
	atTheTop := returning(authz.Resource{ID: "2", Attrs: folder{ID: 2}})
	for kind, subject := range tiedTo(t, refs("folder:2")) {
		config.Subject = func(context.Context, guard.Call) (authz.Subject, error) { return subject, nil }
		one := guard.NewPipeline(config).With(guard.ID(guard.Param("id")), guard.Load(loadFolder), inFolder)
		for _, write := range []guard.Option{guard.Create(atTheTop), guard.Update(atTheTop)} {
			if got := outcome(t, one.RequireAny(writes, "folder", write), "2", ""); got != "403" {
				t.Errorf("by %s: got %s", kind, got)
			}
		}
	}
}

func TestAMoveWritesEachAncestorThatItChanges(t *testing.T) {
	policy := authz.Rules(authz.Allow("write").To("editor").WithFields("*", "!projectId"))
	policy.Parents = map[string]map[string]string{
		"task":   {"project": "projectId", "sprint": "sprintId"},
		"sprint": {"project": "projectId"},
	}
	engine, err := authz.New(policy)
	if err != nil {
		t.Fatal(err)
	}
	projectOf := map[string]string{"first": "7", "second": "7", "foreign": "8"}
	loadSprint := func(_ context.Context, ref guard.Ref) (authz.Resource, error) {
		return authz.Resource{Attrs: authz.Attrs{"projectId": projectOf[ref.ID]}}, nil
	}
	taskIn := func(sprint string) authz.Resource {
		return authz.Resource{Attrs: authz.Attrs{"sprintId": sprint, "projectId": projectOf[sprint]}}
	}
	config := folderConfig(t)
	config.Engine = engine
	tasks := guard.NewPipeline(config).With(
		guard.ID(guard.Param("id")),
		guard.Load(func(context.Context, guard.Ref) (authz.Resource, error) { return taskIn("first"), nil }),
		guard.Parent("sprint", guard.Param("parent"), loadSprint),
	)
	for sprint, want := range map[string]string{"second": "ok", "foreign": "403 projectId"} {
		gate := tasks.RequireAny(writes, "task", guard.Update(returning(taskIn(sprint))))
		if got := outcome(t, gate, "1", sprint); got != want {
			t.Errorf("into the %s sprint: got %s, want %s", sprint, got, want)
		}
	}
}

func TestAParentOutsideADelegationsTenantIsNotFound(t *testing.T) {
	config := folderConfig(t)
	limits := &authz.Delegation{Tenant: "acme", AnyScope: true, AnyResource: true}
	config.Subject = func(context.Context, guard.Call) (authz.Subject, error) {
		return authz.Subject{ID: "ann", Roles: []authz.Role{{Name: "editor"}}, Delegation: limits}, nil
	}
	inTenantOfID := guard.Parent("folder", guard.Param("parent"), func(_ context.Context, ref guard.Ref) (authz.Resource, error) {
		return authz.Resource{Tenant: ref.ID, Attrs: folder{}}, nil
	})
	invalid := guard.Create(func(context.Context, *guard.Draft, struct{}) (authz.Resource, error) {
		return authz.Resource{}, guard.ErrBadRequest
	})
	gate := guard.NewPipeline(config).RequireAny(writes, "link", invalid, inTenantOfID)
	for tenant, want := range map[string]string{"acme": "400", "globex": "404"} {
		if got := outcome(t, gate, "", tenant); got != want {
			t.Errorf("in %s: got %s, want %s", tenant, got, want)
		}
	}
}
