package rolegraph

import (
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/casbinimport/internal/report"
)

// maxAssignments bounds the roles that are written out for all subjects together.
const maxAssignments = 2_000_000

// Use is a role that some rule asks about in a domain, or [Everywhere].
type Use struct{ Role, Domain string }

// CanBeRoles reports whether each link holds in one tenant or in all, as Usher's roles do.
func (g *Graph) CanBeRoles() bool { return g.patterns == nil && !g.isStarMeant }

// NoteNamedDomain takes a domain that the matcher names, as in g(r.sub, p.sub, "*"). That
// shows that a * in the domain of a link is meant as plain text, though no tenant can have it.
func (g *Graph) NoteNamedDomain(domain string) {
	if strings.Contains(domain, "*") && slices.Contains(g.domains, domain) {
		g.isStarMeant = true
	}
}

// AsRoles returns the roles, and those that each subject holds. For every use, they
// give Casbin's answer. If the links between roles cannot be written as inherits,
// each subject is given all that it reaches.
func (g *Graph) AsRoles(r *report.Report, uses []Use) ([]authz.RoleDef, map[string][]authz.Role) {
	g.checkForStars(r)
	inherits, obstacle := g.hierarchy(uses)
	if obstacle != "" {
		first := slices.IndexFunc(g.links, func(l link) bool { return g.isRole[l.member] })
		r.Warn(g.links[first].pos, obstacle+", so no role inherits another: each subject is given every role that it reaches")
	}
	a := assigner{Graph: g, isFlat: obstacle != "", domainsOf: g.domainsByName(uses), withHierarchy: g.domainsWithHierarchy()}
	var defs []authz.RoleDef
	assigned := map[string][]authz.Role{}
	seen := map[string]bool{}
	total := 0
	for _, l := range g.links {
		for _, name := range appendUnseen(nil, seen, []string{l.member, l.role}) {
			roles := a.rolesFor(name)
			if roles != nil {
				assigned[name] = slices.Clip(roles)
			}
			if g.isRole[name] {
				defs = append(defs, authz.RoleDef{Name: name, Inherits: inherits[name], Pos: l.pos})
			}
			if g.isRole[name] && roles != nil {
				r.Warn(l.pos, "in Casbin a user named like a role has that role, so each role is listed as a subject too; delete those that are not users")
			}
			for _, role := range roles {
				r.Grow(l.pos, len(role.Name)+len(role.Tenant))
			}
			total += len(roles)
		}
		if total > maxAssignments {
			r.Errorf(l.pos, "the subjects hold more than the limit of %d roles in all", maxAssignments)
		}
		if r.Failed() {
			return nil, nil
		}
	}
	return defs, assigned
}

func (g *Graph) checkForStars(r *report.Report) {
	const message = "the * in %s %.100q is plain text in this model, and cannot be carried over; name each %[1]s that is meant"
	for _, l := range g.links {
		if strings.Contains(l.role, "*") {
			r.Errorf(l.pos, message, "role", l.role)
		}
		if strings.Contains(l.domain, "*") {
			r.Errorf(l.pos, message, "domain", l.domain)
		}
	}
}

// domainsByName lists the domains in which a name has a role or, as a role, a use.
func (g *Graph) domainsByName(uses []Use) map[string][]string {
	domains := map[string][]string{}
	seen := map[place]bool{}
	add := func(p place) {
		if !seen[p] {
			seen[p] = true
			domains[p.name] = append(domains[p.name], p.domain)
		}
	}
	for _, l := range g.links {
		add(place{l.member, l.domain})
	}
	for _, use := range uses {
		add(place{use.Role, use.Domain})
	}
	return domains
}

// domainsWithHierarchy lists the single domains in which some role has a role.
func (g *Graph) domainsWithHierarchy() []string {
	var domains []string
	seen := map[string]bool{Everywhere: true}
	for _, l := range g.links {
		if g.isRole[l.member] {
			domains = appendUnseen(domains, seen, []string{l.domain})
		}
	}
	return domains
}

type assigner struct {
	*Graph
	// isFlat says that no role inherits another.
	isFlat        bool
	domainsOf     map[string][]string
	withHierarchy []string
}

func (a assigner) rolesFor(name string) []authz.Role {
	domains := a.domainsOf[name]
	if slices.Contains(domains, Everywhere) {
		// What is held everywhere comes first, so that it is not repeated for each domain.
		domains = slices.Concat([]string{Everywhere}, domains)
	}
	if a.isFlat && a.roles[place{name, Everywhere}] != nil {
		// A role that is held everywhere may lead to others in any domain.
		domains = slices.Concat(domains, a.withHierarchy)
	}
	var roles []authz.Role
	isGiven := map[authz.Role]bool{}
	for _, domain := range domains {
		for _, held := range a.held(name, domain) {
			role := authz.Role{Name: held, Tenant: domain}
			if !isGiven[role] && !isGiven[authz.Role{Name: held}] {
				isGiven[role] = true
				roles = append(roles, role)
			}
		}
	}
	return roles
}

// held returns all the roles that Casbin would find, or only those from which the rest are inherited.
func (a assigner) held(name, domain string) []string {
	switch {
	case a.isFlat && a.isRole[name]:
		return a.RolesOf(name, domain)
	case a.isFlat:
		return a.RolesOf(name, domain)[1:]
	case a.isRole[name]:
		return []string{name}
	default:
		return a.roles[place{name, domain}]
	}
}

// hierarchy returns what each role inherits, or else why Usher's one hierarchy
// would not give Casbin's answers.
func (g *Graph) hierarchy(uses []Use) (inherits map[string][]string, obstacle string) {
	type edge struct{ member, role string }
	inherits = map[string][]string{}
	holdsIn := map[edge]map[string]bool{}
	domains := map[string]bool{}
	for _, l := range g.links {
		domains[l.domain] = true
		if !g.isRole[l.member] || l.member == l.role {
			continue
		}
		e := edge{l.member, l.role}
		if holdsIn[e] == nil {
			holdsIn[e] = map[string]bool{}
			inherits[l.member] = append(inherits[l.member], l.role)
		}
		holdsIn[e][l.domain] = true
	}
	for _, use := range uses {
		domains[use.Domain] = true
	}
	for _, some := range holdsIn {
		if !some[Everywhere] && len(some) < len(domains) {
			return nil, "roles inherit differently from one domain to another"
		}
	}
	heights := map[string]int{}
	for role := range inherits {
		if chainLength(role, inherits, heights, 0) >= maxLinks {
			return nil, "roles inherit in a cycle, or through more links than the 10 that Casbin follows"
		}
	}
	return inherits, ""
}

// chainLength returns the most links that lead on from role, or at least
// maxLinks if some chain through it is that long or a cycle.
func chainLength(role string, inherits map[string][]string, known map[string]int, depth int) int {
	length, ok := known[role]
	if ok {
		return length
	}
	if depth == maxLinks {
		return maxLinks
	}
	for _, parent := range inherits[role] {
		length = max(length, 1+chainLength(parent, inherits, known, depth+1))
		if length >= maxLinks {
			return length
		}
	}
	known[role] = length
	return length
}
