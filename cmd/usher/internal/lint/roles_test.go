package lint_test

import (
	"strings"
	"testing"

	"github.com/usher-authz/usher/cmd/usher/internal/lint"
	"github.com/usher-authz/usher/core/policyfile"
)

func TestFindingsOnParentsScopesAndConditions(t *testing.T) {
	const (
		inFolder = "parents: {doc: {folder: folderId}},"
		chain    = "parents: {doc: {folder: folderId}, folder: {drive: driveId}},"
		offered  = "roles: {a: {}, b: {inherits: [a], customizable: true}, c: {}},"
		hasA     = `when: subject.roles contains "a"`
	)
	typed := func(attribute string) string {
		return inFolder + "schema: {resources: {folder: {actions: [read]}, doc: {actions: [read]}, file: {actions: [read], attrs: {" + attribute + ": string}}}},"
	}
	for name, c := range map[string]struct{ policy, want string }{
		"a deny misses an ancestor":  {policy(chain, allow, deny+"roles: [b]"), "1:missing-parent"},
		"so does otherwise":          {policy(chain+"otherwise: deny, targets: {roles: [a]},", allow), "1:missing-parent"},
		"a deny on another type":     {policy(chain, allow, deny+"roles: [b], resources: [folder]"), "1:indirect-parent"},
		"a deny for everyone":        {policy(chain, allow, deny+"when: f()"), "1:indirect-parent"},
		"every ancestor is listed":   {policy("parents: {doc: {folder: f, drive: d}, folder: {folder: up, drive: d}},", allow, deny+"roles: [b]"), ""},
		"a subtype drops a parent":   {policy("parents: {doc: {folder: f}, doc.page: {book: b}},", allow, deny+"roles: [b]"), "1:missing-parent"},
		"a type with no entry":       {policy(typed("folderId"), allow, deny+"roles: [b]"), "1:missing-parent"},
		"and with no such attribute": {policy(typed("name"), allow, deny+"roles: [b]"), ""},
		"a misspelt type":            {policy("parents: {dcos: {folder: f}},", allow+"resources: [docs]"), "1:unused-parent"},
		"beside a deny for all":      {policy("parents: {dcos: {folder: f}},", allow+"resources: [docs]", deny+"roles: [b]"), "1:unused-parent"},
		"a deny under default allow": {policy(inFolder+"default: allow,", deny+"roles: [b], resources: [doc]"), "1:default-allow"},
		"rules for a subtype":        {policy(inFolder, allow+"resources: [doc.page]"), ""},
		"case of a parent's path":    {policy(inFolder, allow+"when: resource.folderID != 1"), "1:case-clash"},

		"roles, with parents":          {policy(inFolder, open+hasA), "2:subject-roles"},
		"roles, on another type":       {policy(inFolder, allow, open+"resources: [user], "+hasA), ""},
		"roles, with neither":          {policy("", open+hasA), ""},
		"roles, inherited by a base":   {policy(offered, open+"roles: ['*'], "+hasA), "2:subject-roles"},
		"roles, apart from the bases":  {policy(offered, allow+`when: subject.roles contains "c"`), ""},
		"roles, in a quantifier":       {policy(inFolder, allow+`when: "any(r in subject.roles: r == resource.needs)"`), "2:subject-roles"},
		"roles, in a named condition":  {policy(inFolder+`conditions: {isA: subject.roles contains "a"},`, open+"when: isA()"), "2:subject-roles"},
		"a tenant's own name":          {policy(offered, open+`roles: ['*'], when: 'subject.roles contains "custom:x"'`), "2:subject-roles"},
		"only on a resource":           {policy(inFolder, allow+`when: subject.roles not contains "a"`), "2:subject-roles"},
		"and with no sign of that":     {policy("", allow+`when: subject.roles not contains "a"`), "2:never-holds"},
		"a deny that such a role gets": {policy(inFolder, allow, deny+hasA), "3:subject-roles"},
		"a base that offers nothing":   {policy("roles: {a: {}, b: {customizable: true}},", allow, deny+"roles: [b]"), "1:empty-base"},

		"a scope for nothing":   {policy("scopes: {r: [read], w: ['edit:*']},", allow, "effect: deny, actions: ['edit:x']"), "1:unused-scope"},
		"a misspelt action":     {policy("scopes: {r: [read, raed]},", allow), "1:unused-scope"},
		"a scope by a pattern":  {policy("scopes: {w: ['*:edit']},", "effect: allow, roles: [a], actions: ['doc:*']"), ""},
		"an allow for actors":   {policy("", allow+"when: subject.actor is defined"), "2:actor-gains"},
		"a deny for actors":     {policy("", allow, deny+"when: subject.actor is defined"), ""},
		"a deny that fails":     {policy("", allow, deny+`when: subject.actor == "bot"`), "3:actor-gains"},
		"a deny that does not":  {policy("", allow, deny+`when: subject.actor is defined and subject.actor == "bot"`), ""},
		"the subject may, too":  {policy("", allow, allow+"when: subject.actor is defined"), ""},
		"an actor, in a list":   {policy("", allow+`when: "any(x in resource.agents: x.id == subject.actor)"`), "2:actor-gains"},
		"only fields differ":    {policy("", allow+"fields: [x]", allow+"fields: [y]"), "3:fields-differ"},
		"fields and more":       {policy("", allow+"fields: [x]", allow+"fields: [y], when: f()"), ""},
		"the same fields":       {policy("", allow+"fields: [x, y]", allow+"fields: [y, x]"), "3:duplicate"},
		"an unused condition":   {policy("conditions: {m: env.x == 1, n: m()},", allow), "1:unused-condition 1:unused-condition"},
		"used through another":  {policy("conditions: {m: env.x == 1, n: m()},", allow+`when: "any(x in env.l: n())"`), ""},
		"called in other case":  {policy("conditions: {mine: env.x == 1},", allow+"when: Mine()"), "1:unused-condition 2:case-clash"},
		"a name is no Go call":  {policy("conditions: {late: env.hour >= 22},", allow+"when: late() and env.hour < 6"), "2:never-holds"},
		"nor keeps anyone out":  {policy("conditions: {public: resource.public == true},", allow, open+"when: public()"), "3:open-to-outsiders"},
		"repeated under a name": {policy("conditions: {m: env.x == 1},", allow+"when: m()", allow+"when: env.x == 1"), "3:duplicate"},

		"equal quantifiers":     {policy("", allow+`when: "any(x in env.l: x > 1)"`, deny+`when: "any(y in env.l: y > 1)"`), "2:overridden"},
		"unequal quantifiers":   {policy("", allow+`when: "any(x in env.l: x > 1)"`, deny+`when: "all(x in env.l: x > 1)"`), ""},
		"a quantifier on null":  {policy("", allow+`when: "env.l is null and all(x in env.l: x > 1)"`), "2:never-holds"},
		"a variable is no word": {policy("", allow+`when: "any(x in env.l: subject.team == x)"`), ""},
		"a bare word inside":    {policy("", allow+`when: "any(x in env.l: x.state == open)"`), "2:bare-word"},
		"wrong kinds inside":    {policy("", allow+`when: "any(x in env.l: x.n > 'abc')"`), "2:always-fails"},
		"a mixed list inside":   {policy("", allow+`when: "any(x in env.l: x in ['a', 1])"`), "2:mixed-list"},
		"case inside":           {policy("", allow+`when: "any(x in env.l: x.userId == 1 or x.userID == 2)"`), "2:case-clash"},
		"missing inside":        {policy("lenient: true,", allow+`when: "any(x in env.l: x.revoked != true)"`), "2:missing-satisfies"},
		"a missing list":        {policy("lenient: true,", allow+`when: "not any(x in env.l: x == 1)"`), "2:missing-satisfies"},
		"nothing missing":       {policy("lenient: true,", allow+`when: "any(x in env.l: x.ok == true)"`), ""},
		"a member, in a list":   {policy("", allow, open+`when: "any(m in subject.memberships: m.org == tenant)"`), ""},
		"a member of nothing":   {policy("", allow, open+`when: "all(m in subject.memberships: m.org == tenant)"`), "3:open-to-outsiders"},
		"denied by all":         {policy("", open+"when: env.x == 1", deny+`when: "all(m in subject.memberships: m.org != tenant)"`), ""},
		"anyone, by a list":     {policy("", allow, open+`when: "any(t in resource.tags: t == 'public')"`), "3:open-to-outsiders"},
	} {
		if got := findings(t, "p.yaml", c.policy); got != c.want {
			t.Errorf("%s: found %q, want %q in\n%s", name, got, c.want, c.policy)
		}
	}
}

func TestAClaimSaysWhenItIsOnlyForRolesAcrossTheTenant(t *testing.T) {
	for text, isLimited := range map[string]bool{
		policy("", allow+`when: subject.roles not contains "a"`):   true,
		policy("", allow, deny+`when: subject.roles contains "a"`): true,
		policy("", allow+"priority: 1", deny+"roles: [a]"):         true, // the deny matches when the role's test fails
		policy("", allow, deny+"roles: [a]"):                       false,
		policy("", allow+"when: env.hour < 6 and env.hour >= 22"):  false,
	} {
		set, err := policyfile.Parse("p.yaml", []byte(text))
		if err != nil {
			t.Fatal(err)
		}
		found := check(t, set, lint.Options{}).Findings
		if len(found) != 1 || strings.Contains(found[0].Message, ", unless") != isLimited {
			t.Errorf("found %+v in\n%s", found, text)
		}
	}
}

func TestAFindingInsideAQuantifierNamesTheVariable(t *testing.T) {
	for inside, want := range map[string]string{
		"x.state == open":           `quote it: x.state == "open"`,
		"x.n > 'abc'":               `: x.n > "abc" fails`,
		"x.code in ['a', 1]":        "compares x.code with",
		"x.code in ['a', null]":     "test x.code is null",
		"x.revoked != true":         "require x.revoked is defined",
		"any(y in x.l: y.n > true)": ": y.n > true fails",
	} {
		text := policy("lenient: true,", allow+`when: "env.a == 1 and any(x in env.l: `+inside+`)"`)
		set, err := policyfile.Parse("p.yaml", []byte(text))
		if err != nil {
			t.Fatal(err)
		}
		var got string
		for _, f := range check(t, set, lint.Options{}).Findings {
			got += f.Message + "\n" + f.Fix + "\n"
		}
		if !strings.Contains(got, want) || strings.Contains(got, "env.l.0") {
			t.Errorf("%s: want %q in\n%s", inside, want, got)
		}
	}
}

func TestSilencingEntries(t *testing.T) {
	const (
		ignore = "# usher:ignore unused-scope for the next release\n"
		roles  = "roles:\n  a: {}\n"
		rules  = "rules: [{" + allow + "}]\n"
	)
	for name, c := range map[string]struct{ text, want string }{
		"not at all":     {roles + "scopes:\n  s: [x]\n  t: [y]\n" + rules, "4:unused-scope 5:unused-scope"},
		"above an entry": {roles + "scopes:\n  " + ignore + "  s: [x]\n  t: [y]\n" + rules, "6:unused-scope"},
		"above the key":  {roles + ignore + "scopes:\n  s: [x]\n  t: [y]\n" + rules, ""},
		"at the top":     {ignore + "version: 1\n" + roles + "scopes:\n  s: [x]\n" + rules, ""},
		"a condition":    {roles + "conditions:\n  m: f() # usher:ignore unused-condition kept\n  n: f()\n" + rules, "5:unused-condition"},
		"a note":         {"rules:\n- {" + allow + "}\n- {" + allow + "fields: [x]} # usher:ignore fields-differ meant\n", ""},
	} {
		if got := findings(t, "p.yaml", c.text); got != c.want {
			t.Errorf("%s: found %q, want %q in\n%s", name, got, c.want, c.text)
		}
	}
}
