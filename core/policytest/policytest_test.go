package policytest_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/policyfile"
	"github.com/usher-authz/usher/core/policytest"
)

const cast = "subjects: {ann: {roles: editor}, bob: {}}\nresources: {p: {type: post, attrs: {}}, q: {type: post}}\n"

// outcome runs one file, and sums up what came of it.
func outcome(t *testing.T, set authz.PolicySet, text string, opts ...authz.Option) string {
	t.Helper()
	suite, err := policytest.Parse("t.yaml", []byte(text))
	if err != nil {
		return err.Error()
	}
	report, err := policytest.Evaluate(t.Context(), set, []*policytest.Suite{suite}, opts...)
	if err != nil {
		return err.Error()
	}
	var parts []string
	for _, result := range report.Tests {
		parts = append(parts, fmt.Sprint(result.Checks, " checks"))
		for _, f := range result.Failures {
			parts = append(parts, fmt.Sprintf("want %s: %s %s %s", f.Expected, f.Subject, f.Action, f.Resource))
		}
	}
	for _, rule := range report.Undecided {
		parts = append(parts, "undecided: "+rule.Rule)
	}
	return strings.Join(append(parts, report.Warnings...), "; ")
}

func when(text string) authz.PolicySet {
	return authz.Rules(authz.Allow("edit").To("editor").On("post").When(cond.MustParse(text)).Named("r"))
}

func TestOutcomes(t *testing.T) {
	always, typed := when("true"), when("true")
	typed.Schema = &authz.Schema{Resources: map[string]authz.ResourceType{"post": {Actions: []string{"edit", "purge"}}}}
	failing := authz.Rules(authz.Deny("edit").When(cond.MustParse("resource.x == 1")).Named("r"), authz.Deny("edit").WithFields("x"))
	for name, c := range map[string]struct {
		set        authz.PolicySet
		test, want string
	}{
		"all listed":        {always, "allow: {ann: {p: edit, q: [edit]}}", "4 checks"},
		"unlisted":          {always, "allow: {ann: {p: edit}}", "4 checks; want deny: ann edit q"},
		"listed but denied": {always, "resources: p, allow: {ann: {p: edit}, bob: {p: edit}}", "2 checks; want allow: bob edit p"},
		"a rule is gone":    {always, "subjects: bob, resources: p, allow: {bob: {p: read}}", "2 checks; want allow: bob read p; undecided: r"},
		"schema actions":    {typed, "subjects: ann, resources: p, allow: {ann: {p: '*'}}", "2 checks; want allow: ann purge p"},
		"failed, so denied": {failing, "actions: edit", "4 checks; undecided: r"},
		"a near miss":       {always, "actions: [eidt, launch]", `8 checks; undecided: r; t.yaml:3:29: the policy names no action "eidt"; did you mean "edit"?`},
		"not in the schema": {typed, "actions: eidt", `t.yaml:3:28: the schema has no action "eidt"; did you mean "edit"?`},
		"not tried":         {always, "actions: edit, allow: {ann: {p: edti}}", `t.yaml:3:51: "edti" is not among this test's actions; did you mean "edit"?`},
		"left out":          {always, "subjects: bob, allow: {ann: {p: edit}}", `t.yaml:3:42: "ann" is not among this test's subjects`},
		"nobody":            {always, "allow: {anne: {p: edit}}", `t.yaml:3:27: the file has no subject "anne"; did you mean "ann"?`},
		"no resource":       {always, "allow: {ann: [edit]}", "t.yaml:3:32: say on which resource: ann: {RESOURCE: [ACTION, ...]}"},
		"empty":             {always, "subjects: []", `t.yaml:3:29: "subjects" is empty, so nothing would be tested`},
		"a pattern":         {always, "actions: '*'", `t.yaml:3:28: a test tries whole names, not the pattern "*"; leave actions out to try all that the policy names`},
		"nothing to try":    {authz.Rules(authz.Deny("*")), "resources: p", `t.yaml:3:9: the policy names no action on "post", so test "t" must list its actions`},

		"no clock":   {when(`env.now > "2020-01-01T00:00:00Z"`), "", `t.yaml:3:9: test "t" reaches a condition on the time; fix the clock, as in now: 2026-01-15T09:30:00Z`},
		"a clock":    {when(`env.now > "2020-01-01T00:00:00Z"`), "now: 2019-12-31T23:59:59Z", "4 checks; undecided: r"},
		"a bad time": {always, "now: 2026-01-15", "t.yaml:3:24: now must be a time with its zone, such as 2026-01-15T09:30:00Z"},
		"context":    {when(`tenant == "007" and env.a == 1 and team.size == 2`), "tenant: 007, env: {a: 1}, related: {team: {size: 2}}, allow: {ann: {p: edit, q: edit}}", "4 checks"},
		"ids":        {when(`subject.id == "ann" and resource.id == "q"`), "allow: {ann: {q: edit}}", "4 checks"},

		"no result":    {when("owns()"), "", `t.yaml:3:9: test "t" reaches the Go condition owns(); give its result, as in funcs: {owns: true}`},
		"not reached":  {when("owns()"), "subjects: bob, resources: p, allow: {bob: {p: edit}}", "1 checks; want allow: bob edit p; undecided: r"},
		"true":         {when("owns()"), "funcs: {owns: True}, allow: {ann: {p: edit, q: edit}}", "4 checks"},
		"false":        {when("not owns()"), "funcs: {owns: false}, allow: {ann: {p: edit, q: edit}}", "4 checks"},
		"fail":         {when("owns() or not owns()"), "funcs: {owns: fail}", "4 checks; undecided: r"},
		"by pair":      {when("owns()"), "funcs: {owns: {ann: q}}, allow: {ann: {q: edit}}", "4 checks"},
		"unknown func": {always, "resources: p, funcs: {owns: true}", `t.yaml:3:41: the policy calls no Go condition "owns"`},
	} {
		if got := outcome(t, c.set, cast+"tests: [{name: t, "+c.test+"}]"); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, c.want)
		}
	}
}

func TestARegisteredConditionIsRun(t *testing.T) {
	owns := authz.WithFunc("owns", func(_ context.Context, req authz.Request) (bool, error) { return req.Resource.ID == "p", nil })
	got := outcome(t, when("owns() and other()"), cast+"funcs: {owns: true, other: true}\ntests: [{name: t, allow: {ann: {p: edit, q: edit}}}]", owns)
	if want := "4 checks; want allow: ann edit q"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestEveryProblemIsReportedAtOnce(t *testing.T) {
	got := outcome(t, when("true"), "subjects: {ann: {role: a}}\nresources: {p: }\ntests: [{name: t}, {name: t, deny: {}}]")
	for _, want := range []string{`1:18: unknown key "role"`, `2:13: "p" is blank`, `3:20: another test is also named "t"`, `3:30: unknown key "deny"`} {
		if !strings.Contains(got, want) {
			t.Errorf("no %s in\n%s", want, got)
		}
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	set, err := policyfile.Load("testdata/policy.yaml")
	if err != nil {
		t.Fatal(err)
	}
	data, err := os.ReadFile("testdata/policy_test.yaml")
	if err != nil {
		t.Fatal(err)
	}
	text, wide := string(data), []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(text)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for name, saved := range map[string]string{
		"with a mark":   "\ufeff" + text,
		"UTF-16":        string(wide),
		"CRLF":          strings.ReplaceAll(text, "\n", "\r\n"),
		"no last line":  strings.TrimSpace(text),
		"a leading ---": "\n---\n" + text,
		"single names":  strings.ReplaceAll(text, "[invoice:read]", "invoice:read"),
		"anchors":       strings.NewReplacer("large: [invoice:read]", "large: &read [invoice:read]", "own: [invoice:read]", "own: *read").Replace(text),
		"typed names":   strings.NewReplacer("mia", "no", "acme", "007", "globex", "7").Replace(text),
	} {
		if got, want := outcome(t, set, saved), "12 checks; 6 checks; 12 checks"; got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
	if got := outcome(t, set, "# nothing yet\n"); !strings.Contains(got, "the file is empty") {
		t.Errorf("an empty file: %s", got)
	}
}

func TestLoadFindsTestFiles(t *testing.T) {
	dir := t.TempDir()
	if _, err := policytest.Load(dir); err == nil {
		t.Error("a folder with no tests loads")
	}
	for name, isTest := range map[string]bool{
		"a_test.yaml": true, "B_TEST.YML": true, "sub/c_test.yaml": true, "policy.yaml": false, ".#a_test.yaml": false, ".git/d_test.yaml": false,
	} {
		path, content := filepath.Join(dir, name), "not: [a test"
		if isTest {
			content = cast + "tests: [{name: t}]"
		}
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(content), 0o644)); err != nil {
			t.Fatal(err)
		}
	}
	if suites, err := policytest.Load(dir); len(suites) != 3 {
		t.Errorf("%d suites, %v", len(suites), err)
	}
}

// A failure cannot be watched from inside its own test, so this one runs itself again.
func TestRunFailsTheTest(t *testing.T) {
	if os.Getenv("POLICYTEST_FAIL") != "" {
		set := authz.Rules(authz.Allow("invoice:read").To("manager").When(cond.Call("isAuthor")))
		policytest.Run(t, set, "testdata/policy_test.yaml")
		return
	}
	cmd := exec.Command(os.Args[0], "-test.run=^TestRunFailsTheTest$")
	cmd.Env = append(cmd.Environ(), "POLICYTEST_FAIL=1")
	out, err := cmd.CombinedOutput()
	for _, want := range []string{"--- FAIL: TestRunFailsTheTest/managers_approve", "policy_test.yaml:20: mia is denied invoice:read on small", "false: isAuthor()"} {
		if err == nil || !strings.Contains(string(out), want) {
			t.Errorf("want a failure with %q; got %v\n%s", want, err, out)
		}
	}
}
