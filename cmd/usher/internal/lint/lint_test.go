package lint_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/cmd/usher/internal/lint"
	"github.com/usher-authz/usher/core/policyfile"
)

// findings lints a file, and returns "LINE:CODE" for each finding.
func findings(t *testing.T, name, text string) string {
	t.Helper()
	set, err := policyfile.Parse(name, []byte(text), policyfile.CustomAlgorithms("vote"))
	if err != nil {
		t.Fatal(err)
	}
	report := check(t, set, lint.Options{Sources: map[string]string{name: text}})
	var found []string
	for _, f := range slices.Concat(report.Findings, report.Notes) {
		if found = append(found, fmt.Sprintf("%d:%s", f.Line, f.Code)); f.Fix == "" {
			t.Errorf("%s has no fix", f.Code)
		}
	}
	if len(report.Skipped) > 0 {
		found = append(found, "skipped")
	}
	return strings.Join(found, " ")
}

// policy puts the settings on line 1, and a rule on each line after it.
func policy(settings string, rules ...string) string {
	return "{" + settings + " rules: [\n{" + strings.Join(rules, "},\n{") + "}]}"
}

const (
	allow = "effect: allow, roles: [a], actions: [read], "
	deny  = "effect: deny, actions: [read], "
	open  = "effect: allow, actions: [read], "
)

func TestFindings(t *testing.T) {
	for name, c := range map[string]struct{ policy, want string }{
		"night and day":        {policy("", allow+"when: env.hour < 6 and env.hour >= 22"), "2:never-holds"},
		"night":                {policy("", allow+"when: env.hour < 6 or env.hour >= 22"), ""},
		"a number and a text":  {policy("", deny+`when: env.x == 1 and env.x == "a"`), "2:never-holds"},
		"a number or a text":   {policy("", deny+`when: env.x == 1 or env.x == "a"`), ""},
		"an enum":              {policy("", allow+`description: usher:ignore never-holds an enum, when: env.x > 1 and env.x != "a"`), ""},
		"an overridden enum":   {policy("", allow+`when: env.x > 1 and env.x != "a"`, deny), "2:never-holds 2:overridden"},
		"a dead deny":          {policy("", deny+"when: env.hour < 6 and env.hour >= 22"), "2:never-holds"},
		"another tenant":       {policy("", allow+`tenants: [x], when: tenant == "y"`), "2:never-holds"},
		"another action":       {policy("", allow+`when: action == "edit"`), "2:never-holds"},
		"outside the targets":  {policy("targets: {actions: [edit]},", allow), "2:never-holds"},
		"disabled":             {policy("", allow+"when: 'false', disabled: true"), ""},
		"holds only if absent": {policy("lenient: true,", deny+"when: env.x is not defined and env.x != 1"), ""},

		"denied outright":       {policy("", allow, deny), "2:overridden"},
		"a higher priority":     {policy("", allow+"priority: 1", deny), ""},
		"a wider deny":          {policy("", allow+"when: env.x > 5", deny+"when: env.x > 1"), "2:overridden"},
		"a narrower deny":       {policy("", allow+"when: env.x > 1", deny+"when: env.x > 5"), ""},
		"null escapes":          {policy("", allow, deny+"when: env.x > 1 or env.x <= 1"), ""},
		"a deny that can fail":  {policy("", allow+"priority: 1, when: env.x > 1", deny+"roles: [a], when: env.x > 5"), ""},
		"two denies together":   {policy("", allow, deny+"when: f()", deny+"when: not f()"), "2:overridden"},
		"an inherited deny":     {policy("roles: {a: {inherits: [b]}, b: {}},", allow, deny+"roles: [b]"), "2:overridden"},
		"one action is left":    {policy("", "effect: allow, roles: [a], actions: ['doc:*']", "effect: deny, actions: ['doc:edit']"), ""},
		"a deny too late":       {policy("algorithm: first-match,", allow, deny+"roles: [a], when: f()"), "3:overridden"},
		"hiding fields":         {policy("", allow, deny+"fields: [salary]"), ""},
		"denying other fields":  {policy("", allow+"priority: 1, fields: [name]", deny+"roles: [a]"), ""},
		"a custom algorithm":    {policy("algorithm: vote,", allow, deny), "skipped"},
		"overridden from afar":  {"policies:\n- rules: [{" + allow + "priority: 9}]\n- rules: [{" + deny + "}]", "2:overridden"},
		"repeated from afar":    {"policies:\n- rules: [{" + allow + "}]\n- rules: [{" + allow + "}]", "3:duplicate"},
		"repeated":              {policy("", allow+"when: f() and g()", allow+"when: g() and f()"), "3:duplicate"},
		"listed twice":          {policy("", allow+"resources: [x, y, x, x]"), "2:duplicate"},
		"overlapping is fine":   {policy("", allow, allow+"resources: [x]"), ""},
		"an unused role":        {policy("roles: {a: {}, b: {}},", allow), "1:unused-role"},
		"a role that inherits":  {policy("roles: {a: {}, b: {inherits: [a]}},", allow), ""},
		"a role in a condition": {policy("roles: {a: {}, b: {}},", allow+`when: subject.roles contains "b"`), ""},
		"any role":              {policy("roles: {a: {}, b: {}},", open+"roles: ['*']"), ""},

		"case of a role":     {policy("", allow, open+"roles: [A]"), "3:case-clash"},
		"case of a segment":  {policy("", deny+"resources: [doc.page]", deny+"resources: ['Doc.*']"), "3:case-clash"},
		"case of a path":     {policy("", allow+"when: resource.ownerId == subject.id and resource.ownerID != 1"), "2:case-clash"},
		"case of a built-in": {policy("", allow+"when: resource.owner == subject.ID"), "2:case-clash"},

		"published to all":    {policy("", allow, open+"when: resource.public == true"), "3:open-to-outsiders"},
		"said to be for all":  {policy("", allow, open+"anyone: true, when: resource.public == true"), ""},
		"anyone in a tenant":  {policy("", open+"anyone: true, tenants: [x]"), "2:open-to-outsiders"},
		"a shared department": {policy("", allow, open+"when: subject.dept == resource.dept"), "3:open-to-outsiders"},
		"an owner":            {policy("", allow, open+"when: resource.owner == subject.id"), ""},
		"an owner who left":   {policy("", allow+"tenants: [x]", open+"when: resource.owner == subject.id"), "3:open-to-outsiders"},
		"not the owner":       {policy("", allow, open+"when: resource.owner != subject.id"), "3:open-to-outsiders"},
		"a member":            {policy("", open+"when: tenant in subject.workspaces"), ""},
		"a member, or not":    {policy("", open+"when: tenant in subject.workspaces or env.x == 1"), "2:open-to-outsiders"},
		"outsiders denied":    {policy("", open+"when: resource.public == true", deny+"when: subject.orgId != tenant"), ""},
		"roles in targets":    {policy("targets: {roles: [a]},", open+"when: resource.public == true"), ""},
		"a Go condition":      {policy("", allow, open+"when: member()"), ""},
		"no roles anywhere":   {policy("", open+"when: resource.public == true"), ""},

		"missing is not banned": {policy("lenient: true,", allow+"when: subject.banned != true"), "2:missing-satisfies"},
		"guarded":               {policy("lenient: true,", allow+"when: subject.banned is defined and subject.banned != true"), ""},
		"a positive test":       {policy("lenient: true,", allow+"when: subject.ok == true or f()"), ""},
		"strict":                {policy("", allow+"when: subject.banned != true"), ""},
		"default allow":         {policy("default: allow,", deny), "1:default-allow"},
		"only negative fields":  {policy("", allow+"fields: ['!salary']"), "2:no-fields"},
		"ordered text":          {policy("", allow+`when: env.x > "abc"`), "2:always-fails"},
		"ordered time":          {policy("", allow+`when: env.x > "2026-01-01T00:00:00Z"`), ""},
		"roles as a string":     {policy("", deny+`when: subject.roles != "a"`), "2:always-fails"},
		"in a string":           {policy("", allow+`when: env.x in "abc" or f()`), "2:always-fails"},
		"a bare word":           {policy("", allow+"when: resource.status == open"), "2:bare-word"},
		"a related value":       {policy("schema: {related: {limit: number}},", allow+"when: resource.x < limit and resource.y == tenant"), ""},
	} {
		if got := findings(t, "p.yaml", c.policy); got != c.want {
			t.Errorf("%s: found %q, want %q in\n%s", name, got, c.want, c.policy)
		}
	}
}

func TestSilencing(t *testing.T) {
	const (
		ignore = "# usher:ignore never-holds switched off for now"
		dead   = "- effect: deny\n  actions: [a]\n  when: 'false'\n"
		other  = "- effect: deny\n  actions: [b]\n  when: 'false'\n"
	)
	for name, c := range map[string]struct{ file, text, want string }{
		"above":             {"p.yaml", "rules:\n" + other + ignore + "\n\n# more\n" + dead, "2:never-holds"},
		"at the end":        {"p.yaml", "rules:\n" + strings.TrimSuffix(dead, "\n") + " " + ignore + "\n" + other, "5:never-holds"},
		"inside":            {"p.yaml", "rules:\n" + strings.Replace(dead, "  when", "  "+ignore+"\n  when", 1) + other, "6:never-holds"},
		"on a policy":       {"p.yaml", ignore + "\nrules:\n" + dead + other, ""},
		"on a role":         {"p.yaml", "roles:\n  a: {} # usher:ignore unused-role the directory assigns it\n  b: {}\npolicies: []", "3:unused-role"},
		"on the default":    {"p.yaml", "version: 1\n# usher:ignore default-allow a public wiki\ndefault: allow\npolicies: []", ""},
		"no reason":         {"p.yaml", "rules:\n# usher:ignore never-holds\n" + dead, "2:bad-ignore 3:never-holds"},
		"unknown code":      {"p.yaml", "rules:\n# usher:ignore never because\n" + dead, "2:bad-ignore 3:never-holds"},
		"another code":      {"p.yaml", "rules:\n# usher:ignore duplicate because\n" + dead, "2:bad-ignore 3:never-holds"},
		"in a description":  {"p.json", `{"rules": [{"effect": "deny", "actions": ["a"], "when": "false", "description": "Old. usher:ignore never-holds kept"}]}`, ""},
		"a hash in it":      {"p.json", `{"rules": [{"effect": "deny", "actions": ["a"], "when": "false", "description": "Old. # usher:ignore never-holds"}]}`, "1:never-holds 1:bad-ignore"},
		"default, in JSON":  {"p.json", `{"default": "allow", "description": "usher:ignore default-allow a public wiki", "rules": [{"effect": "deny", "actions": ["a"]}]}`, ""},
		"ability":           {"p.ability", ignore + "\n@name Off\ndeny permission.a if all:\n  never\n\ndeny permission.b if all:\n  never\n", "6:never-holds"},
		"ability, in notes": {"p.ability", "@description usher:ignore never-holds off\ndeny permission.a if all:\n  never\n", ""},
	} {
		if got := findings(t, c.file, c.text); got != c.want {
			t.Errorf("%s: found %q, want %q in\n%s", name, got, c.want, c.text)
		}
	}
}
