package authz

import (
	"slices"

	"github.com/usher-authz/usher/core/internal/roles"
)

// inEachTenant moves q's request to each tenant in which the subject has a role, and
// calls visit, until that returns false. It may visit a tenant twice. In any other
// tenant, the same roles count as in none.
//
// Its time is linear in the subject's roles. After the first few tenants it files them,
// and shows visit only those that count. Most questions end before that, and allocate nothing.
func (q *question) inEachTenant(visit func() bool) {
	const visitsBeforeFiling = 32
	whole := q.req.Subject
	var filed roles.ByTenant[Role]
	var visited map[string]bool
	visits := 0
	for tenant := range whole.eachTenant {
		if visits == visitsBeforeFiling {
			filed = roles.FileByTenant(whole.Roles, roles.TenantOf)
			visited = make(map[string]bool, len(whole.Roles))
		}
		visits++
		if visited[tenant] {
			continue
		}
		if visited != nil {
			visited[tenant] = true
			counting := filed.In(tenant)
			q.req.Subject.Roles = slices.Concat(counting[:]...)
		}
		q.req.Tenant = tenant
		if !visit() {
			break
		}
	}
	q.req.Subject.Roles = whole.Roles
	q.req.Tenant = ""
}
