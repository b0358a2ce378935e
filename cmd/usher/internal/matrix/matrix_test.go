package matrix_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/cmd/usher/internal/matrix"
	"github.com/usher-authz/usher/cmd/usher/internal/randpolicy"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// The cell for a request's roles, action and type, read as a condition, gives what Check does.
func TestCellsAgreeWithCheck(t *testing.T) {
	seen := map[access.Access]int{}
	for seed := range uint64(300) {
		source := randpolicy.New(seed)
		set := source.Policy()
		p, err := access.New(set)
		if err != nil {
			t.Fatal(err)
		}
		engine := randpolicy.Engine(set)
		for range 20 {
			req := source.Request()
			req.Subject.Roles = slices.DeleteFunc(req.Subject.Roles, func(r authz.Role) bool { return !slices.Contains(p.Roles(), r.Name) })
			only := matrix.Selection{Actions: []string{req.Action}, Resources: []string{req.Resource.Type}}
			if source.IntN(2) == 0 {
				only.Custom = randpolicy.CustomRoles
				custom := only.Custom[source.IntN(len(only.Custom))]
				req.Tenant, req.Resource.Tenant = custom.Tenant, ""
				req.Subject.Roles = append(req.Subject.Roles, authz.Role{Name: custom.Name, Tenant: custom.Tenant})
			}
			if source.IntN(5) == 0 {
				only.Scopes = []string{"doc:*"}
				if set.Scopes != nil {
					only.Scopes = []string{"s"}
				}
				req.Subject.Delegation = &authz.Delegation{Scopes: only.Scopes, AnyTenant: true, AnyResource: true}
			}
			if held := randpolicy.Assigned(req); held != nil {
				only.Roles = []string{strings.Join(held, "+")}
			}
			verdict := access.Verdict{Access: access.Denied} // as is whatever has no row
			grid, err := matrix.Build(p, only)
			if err != nil && !strings.HasPrefix(err.Error(), "no action of the policy matches") {
				t.Fatalf("seed %d: %v", seed, err)
			}
			if err == nil {
				if len(grid.Rows) != 1 {
					t.Fatalf("seed %d: %+v has the rows %+v", seed, only, grid.Rows)
				}
				verdict = grid.Rows[0].Cells[len(grid.Roles)-1]
			}
			got := verdict.Access == access.Allowed
			if verdict.Access == access.Conditional {
				cell := authz.Rules(authz.Allow("*").When(cond.MustParse(verdict.When)))
				cell.Conditions, cell.Scopes = set.Conditions, set.Scopes
				got = randpolicy.Engine(cell).Check(t.Context(), req).Allowed
			}
			if seen[verdict.Access]++; verdict.Access != access.Unknown && got != engine.Check(t.Context(), req).Allowed {
				t.Fatalf("seed %d: the matrix says %v for %+v, but: %v", seed, verdict, req, engine.Explain(t.Context(), req))
			}
		}
	}
	if seen[access.Allowed] < 100 || seen[access.Denied] < 100 || seen[access.Conditional] < 100 || seen[access.Unknown] > 100 {
		t.Errorf("the verdicts are lopsided: %v", seen)
	}
}
