package authz

import (
	"fmt"
	"sync"

	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/parents"
	"github.com/usher-authz/usher/core/internal/roles"
	"github.com/usher-authz/usher/core/internal/value"
)

// This file turns roles on resources and custom roles into a list of plain roles, by
// which the walk then decides as it does for any subject.

// reading is a way to read custom roles. A request must be allowed under each.
type reading uint8

const (
	// asListed takes a custom role for its base only on the actions that it lists.
	asListed reading = iota
	// asBase takes it for its base on every action, so that the base's denies hold.
	asBase

	mostReadings = 2
)

// holdings is what a subject holds for one request, under one reading.
type holdings struct {
	defined definitions
	// list has the roles across the tenant, then those on the request's resource and on
	// what it lies in, and last the doubtful ones. question.held is made from all of it.
	list []Role
	// named is how many of list subject.roles has, besides customNames.
	named       int
	customNames []string

	doubts []doubt
	// certain is made from list without the doubtful roles. It is set only if there are doubts.
	certain roles.Held[Role]
}

// doubt is a role on some resources, where it cannot be told whether the request is about
// one of them: the link is not known yet, or what it holds is no id.
type doubt struct {
	role  string
	link  parents.Link
	ids   []string
	found value.Kind
}

var spareHoldings = sync.Pool{New: func() any { return new(holdings) }}

// hasPlainRoles reports whether q.held, as moveTo leaves it, has all the roles that count.
func (q *question) hasPlainRoles() bool {
	return q.req.Subject.ResourceRoles == nil && !q.held.HasCustomName()
}

// decideByPolicy decides a request whose tenant and names are settled. direct is what
// the index has ready for the action, if anything.
func (q *question) decideByPolicy(direct []entry, try matcher) Decision {
	if q.hasPlainRoles() {
		return q.walkAction(direct, try)
	}
	h := spareHoldings.Get().(*holdings)
	decision := q.decideByReadings(h, direct, try)
	q.holdings = nil
	q.held = roles.Held[Role]{} // it was made from h
	spareHoldings.Put(h)
	return decision
}

// decideByReadings leaves in q.reading the reading whose decision it returns.
func (q *question) decideByReadings(h *holdings, direct []entry, try matcher) Decision {
	readings, err := q.findDefinitions(h)
	if err != nil {
		return q.refusal(CauseInvalidRequest, err)
	}
	q.hold(h, asListed)
	decision := q.walkHoldings(direct, try)
	if !decision.Allowed || readings == 1 {
		return decision
	}
	q.hold(h, asBase)
	if byBase := q.walkHoldings(direct, try); !byBase.Allowed {
		return byBase
	}
	q.reading = asListed
	return decision
}

func (q *question) walkHoldings(direct []entry, try matcher) Decision {
	if try == nil && q.hasDoubts() {
		// The matcher of a check takes every role for certain.
		return q.walkAction(direct, func(c *candidate) match { return q.matchFully(c, nil) })
	}
	return q.walkAction(direct, try)
}

// underEachReading returns q as each reading takes it, for the questions that do more
// than walk the rules once. The error says that a custom role cannot be understood.
func (q *question) underEachReading() ([]*question, error) {
	q.moveTo(q.req.Tenant)
	if q.hasPlainRoles() {
		return []*question{q.clone()}, nil
	}
	var found holdings
	readings, err := q.findDefinitions(&found)
	if err != nil {
		return nil, err
	}
	questions := make([]*question, readings)
	for i := range questions {
		questions[i] = q.clone()
		questions[i].hold(&holdings{defined: found.defined}, reading(i))
	}
	return questions, nil
}

// findDefinitions sets h.defined, and returns how many readings there are: two if a
// custom role counts in the tenant.
func (q *question) findDefinitions(h *holdings) (readings int, err error) {
	h.defined = nil
	onResources := q.req.Subject.ResourceRoles.customIn(q.req.Tenant)
	if !q.held.HasCustomName() && onResources[0] == nil && onResources[1] == nil {
		return 1, nil
	}
	h.defined = q.definitions()
	readings = 1
	for _, assigned := range [...][]Role{q.req.Subject.Roles, onResources[0], onResources[1]} {
		for _, role := range assigned {
			if !roles.CountsIn(role, q.req.Tenant) || !roles.IsCustom(role.Name) {
				continue
			}
			switch {
			case h.defined.of(role) != nil:
				readings = mostReadings
			case q.bases == nil:
				// The policy offers no base, so this is an ordinary role.
			case role.Tenant == "":
				return 0, fmt.Errorf("custom role %.200q is assigned with no tenant", role.Name)
			default:
				return 0, fmt.Errorf("custom role %.200q is not defined in tenant %.200q", role.Name, role.Tenant)
			}
		}
	}
	return readings, nil
}

// definitions returns the custom roles of the request's tenant. It reads them once, so that
// an edit cannot come between two readings, two actions or two passes over the rules.
func (q *question) definitions() definitions {
	if q.definedIn != q.req.Tenant {
		q.defined = q.customRoles.in(q.req.Tenant)
		q.definedIn = q.req.Tenant
	}
	return q.defined
}

// hold fills h for the request, under a reading, and makes q decide by it.
func (q *question) hold(h *holdings, under reading) {
	q.releaseRoleNames()
	q.holdings = h
	q.reading = under
	h.list = h.list[:0]
	h.customNames = h.customNames[:0]
	h.doubts = h.doubts[:0]

	q.holdAcrossTenant()
	if q.req.Subject.ResourceRoles != nil {
		q.holdAlong(parents.Own(q.req.Resource.Type))
		for _, link := range q.parents.Of(q.req.Resource.Type) {
			q.holdAlong(link)
		}
	}
	if len(h.doubts) > 0 {
		h.certain.Resolve(q.roles, h.list, "", q.logUnknownRole)
		for i := range h.doubts {
			h.list = append(h.list, Role{Name: h.doubts[i].role})
		}
	}
	q.held.Resolve(q.roles, h.list, "", q.logUnknownRole)
}

func (q *question) holdAcrossTenant() {
	h := q.holdings
	// Read as listed, a custom role is in subject.roles by its own name, and its base is not.
	keepsOwnName := func(role Role) bool { return q.reading == asListed && h.defined.of(role) != nil }
	for _, role := range q.req.Subject.Roles {
		if !roles.CountsIn(role, q.req.Tenant) {
			continue
		}
		if keepsOwnName(role) {
			h.customNames = append(h.customNames, role.Name)
		} else {
			q.holdRole(role)
		}
	}
	h.named = len(h.list)
	for _, name := range h.customNames {
		q.holdRole(Role{Name: name, Tenant: q.req.Tenant})
	}
}

// holdAlong adds the roles on the resources that a link leads to.
func (q *question) holdAlong(link parents.Link) {
	onType := q.req.Subject.ResourceRoles.index.On(link.Type)
	if onType == nil {
		return
	}
	var found value.Value
	if !q.unknown.Hides(link.Path) {
		if id, ok := q.readParentText(link); ok {
			onType.ByID.FindText(id, q.holdRole)
			return
		}
		found = q.read(link.Path)
		if onType.ByID.Find(&found, q.holdRole) {
			return
		}
	}
	for _, spreads := range onType.Spreads.In(q.req.Tenant) {
		for _, spread := range spreads {
			if name := q.countsAs(spread.Assignment); name != "" {
				q.holdings.doubts = append(q.holdings.doubts, doubt{role: name, link: link, ids: spread.IDs, found: found.Kind})
			}
		}
	}
}

// readParentText is a short cut for a link that is a top-level attribute and a plain string.
func (q *question) readParentText(link parents.Link) (id string, ok bool) {
	if link.Path.Root != attrpath.ResourceAttrs || len(link.Path.Keys) != 1 {
		return "", false
	}
	return value.ReadText(q.req.Resource.Attrs, &link.Path.Keys[0])
}

func (q *question) holdRole(role Role) {
	if name := q.countsAs(role); name != "" {
		q.holdings.list = append(q.holdings.list, Role{Name: name})
	}
}

// countsAs returns the role that an assignment counts as for this request, or "".
func (q *question) countsAs(role Role) string {
	if !roles.CountsIn(role, q.req.Tenant) {
		return ""
	}
	custom := q.holdings.defined.of(role)
	switch {
	case custom == nil:
		return role.Name
	case q.reading == asBase:
		return custom.Base
	case q.bases[custom.Base] != nil && custom.lists(q.req.Action):
		return custom.Base
	default:
		return ""
	}
}

func (q *question) hasDoubts() bool { return q.holdings != nil && len(q.holdings.doubts) > 0 }

// isInDoubt reports whether q.held, which has the wanted roles, does so only by a doubtful one.
func (q *question) isInDoubt(wanted *roles.Wanted) bool {
	return q.hasDoubts() && !q.holdings.certain.Has(wanted)
}

// doubtAbout returns the doubt on which it depends whether a rule that is in scope
// applies, or nil.
func (q *question) doubtAbout(r *rule) *doubt {
	for _, wanted := range [...]*roles.Wanted{&r.policy.targetRoles, &r.roles} {
		if !q.isInDoubt(wanted) {
			continue
		}
		for i := range q.holdings.doubts {
			if d := &q.holdings.doubts[i]; q.roles.Gives(d.role, wanted) {
				return d
			}
		}
	}
	return nil
}

// namesOfRoles returns subject.roles: the sorted names of the roles that are held across
// the tenant. It uses the memory of buffer.
func (q *question) namesOfRoles(buffer []string) []string {
	h := q.holdings
	if h == nil {
		return q.held.Names(buffer[:0])
	}
	var across roles.Held[Role]
	across.Resolve(q.roles, h.list[:h.named], "", q.logUnknownRole)
	return across.Names(append(buffer[:0], h.customNames...))
}
