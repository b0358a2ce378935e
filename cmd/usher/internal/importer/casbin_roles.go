package importer

import (
	"slices"

	"github.com/usher-authz/usher/core/authz"
)

const (
	// maxLinks is how many g lines in a row Casbin follows.
	maxLinks = 10
	// maxAssignments bounds the roles that are written out for all subjects together.
	maxAssignments = 2_000_000
)

// member is a user or a role in a domain, which is empty in a model without them.
type member struct{ name, domain string }

// roleGraph holds the g lines. Casbin does not tell users from roles: here a
// role is whatever has a member.
type roleGraph struct {
	*casbinPolicy
	isRole  map[string]bool
	parents map[member][]string
	// firsts holds, in order, the first line on which each name appears.
	firsts []link
	// domainsOf lists the domains in which a name has a role or, as a role, a rule.
	domainsOf map[string][]string
}

func newRoleGraph(c *casbinPolicy) *roleGraph {
	g := &roleGraph{casbinPolicy: c, isRole: map[string]bool{}, parents: map[member][]string{}, domainsOf: map[string][]string{}}
	named, placed := map[string]bool{}, map[member]bool{}
	place := func(m member) {
		if !placed[m] {
			placed[m], g.domainsOf[m.name] = true, append(g.domainsOf[m.name], m.domain)
		}
	}
	for _, l := range c.links {
		for _, name := range []string{l.member, l.role} {
			if !named[name] {
				named[name], g.firsts = true, append(g.firsts, link{member: name, line: l.line})
			}
		}
		m := member{l.member, l.domain}
		g.isRole[l.role], g.parents[m] = true, append(g.parents[m], l.role)
		place(m)
	}
	for _, p := range c.grants {
		if m := (member{name: p.parts[partSubject]}); g.isRole[m.name] {
			if c.linkFields == 3 {
				m.domain = p.parts[partDomain]
			}
			place(m)
		}
	}
	return g
}

// translate returns the roles, and who holds them. If the links between roles
// cannot be written as inherits, each subject is given all that it reaches.
func (g *roleGraph) translate() (roles []authz.RoleDef, subjects []authz.Subject) {
	inherits, obstacle := g.hierarchy()
	if obstacle != "" {
		g.warn(g.at(g.firstRoleLink()), obstacle+", so no role inherits another: data.yaml lists every role that a subject reaches")
	}
	total := 0
	for _, first := range g.firsts {
		name, pos := first.member, g.at(first.line)
		if g.isRole[name] {
			roles = append(roles, authz.RoleDef{Name: name, Inherits: inherits[name], Pos: pos})
		}
		subject := authz.Subject{ID: name}
		for _, domain := range g.domainsOf[name] {
			for _, role := range g.held(member{name, domain}, obstacle != "") {
				subject.Roles = append(subject.Roles, authz.Role{Name: role, Tenant: domain})
				g.spell(pos, &g.dataBytes, role, domain)
			}
		}
		total += len(subject.Roles)
		if total > maxAssignments {
			g.errorf(pos, tooManyAssignments, maxAssignments)
		}
		if g.failed() {
			return nil, nil
		}
		if subject.Roles == nil {
			continue
		}
		subjects = append(subjects, subject)
		if g.isRole[name] {
			g.warn(pos, "in Casbin a user named like a role has that role, so data.yaml lists each role as a subject too; delete those that are not users")
		}
	}
	return roles, subjects
}

func (g *roleGraph) firstRoleLink() int {
	return g.links[slices.IndexFunc(g.links, func(l link) bool { return g.isRole[l.member] })].line
}

// held returns the roles to assign to m: all that Casbin would find, or only
// those from which the rest are inherited.
func (g *roleGraph) held(m member, all bool) []string {
	switch {
	case !all && g.isRole[m.name]:
		return []string{m.name}
	case !all:
		return g.parents[m]
	}
	found, seen := []string{m.name}, map[string]bool{m.name: true}
	for links, next := 0, 0; links < maxLinks; links++ {
		for end := len(found); next < end; next++ {
			for _, parent := range g.parents[member{found[next], m.domain}] {
				if !seen[parent] {
					found, seen[parent] = append(found, parent), true
				}
			}
		}
	}
	if !g.isRole[m.name] {
		return found[1:]
	}
	return found
}

// hierarchy returns what each role inherits, or else why Usher's one hierarchy
// would not give Casbin's answers.
func (g *roleGraph) hierarchy() (inherits map[string][]string, obstacle string) {
	inherits = map[string][]string{}
	domains, count := map[string]bool{}, map[[2]string]int{}
	for _, l := range g.links {
		domains[l.domain] = true
		if g.isRole[l.member] && l.member != l.role {
			edge := [2]string{l.member, l.role}
			count[edge]++
			if count[edge] == 1 {
				inherits[l.member] = append(inherits[l.member], l.role)
			}
		}
	}
	if g.linkFields == 3 {
		for _, p := range g.grants {
			domains[p.parts[partDomain]] = true // a rule for every domain counts as one more
		}
	}
	for _, n := range count {
		if n < len(domains) {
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
