// Package rolegraph answers for g lines as Casbin's role manager does, and turns
// them into Usher's roles and assignments.
package rolegraph

import (
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/casbinimport/internal/report"
	"github.com/usher-authz/usher/core/casbinimport/internal/table"
	"github.com/usher-authz/usher/core/casbinimport/internal/textset"
)

// maxLinks is how many g lines in a row Casbin follows.
const maxLinks = 10

// Everywhere is the domain of a link that holds in all. In a graph without domains, every link has it.
const Everywhere = ""

type link struct {
	member, role, domain string
	pos                  authz.Position
}

// place is a user or a role in a domain.
type place struct{ name, domain string }

// Graph holds the lines of one of g, g2 and so on. Casbin does not tell users from
// roles: here a role is whatever has a member.
type Graph struct {
	links            []link
	roles, members   map[place][]string
	isRole, isMember map[string]bool
	// domains are those of the links, and patterns those of them that stand for many.
	domains, patterns []string
	isStarMeant       bool
}

// New reads the rows. With hasPatterns, their domains are patterns for keyMatch.
func New(r *report.Report, rows []table.Row, hasPatterns bool) *Graph {
	g := &Graph{roles: map[place][]string{}, members: map[place][]string{}, isRole: map[string]bool{}, isMember: map[string]bool{}}
	seen := map[string]bool{}
	for _, row := range rows {
		l := readLink(r, row, hasPatterns)
		g.links = append(g.links, l)
		member, role := place{l.member, l.domain}, place{l.role, l.domain}
		g.roles[member] = append(g.roles[member], l.role)
		g.members[role] = append(g.members[role], l.member)
		g.isMember[l.member] = true
		g.isRole[l.role] = true
		if seen[l.domain] {
			continue
		}
		seen[l.domain] = true
		g.domains = append(g.domains, l.domain)
		if hasPatterns && strings.Contains(l.domain, "*") {
			g.patterns = append(g.patterns, l.domain)
		}
	}
	return g
}

func readLink(r *report.Report, row table.Row, hasPatterns bool) link {
	for _, value := range row.Values {
		r.CheckName(row.Pos, value)
	}
	l := link{member: row.Values[0], role: row.Values[1], domain: Everywhere, pos: row.Pos}
	if len(row.Values) > 2 {
		l.domain = row.Values[2]
	}
	if hasPatterns && strings.HasPrefix(l.domain, "*") {
		l.domain = Everywhere
	}
	if looksLikePattern(l.member) || looksLikePattern(l.role) || (!hasPatterns && looksLikePattern(l.domain)) {
		r.Warn(row.Pos, "a name here looks like a pattern, and is imported as plain text; if your code calls AddNamedMatchingFunc or "+
			"AddNamedDomainMatchingFunc, those whom it matches lose this role, and so escape its denies")
	}
	return l
}

func looksLikePattern(name string) bool {
	return strings.ContainsAny(name, "*?[{(^") || strings.Contains(name, "/:") || strings.Contains(name, ".+")
}

// IsRole reports whether the name has a member.
func (g *Graph) IsRole(name string) bool { return g.isRole[name] }

// IsMember reports whether the name has a role.
func (g *Graph) IsMember(name string) bool { return g.isMember[name] }

// AllMembers lists the names that have a role.
func (g *Graph) AllMembers() []string {
	names := make([]string, len(g.links))
	for i, l := range g.links {
		names[i] = l.member
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Domains lists the domains of the links.
func (g *Graph) Domains() []string { return g.domains }

// Extent returns the domains of requests in which the links of one of [Graph.Domains] count.
func (g *Graph) Extent(domain string) textset.Set {
	switch {
	case domain == Everywhere:
		return textset.ForKeyMatch("*")
	case slices.Contains(g.patterns, domain):
		return textset.ForKeyMatch(domain)
	default:
		return textset.Of(domain)
	}
}

// RolesOf returns name, and then each role that it reaches in the domain.
func (g *Graph) RolesOf(name, domain string) []string { return g.reach(g.roles, name, domain) }

// MembersOf returns name, and then each name that reaches it in the domain.
func (g *Graph) MembersOf(name, domain string) []string { return g.reach(g.members, name, domain) }

func (g *Graph) reach(next map[place][]string, start, domain string) []string {
	domains := slices.Compact([]string{domain, Everywhere})
	for _, pattern := range g.patterns {
		if textset.ForKeyMatch(pattern).Has(domain) {
			domains = append(domains, pattern)
		}
	}
	found := []string{start}
	seen := map[string]bool{start: true}
	visited := 0
	for range maxLinks {
		frontier := found[visited:]
		visited = len(found)
		for _, name := range frontier {
			for _, domain := range domains {
				found = appendUnseen(found, seen, next[place{name, domain}])
			}
		}
	}
	return found
}

func appendUnseen(list []string, seen map[string]bool, names []string) []string {
	for _, name := range names {
		if !seen[name] {
			seen[name] = true
			list = append(list, name)
		}
	}
	return list
}
