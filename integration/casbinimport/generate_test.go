package casbinimport_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/casbinimport"
)

// The values of rows and requests. They are few, so that they often meet.
var (
	people    = []string{"ann", "bob", "7", "root", "admin", "staff", "banned"}
	tenants   = []string{"acme", "acme.eu", "globex"}
	paths     = []string{"doc", "doc.pdf", "/a", "/a/1", "/a/1/b", "/a/1?q=/", "/v1.0", "/v1x0", "/a/\n", "*"}
	methods   = []string{"GET", "PUT", "FORGET", "*"}
	addresses = []string{"10.0.0.1", "10.1.0.1", "::ffff:10.0.0.1", "2001:db8::1", "192.168.0.1"}
	networks  = []string{"10.0.0.0/8", "10.0.0.9/16", "10.0.0.1", "::/0", "2001:db8::/32", "::ffff:10.1.0.0/112"}

	pathPatterns   = []string{"doc", "doc", "doc.pdf", "/a", "/a/*", "/a/:id", "/a/{id}", "/a/*/b", "/v1.0", "/*", "d*"}
	methodPatterns = []string{"GET", "GET", "PUT", "GET|PUT", "^(GET|PUT)$", ".*", "^G"}
	textFunctions  = []string{"keyMatch", "keyMatch2", "keyMatch3", "keyMatch4", "keyMatch5", "regexMatch", "globMatch", "mine"}
	rowRules       = []string{"true", "r.who.Age >= 18", `r.act != 'PUT' && r.who.Admin`, "r.doc.Owner == p.sub || r.sub == 'root'"}
)

// generator makes one model, its rows, and requests for it.
type generator struct {
	*rand.Rand
	// carriesRole says that r.sub is a role's name.
	carriesRole, hasDomains, hasAttributes bool
}

func newGenerator(seed uint64) generator {
	g := generator{Rand: rand.New(rand.NewPCG(seed, 1))}
	g.carriesRole, g.hasDomains, g.hasAttributes = g.oneIn(5), g.oneIn(2), g.oneIn(3)
	return g
}

func (g generator) oneIn(n int) bool           { return g.IntN(n) == 0 }
func (g generator) pick(list ...string) string { return list[g.IntN(len(list))] }

func (g generator) quoted(list []string) string {
	quote := g.pick(`"`, `'`)
	return quote + strings.ReplaceAll(g.pick(list...), "\n", "") + quote
}

func (g generator) source() casbinimport.Source {
	policy, graph := "sub, dom, obj, act, ip, rule", "_, _"
	if g.hasDomains {
		graph = "_, _, _"
	}
	hasEffect, hasPriority := !g.oneIn(4), g.oneIn(3)
	if hasEffect {
		policy += ", eft"
	}
	if hasPriority {
		policy += ", priority"
	}
	matcher := g.matcher()
	source := casbinimport.Source{
		Model: fmt.Sprintf("[request_definition]\nr = sub, dom, obj, act, ip, name, who, doc\n[policy_definition]\np = %s\n"+
			"[role_definition]\ng = %s\ng2 = _, _\n[policy_effect]\ne = %s\n[matchers]\nm = %s\n", policy, graph, g.pick(effects...), matcher),
		Fields: map[string]string{"ip": "env.ip", "name": "resource.id", "who": "subject.id", "doc": "resource.id"},
		Funcs:  map[string]string{"mine": "keyMatch2"},
		Rows:   g.links(strings.Contains(matcher, "keyMatch(r.dom, p.dom)")),
	}
	if g.carriesRole {
		source.Fields["sub"] = "subject.roles"
	}
	for range g.IntN(12) {
		row := []string{
			"p", g.pick(people...), g.pick(g.pick(tenants...), "acme", "*", "acme*", ""),
			g.pick(pathPatterns...), g.pick(methodPatterns...), g.pick(networks...), g.pick(rowRules...),
		}
		if g.oneIn(60) {
			row[3+g.IntN(2)] = g.pick("*", "") // no regular expression, and one that matches all
		}
		if hasEffect {
			row = append(row, g.pick("allow", "allow", "deny"))
		}
		if hasPriority {
			row = append(row, fmt.Sprint(g.IntN(4)))
		}
		source.Rows = append(source.Rows, row)
	}
	return source
}

func (g generator) links(hasDomainPatterns bool) [][]string {
	domains := tenants
	if hasDomainPatterns {
		domains = slices.Concat(tenants, []string{"*", g.pick("*", "*", "acme*")})
	}
	var rows [][]string
	isEverywhere := g.oneIn(3)
	for range g.IntN(9) {
		link := []string{"g", g.pick(people...), g.pick(people[4:]...)}
		switch {
		case !g.hasDomains:
			rows = append(rows, link)
		case isEverywhere:
			for _, tenant := range tenants {
				rows = append(rows, slices.Concat(link, []string{tenant}))
			}
		default:
			rows = append(rows, append(link, g.pick(domains...)))
		}
	}
	for range g.IntN(5) {
		rows = append(rows, []string{"g2", g.pick(paths[:5]...), g.pick(pathPatterns[:5]...)})
	}
	return rows
}

// matcher is often shaped as real ones are, with a part for each field, and otherwise anything.
func (g generator) matcher() string {
	if g.oneIn(2) {
		return g.expression(3)
	}
	parts := []string{g.pick(g.roleTest(), g.roleTest(), "r.sub == p.sub", "("+g.roleTest()+" || "+g.term()+")"), g.pathTest()}
	if g.hasDomains {
		parts = append(parts, g.pick("r.dom == p.dom", "keyMatch(r.dom, p.dom)", `(p.dom == r.dom || p.dom == "*")`, "true"))
	}
	if g.oneIn(2) {
		parts = append(parts, "("+g.expression(1)+")")
	}
	g.Shuffle(len(parts), func(i, j int) { parts[i], parts[j] = parts[j], parts[i] })
	return strings.Join(parts, " && ") + g.pick("", "", " || "+g.term())
}

func (g generator) expression(depth int) string {
	if depth == 0 {
		return g.term()
	}
	switch g.IntN(8) {
	case 0:
		return "!(" + g.expression(depth-1) + ")"
	case 1:
		return "(" + g.expression(depth-1) + ")" + g.pick("", "", " == false", " != false")
	case 2:
		return g.term()
	default:
		return g.expression(depth-1) + g.pick(" && ", " || ") + g.expression(depth-1)
	}
}

func (g generator) term() string {
	if g.hasAttributes && g.oneIn(2) {
		return g.attributeTest()
	}
	equal, not := g.pick(" == ", "==", " != "), g.pick("", "", "!")
	return g.pick(
		not+g.roleTest(), not+g.roleTest(), not+g.pathTest(),
		"r.sub"+equal+g.pick("p.sub", g.quoted(people), "r.name"),
		g.pick("p.obj", g.quoted(paths), "r.name", "r.act")+equal+"r.obj",
		"r.act"+equal+g.pick("p.act", g.quoted(methods)),
		"r.dom"+equal+g.pick("p.dom", g.quoted(tenants), `""`, "r.name"),
		g.pick("p.act"+equal+g.quoted(methodPatterns), "p.dom"+equal+`"*"`, "p.sub < 'c'", "1 <= 2", "false"),
		"r.act in ("+g.pick(g.quoted(methods), "p.act, "+g.quoted(methods), "'GET', 'PUT', r.obj")+")",
		g.pick("r.sub", "p.sub", "r.name")+" in ("+g.quoted(people)+", "+g.quoted(people)+")",
		not+"regexMatch(r.act, p.act)",
		"r.act "+g.pick("=~ p.act", "!~ '^G'"),
		not+g.pick(textFunctions...)+g.pick("(r.name, p.obj)", "(r.sub, 'a*')", "(p.obj, '/a/*')", "(r.obj, p.obj + '/*')"),
		not+g.pick("keyMatch", "globMatch")+"(r.dom, p.dom)",
		not+"ipMatch(r.ip, "+g.pick("p.ip", g.quoted(networks))+")",
	)
}

func (g generator) pathTest() string {
	return g.pick("(r.obj == p.obj)", "g2(r.obj, p.obj)", g.pick(textFunctions...)+"(r.obj, p.obj)", g.pick(textFunctions...)+"(r.obj, p.obj)")
}

func (g generator) roleTest() string {
	sides := g.pick("r.sub, p.sub", "r.sub, p.sub", "r.sub, "+g.quoted(people))
	if g.oneIn(6) {
		sides = g.pick("p.sub, r.sub", "r.sub, r.name", "r.name, r.sub", "r.name, p.sub", "p.sub, 'admin'")
	}
	if g.hasDomains {
		sides += ", " + g.pick("r.dom", "r.dom", "r.dom", "r.dom", "p.dom", "'acme'", "r.name")
	}
	return "g(" + sides + ")"
}

func (g generator) attributeTest() string {
	equal, order, not := g.pick(" == ", " != "), g.pick(" < ", " <= ", " > ", " >= "), g.pick("", "!")
	return g.pick(
		"r.doc.Owner"+equal+g.pick("r.sub", "p.sub", "r.who.Name", "r.dom", "r.doc.Meta.By"),
		"r.doc.Meta.By"+equal+"'ann'",
		"r.who.Age"+g.pick(order, equal)+g.pick("18", "17.5", "-1", "r.doc.Level"),
		"18"+order+"r.doc.Level",
		not+"r.who.Admin",
		"r.who.Admin"+equal+g.pick("true", "false"),
		not+"("+g.pick("r.sub", "p.sub", "'ann'", "r.who.Name", "r.dom")+" in r.doc.Readers)",
		"r.who.Name in ('ann', p.sub)",
		"r.who.Age in (17, 18)",
		not+g.pick(textFunctions...)+"(r.doc.Owner, "+g.pick("'a*'", "'.*'", "p.sub")+")",
		not+"g("+g.pick("r.doc.Owner, p.sub", "r.sub, r.doc.Owner")+", r.dom)",
		not+"eval(p.rule)",
	)
}

// question is one request in the forms of both systems.
type question struct {
	casbin []any
	usher  authz.Request
	// mayDenyMore says that it has no subject, or a value of the wrong kind.
	mayDenyMore bool
}

func (g generator) question(roles map[string][]authz.Role) question {
	sub, dom := g.pick(people...), g.pick(g.pick(tenants...), g.pick(tenants...), g.pick("", "*", "other"))
	obj, act, ip := g.pick(paths...), g.pick(methods...), g.pick(addresses...)
	name := g.pick(g.pick(people...), g.pick(paths...), g.pick("", "acme"))
	who := map[string]any{"Name": g.pick(people...), "Age": 16 + g.IntN(4), "Admin": g.oneIn(2)}
	doc := map[string]any{
		"Owner": g.pick(g.pick(people...), g.pick(people...), g.pick("", "acme")), "Level": 17 + float64(g.IntN(3))/2,
		"Readers": []any{g.pick(people...), g.pick("", "ann", "acme")}[:g.IntN(3)], "Meta": map[string]any{"By": g.pick(people...)},
	}
	var q question
	for range g.IntN(3) * g.IntN(2) {
		object, key := doc, g.pick("Owner", "Level", "Readers", "Meta")
		if g.oneIn(2) {
			object, key = who, g.pick("Name", "Age", "Admin")
		}
		switch g.IntN(8) {
		case 0, 1, 2:
			delete(object, key)
		case 3, 4:
			object[key] = nil
		case 5:
			ip = g.pick("", "10.0.0", "010.0.0.1", "fe80::1%eth0", "2001:db8::1%eth0")
		case 6:
			object[key] = []any{"ann", 3, true, []any{"ann"}}[g.IntN(4)]
			q.mayDenyMore = true
		default:
			sub = ""
			q.mayDenyMore = true
		}
	}
	subject := authz.Subject{ID: sub, Roles: roles[sub], Attrs: who}
	if g.carriesRole && sub != "" {
		subject.ID, subject.Roles = "someone", []authz.Role{{Name: sub}}
	}
	q.casbin = []any{sub, dom, obj, act, ip, name, who, doc}
	q.usher = authz.Request{
		Subject: subject, Tenant: dom, Action: act, Env: authz.Attrs{"ip": ip},
		Resource: authz.Resource{Type: obj, ID: name, Attrs: doc},
	}
	return q
}
