package sqlfilter_test

import (
	"strconv"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/sqlfilter"
)

// BenchmarkManyIDs makes the filter and the clause for a member of 10,000 projects.
func BenchmarkManyIDs(b *testing.B) {
	set := authz.Rules(
		authz.Allow("read").To("member"),
		authz.Allow("read").ToAnyone().When(cond.Eq("resource.state", "public")),
		authz.Deny("read").ToAnyone().When(cond.Eq("resource.state", "hidden")),
	)
	set.Parents = map[string]map[string]string{"issue": {"project": "projectId"}}
	engine, err := authz.New(set)
	if err != nil {
		b.Fatal(err)
	}
	roles := make([]authz.ResourceRole, 10_000)
	for i := range roles {
		roles[i] = authz.ResourceRole{Name: "member", Tenant: "acme", Resource: authz.ResourceRef{Type: "project", ID: strconv.Itoa(i)}}
	}
	held, err := authz.NewResourceRoles(roles...)
	if err != nil {
		b.Fatal(err)
	}
	for name, test := range map[string]struct {
		tenant string
		kind   sqlfilter.Kind
	}{
		"integer":      {"acme", sqlfilter.Integer},
		"text":         {"acme", sqlfilter.Text},
		"every tenant": {"", sqlfilter.Integer},
	} {
		req := authz.Request{Subject: authz.Subject{ID: "ann", ResourceRoles: held}, Action: "read", Resource: authz.Resource{Type: "issue"}, Tenant: test.tenant}
		table := sqlfilter.Table{Dialect: sqlfilter.Postgres, Columns: sqlfilter.Columns{
			"tenant":    {Name: "tenant", Kind: sqlfilter.Text},
			"state":     {Name: "state", Kind: sqlfilter.Text},
			"projectId": {Name: "project_id", Kind: test.kind},
		}}
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				filter, err := engine.Filter(b.Context(), req)
				if err != nil {
					b.Fatal(err)
				}
				if _, _, err := table.Where(filter); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
