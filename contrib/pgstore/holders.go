package pgstore

import (
	"context"
	"errors"
	"slices"

	"github.com/usher-authz/usher/core/authz"
)

// Place is a tenant, and perhaps resources in it. Like an [Assignment], it needs exactly
// one of Tenant and Everywhere. A role that is held everywhere counts in every place.
type Place struct {
	Tenant string
	// Everywhere is for a service without tenants: only roles that are held everywhere count.
	Everywhere bool
	Resources  []authz.ResourceRef
}

func (p Place) validate() error {
	for _, resource := range p.Resources {
		if err := checkResource(resource); err != nil {
			return err
		}
	}
	return checkTenant("a place", p.Tenant, p.Everywhere)
}

// arguments returns the tenants whose roles count, and the resources' types and ids.
func (p Place) arguments() (tenants, types, ids spelledList) {
	for _, resource := range p.Resources {
		types = append(types, resource.Type)
		ids = append(ids, resource.ID)
	}
	return slices.Compact(spelledList{p.Tenant, ""}), types, ids
}

// resourcesIn makes rows of a place's types and ids, and onThatResource joins a to them.
func resourcesIn(types, ids string) string {
	return `unnest(` + spellingColumns(types) + `, ` + spellingColumns(ids) + `) resource (type, other_type, id, other_id)`
}

const onThatResource = `a.resource_type IN (resource.type, resource.other_type) AND a.resource_id IN (resource.id, resource.other_id)`

// HolderQuery selects holders. The zero HolderQuery is the first page of them all.
type HolderQuery struct {
	Query
	// Role selects the role of exactly this name, and not the roles that inherit it.
	Role string
	// OnResourcesOnly leaves out the roles that are held across the tenant.
	OnResourcesOnly bool
}

// Holder is a subject with the roles that it holds in a place: its own first, and then
// those of its groups. An assignment that came through a group has no Subject, and its
// Group is the one that was granted the role.
type Holder struct {
	ID          string               `json:"id"`
	Type        string               `json:"type,omitempty"`
	Assignments []Assignment         `json:"assignments,omitempty"`
	OnResources []ResourceAssignment `json:"onResources,omitempty"`
}

// Holders answers "who holds a role here?". It returns a page of the subjects that hold
// one across the place's tenant or on one of its resources, by themselves or through a
// group, in the byte order of their ids. A page that is shorter than the limit is the last.
//
// The store does not know what a resource lies in, so list its ancestors in the place too.
// Holding a role is not being allowed: only a check says that.
func (s *Store) Holders(ctx context.Context, place Place, q HolderQuery) ([]Holder, error) {
	if err := place.validate(); err != nil {
		return nil, err
	}
	if !isText(q.Role) {
		return nil, errors.New("pgstore: a query's role must be UTF-8 text")
	}
	page := holdersIn(place, q)
	_, _, ids := place.arguments()
	page.tenant, page.resourceIDs = place.Tenant, ids
	records, err := s.list(ctx, page)
	if err != nil {
		return nil, err
	}
	holders := make([]Holder, len(records))
	for i, record := range records {
		holders[i] = Holder{ID: record.ID, Type: record.Type}
		holders[i].add(place, q, record.Assignments, record.OnResources)
		for _, group := range record.Groups {
			holders[i].add(place, q, group.Assignments, group.OnResources)
		}
	}
	return holders, nil
}

// add keeps the assignments that were asked about.
func (h *Holder) add(place Place, q HolderQuery, across []Assignment, onResources []ResourceAssignment) {
	counts := func(a Assignment) bool {
		return (a.Everywhere || a.Tenant == place.Tenant) && (q.Role == "" || a.Role == q.Role)
	}
	for _, a := range across {
		if counts(a) && !q.OnResourcesOnly {
			h.Assignments = append(h.Assignments, a)
		}
	}
	for _, a := range onResources {
		if counts(a.Assignment) && slices.Contains(place.Resources, a.Resource) {
			h.OnResources = append(h.OnResources, a)
		}
	}
}

func holdersIn(place Place, q HolderQuery) selection {
	tenants, types, ids := place.arguments()
	return selection{Query: q.Query, ids: holderIDs, more: []any{tenants, types, ids, optional(spelled(q.Role)), q.OnResourcesOnly}}
}

// holderIDs has the place's tenants as $6, its types and ids as $7 and $8, and the rest
// of the query as $9 and $10. Each source gives at most a page, read in the order of its
// index, so a page costs the same at any depth of a large tenant or group.
var holderIDs = func() versioned {
	const counts = unexpired + ` AND ($9::text[] IS NULL OR a.role = ANY ($9))`
	const tenants = `(SELECT DISTINCT unnest($6::text[])) tenants (name)`
	resources := resourcesIn("$7", "$8")
	page := onPage(subjectHolder)

	across := `SELECT subject_id FROM ` + tenants + `, LATERAL (
		SELECT DISTINCT subject_id FROM {schema}.assignments a
		WHERE NOT $10::boolean AND a.tenant = tenants.name AND ` + counts + ` AND ` + page + `) found`
	onResources := `SELECT subject_id FROM ` + tenants + `, ` + resources + `, LATERAL (
		SELECT DISTINCT subject_id FROM {schema}.resource_assignments a
		WHERE ` + onThatResource + ` AND a.tenant = tenants.name AND ` + counts + ` AND ` + page + `) found`
	throughGroups := `(WITH RECURSIVE giving (id) AS (
			SELECT group_id FROM {schema}.group_assignments a WHERE NOT $10 AND a.tenant = ANY ($6) AND ` + counts + `
			UNION SELECT group_id FROM ` + resources + `, {schema}.group_resource_assignments a
				WHERE ` + onThatResource + ` AND a.tenant = ANY ($6) AND ` + counts + `
			UNION SELECT unnest(ARRAY(SELECT group_id FROM {schema}.group_nesting WHERE member_of = id)) FROM giving)
		SELECT subject_id FROM giving, LATERAL (
			SELECT subject_id FROM {schema}.group_members WHERE group_id = giving.id AND ` + page + `) found)`
	return versioned{
		`ARRAY(WITH unused AS (SELECT $7::text[], $8::text[]) ` + across + ` GROUP BY 1 ORDER BY 1 LIMIT $5)`,
		`ARRAY(` + across + ` UNION ` + onResources + ` UNION ` + throughGroups + ` ORDER BY 1 LIMIT $5)`,
	}
}()
