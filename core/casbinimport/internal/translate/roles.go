package translate

import (
	"regexp"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/casbinimport/internal/logic"
	"github.com/usher-authz/usher/core/casbinimport/internal/rolegraph"
	"github.com/usher-authz/usher/core/casbinimport/internal/syntax"
	"github.com/usher-authz/usher/core/casbinimport/internal/textset"
	"github.com/usher-authz/usher/core/cond"
)

// rolesGraph is the one graph that may become Usher's roles.
const rolesGraph = "g"

// question is a call of g, g2 and so on for one row. Each side is a text or a field.
type question struct {
	graph                *rolegraph.Graph
	member, role, domain side
}

type side struct {
	field logic.Field
	text  string
}

func (s side) isField() bool { return s.field.Path != "" }

func (s side) within(set textset.Set) *logic.Formula {
	if s.isField() {
		return logic.In(s.field, set)
	}
	return logic.Const(set.Has(s.text))
}

// side returns the text of an operand if the row or a fact gives it, and otherwise its field.
func (r *row) side(o operand) side {
	if o.text != nil {
		return side{text: o.text(r)}
	}
	if i := slices.IndexFunc(r.facts, func(f fact) bool { return f.field == o.field }); i >= 0 {
		return side{text: r.facts[i].text(r)}
	}
	return side{field: o.field}
}

func (t *translator) graph(name string) *rolegraph.Graph {
	if t.graphs[name] == nil {
		t.graphs[name] = rolegraph.New(t.report, t.rows[name], t.model.HasDomainPatterns)
	}
	return t.graphs[name]
}

// link compiles a call of g, g2 and so on. A question about the subject, in the request's
// tenant, becomes one about its roles. Any other is answered now, with lists of names.
func (c compiler) link(n *syntax.Node) test {
	args, ok := c.texts(n)
	if !ok {
		return never
	}
	if len(args) != 2 && len(args) != 3 {
		c.refuse(n, "%s takes a member, a role and perhaps a domain", n.Name)
		return never
	}
	width := c.model.Graphs[n.Name]
	if len(args) != width {
		c.report.Warn(c.pos, "a call does not fit its role definition: Casbin ignores a domain under g = _, _, and without one uses the empty domain under g = _, _, _")
	}
	domain := fixedText(rolegraph.Everywhere)
	if width == 3 && len(args) == 3 {
		domain = args[2]
	}
	graph := c.graph(n.Name)
	if n.Name == rolesGraph && domain.text != nil && !domain.isOfRow {
		graph.NoteNamedDomain(domain.text(nil))
	}
	isAboutSubject := n.Name == rolesGraph && args[0].field == logic.SubjectID && !c.fields.carriesRole()
	return c.reading(func(r *row) *logic.Formula {
		q := question{graph: graph, member: r.side(args[0]), role: r.side(args[1]), domain: r.side(domain)}
		isInTenant := width == 2 || q.domain == r.side(operand{field: logic.Tenant})
		if isAboutSubject && isInTenant && q.member.isField() && graph.CanBeRoles() {
			return c.holdsRole(r, q, args[1].isOfRow)
		}
		return c.listed(r, q)
	}, readsOf(logic.String, args...)...)
}

func (c compiler) holdsRole(r *row, q question, isOfRow bool) *logic.Formula {
	c.hasRoles = true
	use := rolegraph.Use{Role: q.role.text, Domain: q.domain.text}
	if strings.Contains(use.Domain, "*") {
		use.Domain = rolegraph.Everywhere // no role can be assigned in such a tenant
	}
	if q.role.isField() || q.graph.IsRole(use.Role) {
		c.uses = append(c.uses, use)
	}
	switch {
	case q.role.isField():
		isHeld := logic.HeldRoles.Satisfies(func(role string) cond.Cond { return cond.Eq(role, cond.Ref(q.role.field.Path)) })
		return logic.Any(logic.Test(isHeld, logic.Read{Field: q.role.field, Need: logic.String}), c.equalSides(r, q))
	case q.graph.IsRole(use.Role):
		return logic.In(logic.HeldRoles, textset.Of(use.Role))
	case use.Role != "" && !q.graph.IsMember(use.Role):
		pos := c.pos
		if isOfRow {
			pos = r.Pos
		}
		r.report.Warn(pos, "no g line names this subject, so it is read as a user's id; if it is a role, give it a member and import again, "+
			"or add --field "+c.fields.readAs[logic.SubjectID.Path]+"=subject.roles if your code passes the role to Casbin")
	}
	return logic.In(logic.SubjectID, textset.Of(use.Role))
}

// equalSides holds when the member is the role itself, which needs no g line.
func (c compiler) equalSides(r *row, q question) *logic.Formula {
	switch {
	case !q.role.isField():
		return q.member.within(textset.Of(q.role.text))
	case !q.member.isField():
		return q.role.within(textset.Of(q.member.text))
	default:
		return c.equalFields(r, q.member.field, q.role.field)
	}
}

func (c compiler) listed(r *row, q question) *logic.Formula {
	if answer, ok := c.answers[q]; ok {
		return answer
	}
	answer := c.equalSides(r, q)
	if !q.domain.isField() {
		answer = logic.Any(answer, c.throughLinks(r, q, q.domain.text))
	} else {
		choices := []*logic.Formula{answer}
		for _, domain := range q.graph.Domains() {
			choices = append(choices, logic.All(c.throughLinks(r, q, domain), q.domain.within(q.graph.Extent(domain))))
		}
		answer = logic.Any(choices...)
	}
	if q.member.isField() || q.role.isField() {
		r.report.Warn(c.pos, "the lines of a role definition are written into the rules as lists of names, since Usher's roles cannot hold them; after a change to those lines, import again")
	}
	c.answers[q] = answer
	return answer
}

// throughLinks holds when g lines lead from the member to the role in one domain.
func (c compiler) throughLinks(r *row, q question, domain string) *logic.Formula {
	if c.report.Full() {
		return logic.False
	}
	if q.member.isField() && q.role.isField() {
		var choices []*logic.Formula
		for _, member := range q.graph.AllMembers() {
			one := question{graph: q.graph, member: side{text: member}, role: q.role}
			choices = append(choices, logic.All(q.member.within(textset.Of(member)), c.throughLinks(r, one, domain)))
		}
		return logic.Any(choices...)
	}
	var names *logic.Formula
	if q.member.isField() {
		names = q.member.within(textset.Of(q.graph.MembersOf(q.role.text, domain)[1:]...))
	} else {
		names = q.role.within(textset.Of(q.graph.RolesOf(q.member.text, domain)[1:]...))
	}
	c.report.Grow(r.Pos, names.Size)
	return names
}

// roleLike finds numbers, and the words that roles are usually called by.
var roleLike = regexp.MustCompile(`(?i)^\d+$|role|admin|super|(^|[^a-z])(guest|anonymous|user|member|owner|manager|editor|viewer|reader|writer|operator|staff|common|dev|developer|ops)s?$`)

// checkUser warns of a name that r.sub == p.sub takes for a user's id, if it looks like a role.
func (c compiler) checkUser(r *row, name string) {
	field := c.fields.readAs[logic.SubjectID.Path]
	if _, isChosen := c.fields.given[field]; !isChosen && roleLike.MatchString(name) {
		r.report.Warn(r.Pos, "this name looks like a role, but is read as a user's id; if your code passes a role to Casbin, add --field "+
			field+"=subject.roles, and otherwise --field "+field+"=subject.id")
	}
}
