package casbinimport_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
)

func TestNamesStayPlainText(t *testing.T) {
	im := mustTranslate(t, file(aclModel, "p, ann, doc, read\np, bob, doc.pdf, read\np, cy, *, *\np, no, 007, a:*\np, *, file, read"))
	im.allows("ann read doc", "bob read doc.pdf", "cy * *", "no a:* 007", "* read file")
	im.denies("ann read doc.pdf", "ann read doc.", "bob read doc.pdf.old", "cy read doc", "no a:b 007", "no a:* 007.x", "ann read file", "* read file.x", "* read file.")
	im.warns("rows:3:1: a * here is plain text")
	if im.Roles != nil {
		t.Errorf("an ACL has no assignments:\n%v", im.Roles)
	}
}

func TestFollowsTenLinks(t *testing.T) {
	for _, links := range []int{9, 10, 11} {
		policy := fmt.Sprintf("p, n%d, doc, read\n", links)
		for i := range links {
			policy += fmt.Sprintf("g, n%d, n%d\n", i, i+1)
		}
		im := mustTranslate(t, file(rbacModel, policy))
		im.decides(links <= 10, "n0 read doc")
		im.allows("n1 read doc")
		if inherits := strings.Contains(im.yaml, "inherits"); inherits != (links <= 10) {
			t.Errorf("with %d links:\n%s", links, im.yaml)
		}
	}
}

func TestCycles(t *testing.T) {
	im := mustTranslate(t, file(rbacModel, "p, a, doc, read\ng, a, b\ng, b, a\ng, ann, b"))
	im.allows("ann read doc", "b read doc")
	im.warns("rows:2:1: roles inherit in a cycle")
}

func TestInheritanceStaysInItsDomain(t *testing.T) {
	im := mustTranslate(t, file(domainModel, `p, admin, acme, doc, read
p, admin, globex, doc, read
g, clerk, admin, acme
g, ann, clerk, acme
g, ann, clerk, globex`))
	im.allows("ann read doc acme")
	im.denies("ann read doc globex", "ann read doc")
	im.warns("rows:3:1: roles inherit differently")
}

func TestEffects(t *testing.T) {
	const lines = "p, staff, doc, read, allow\np, bob, doc, read, deny\ng, ann, staff\ng, bob, staff"
	for effect, allowed := range map[string]string{
		"some(where (p.eft == allow))":                                 "ann bob",
		"!some(where (p.eft == deny))":                                 "ann cy",
		"some(where (p.eft == allow)) && !some(where (p.eft == deny))": "ann",
		"priority(p.eft) || deny":                                      "ann bob",
	} {
		im := mustTranslate(t, file(withEffect(effectModel, effect), lines))
		for _, user := range []string{"ann", "bob", "cy"} {
			im.decides(strings.Contains(allowed, user), user+" read doc")
		}
	}
	numbered := edit(withEffect(effectModel, "priority(p.eft) || deny"), "p = sub", "p = priority, sub")
	im := mustTranslate(t, file(numbered, "p, 10, ann, doc, read, allow\np, 9, ann, doc, read, deny\np, 1, bob, doc, read, allow\np, 1, bob, doc, read, deny"))
	im.denies("ann read doc")
	im.allows("bob read doc")
}

func TestRowsThatCarryARole(t *testing.T) {
	const rows = "p, 888, /users, GET"
	im := mustTranslate(t, file(aclModel, rows))
	im.warns("rows:1:1: this name looks like a role, but is read as a user's id; if your code passes a role to Casbin, add --field sub=subject.roles")
	im.allows("888 GET /users")

	im = mustTranslate(t, file(aclModel, rows, "sub=subject.roles"))
	im.denies("888 GET /users")
	req := im.request("ann GET /users")
	req.Subject.Roles = []authz.Role{{Name: "9528"}, {Name: "888"}}
	im.checks(true, req)

	if im := mustTranslate(t, file(aclModel, rows, "sub=subject.id")); im.Warnings != nil {
		t.Errorf("the field was chosen, but there are warnings: %v", im.Warnings)
	}
}

func TestAnEmptyTableKeepsOnlyWhatNeedsNoRow(t *testing.T) {
	mustTranslate(t, file(rbacModel, "")).denies("ann read doc")
	for _, matcher := range []string{"true || eval(p.sub)", "!ipMatch(r.obj, p.obj)"} {
		mustTranslate(t, file(withMatcher(aclModel, matcher), "")).denies("ann read 10.0.0.1")
	}
	im := mustTranslate(t, file(edit(rbacModel, "p.act\n", "p.act || r.sub == 'root'\n"), ""))
	im.allows("root read doc")
	im.denies("ann read doc")
}

func TestKeyMatchOnDomainsAlsoAppliesToRoles(t *testing.T) {
	const rows = "p, admin, *, doc, read\ng, ann, admin, *\ng, bob, admin, acme\n"
	model := edit(domainModel, "r.dom == p.dom", "keyMatch(r.dom, p.dom)")
	im := mustTranslate(t, file(model, rows))
	im.allows("ann read doc globex", "bob read doc acme")
	im.denies("bob read doc globex")
	if got := im.Roles["ann"]; len(got) != 1 || got[0] != (authz.Role{Name: "admin"}) {
		t.Errorf("ann holds %v, want admin in every tenant", got)
	}

	im = mustTranslate(t, file(model, rows+"g, cy, admin, glo*"))
	im.allows("cy read doc globex", "ann read doc acme")
	im.denies("cy read doc acme")
	im.warns("written into the rules as lists of names")

	// Casbin looks for that very spelling.
	refuses(t, file(edit(model, "r.dom, p.dom", "r.dom,p.dom"), rows), "rows:2:1: the * in domain")
}

func TestAttributes(t *testing.T) {
	model := withMatcher(aclModel, `r.obj.Owner == r.sub.Name && !r.obj.Locked && r.obj.type != "x" && r.act == p.act`)
	im := mustTranslate(t, file(model, "p, a, b, edit", "sub.Name=subject.id", "obj.Owner=resource.ownerId"))
	for _, c := range []struct {
		attrs authz.Attrs
		want  bool
	}{
		{authz.Attrs{"ownerId": "ann", "Locked": false, "type": "y"}, true},
		{authz.Attrs{"ownerId": "ann", "Locked": false, "type": "x"}, false},
		{authz.Attrs{"ownerId": "bob", "Locked": false, "type": "y"}, false},
		{authz.Attrs{"ownerId": "ann", "Locked": true, "type": "y"}, false},
		{authz.Attrs{"ownerId": "ann", "Locked": nil, "type": "y"}, false},
		{authz.Attrs{"ownerId": "ann", "Locked": false}, false},
	} {
		req := im.request("ann edit doc")
		req.Resource.Attrs = c.attrs
		im.checks(c.want, req)
	}
	if len(im.Policy.Policies) != 1 {
		t.Errorf("the one rule needs every attribute, so no policy for errors is needed:\n%s", im.yaml)
	}
}

func TestAnIDThatIsTextEqualsNoNumber(t *testing.T) {
	im := mustTranslate(t, file(withMatcher(rbacModel, `g(r.sub, "admin") || r.sub == r.obj.Owner || r.sub in r.obj.Editors`), ""))
	for id, want := range map[any]bool{"42": true, 42: false} {
		req := im.request("42 edit doc")
		req.Resource.Attrs = authz.Attrs{"Owner": id, "Editors": []any{}}
		im.checks(want, req)
		req.Resource.Attrs = authz.Attrs{"Owner": "ann", "Editors": []any{id}}
		im.checks(want, req)
	}
}

func TestWhereCasbinFailsNothingIsAllowed(t *testing.T) {
	// Casbin reads the owner, and so fails, only if it comes to the left side first.
	mustTranslate(t, file(withMatcher(aclModel, `r.obj.Owner == r.sub || r.sub == "root"`), "")).denies("root read doc")
	mustTranslate(t, file(withMatcher(aclModel, `r.sub == "root" || r.obj.Owner == r.sub`), "")).allows("root read doc")
}

func TestPriorityKeepsOrderOnlyWhereItDecides(t *testing.T) {
	model := edit(withEffect(effectModel, "priority(p.eft) || deny"), "r.obj == p.obj", "keyMatch(r.obj, p.obj)")
	im := mustTranslate(t, file(model, `p, ann, /a, read, allow
p, ann, /b/secret, read, deny
p, ann, /c, read, allow
p, ann, /b/*, read, allow`))
	im.allows("ann read /a", "ann read /c", "ann read /b/open")
	im.denies("ann read /b/secret")
	if rules := im.Policy.Policies[0].Rules; len(rules) != 3 || fmt.Sprint(rules[0].Resources) != "[/a /c]" {
		t.Errorf("want /a and /c in the first of three rules:\n%s", im.yaml)
	}
}

func TestAnEmptyTableWarnsOfWhatItAllows(t *testing.T) {
	im := mustTranslate(t, file(withMatcher(aclModel, "r.sub == p.sub && keyMatch2(r.obj, p.obj) && regexMatch(r.act, p.act)"), ""))
	if len(im.Policy.Policies[0].Rules) > 0 || im.Warnings != nil {
		t.Errorf("want no rule and no warning, got %v and\n%s", im.Warnings, im.yaml)
	}
	im = mustTranslate(t, file(withMatcher(aclModel, "regexMatch(r.obj, p.obj)"), ""))
	im.allows("ann read doc")
	im.warns("model:8:1: there are no p lines, yet some requests are allowed")
}

func TestAStarDomainThatTheMatcherNames(t *testing.T) {
	model := withMatcher(domainModel, `(g(r.sub, p.sub, r.dom) || g(r.sub, p.sub, "*")) && r.dom == p.dom && r.obj == p.obj`)
	im := mustTranslate(t, file(model, "p, admin, acme, doc, read\np, admin, globex, doc, read\ng, ann, admin, *\ng, bob, admin, acme"))
	im.allows("ann read doc acme", "ann read doc globex", "bob read doc acme")
	im.denies("bob read doc globex", "ann read doc other")
}

func TestAnAddressWithAZoneIsDenied(t *testing.T) {
	for matcher, network := range map[string]string{"ipMatch(r.obj, p.obj)": "fe80::/10", "!ipMatch(r.obj, p.obj)": "10.0.0.0/8"} {
		im := mustTranslate(t, file(withMatcher(aclModel, matcher), "p, a, "+network+", b", "obj=env.ip"))
		for address, want := range map[string]bool{"fe80::1": true, "fe80::1%eth0": false} {
			req := im.request("ann read doc")
			req.Env = authz.Attrs{"ip": address}
			im.checks(want, req)
		}
	}
}

func TestWarnsWhereANilArgumentCouldBeAllowed(t *testing.T) {
	for _, c := range []struct {
		matcher, pattern string
		want             bool
	}{
		{"keyMatch(r.obj, p.obj)", "*", true},
		{"!keyMatch(r.obj, p.obj)", "a*", true},
		{"keyMatch(r.obj, p.obj)", "a*", false},
	} {
		im := mustTranslate(t, file(withMatcher(aclModel, c.matcher), "p, a, "+c.pattern+", b", "obj=env.team"))
		req := im.request("ann read doc")
		req.Env = authz.Attrs{"team": nil}
		im.checks(c.want, req)
		if im.hasWarning("always send env.team as text") != c.want {
			t.Errorf("%+v: the warnings are %v", c, im.Warnings)
		}
	}
}

func TestNamesStayExactBesideARowForEveryResource(t *testing.T) {
	model := edit(aclModel, "r.obj == p.obj", "keyMatch(r.obj, p.obj)")
	im := mustTranslate(t, file(model, "p, ann, doc, read\np, ann, file, read\np, bob, *, read"))
	im.allows("ann read doc", "bob read doc.pdf")
	im.denies("ann read doc.pdf")
}
