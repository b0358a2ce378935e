package importer

import (
	"strings"
	"testing"
)

const aclModel = `[request_definition]
r = sub, obj, act
[policy_definition]
p = sub, obj, act
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = r.sub == p.sub && r.obj == p.obj && r.act == p.act
`

var (
	rbacModel   = edit(aclModel, "r.sub == p.sub", "g(r.sub, p.sub)") + "[role_definition]\ng = _, _\n"
	domainModel = edit(rbacModel, "sub, obj", "sub, dom, obj", "_, _", "_, _, _", "p.sub)", "p.sub, r.dom) && r.dom == p.dom")
)

func edit(text string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(text) }

func casbin(model, policy string) Source {
	source := sourceOf(Casbin, policy)
	source.Model = File{Name: "model", Text: model}
	return source
}

func TestCasbinWritesDataOnlyForRoles(t *testing.T) {
	im := mustImport(t, casbin(rbacModel, "p, staff, doc, read\ng, ann, staff"))
	im.allows("ann read doc")
	im.denies("bob read doc")
	im.warns("source:2:1: in Casbin a user named like a role")

	if im := mustImport(t, casbin(aclModel, "p, ann, doc, read")); im.Data != nil {
		t.Errorf("an ACL has no assignments:\n%s", im.Data)
	}
	refuses(t, casbin(aclModel, "# only a comment"), "source: there is no rule to import")
}
