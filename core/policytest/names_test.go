package policytest_test

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/policytest"
)

// fixtures are the attributes of a test file, as YAML. Each is on a line of its own.
type fixtures struct{ subject, resource, env, related, testEnv string }

// doubts runs a file with the fixtures, and returns "error" or "warning", the line
// and the message for each thing that is said of it.
func doubts(t *testing.T, set authz.PolicySet, f fixtures) string {
	t.Helper()
	text := fmt.Sprintf("subjects: {ann: {attrs: %s}}\nresources: {p: {type: post, attrs: %s}}\nenv: %s\nrelated: %s\ntests: [{name: t, env: %s}]",
		cmp.Or(f.subject, "{}"), cmp.Or(f.resource, "{}"), cmp.Or(f.env, "{}"), cmp.Or(f.related, "{}"), cmp.Or(f.testEnv, "{}"))
	suite, err := policytest.Parse("t.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	report, err := policytest.Evaluate(t.Context(), set, []*policytest.Suite{suite})
	var said []string
	var invalid *authz.InvalidError
	if errors.As(err, &invalid) {
		for _, problem := range invalid.Problems {
			said = append(said, fmt.Sprintf("error %s: %s", problem.Pos, problem.Message))
		}
	} else if err != nil {
		t.Fatal(err)
	}
	for _, warning := range report.Warnings {
		said = append(said, "warning "+warning)
	}
	return strings.ReplaceAll(strings.Join(said, "\n"), "t.yaml:", "")
}

func TestAttributesAreHeldAgainstTheSchema(t *testing.T) {
	set := when("resource.confidential == false and env.time.hour < 18")
	set.Schema = &authz.Schema{
		Resources: map[string]authz.ResourceType{
			"post": {Actions: []string{"edit"}, Attrs: authz.AttrKinds{
				"confidential": "bool", "address.city": "string", "extra": "any", "extra.known": "bool", "lines.0.amount": "number",
			}},
			"note": {Actions: []string{"edit"}, Attrs: authz.AttrKinds{"pinned": "bool"}},
		},
		Subject: authz.AttrKinds{"limits.approve": "number"},
		Env:     authz.AttrKinds{"frozen": "bool"},
		Related: authz.AttrKinds{"team.size": "integer"},
	}
	for given, want := range map[fixtures]string{
		{resource: "{confidental: true}"}:    `error 2:37: the schema has no resource.confidental on "post"; did you mean "confidential"?`,
		{resource: "{Confidential: true}"}:   `error 2:37: the schema has no resource.Confidential on "post"; did you mean "confidential"?`,
		{resource: "{address: {citty: x}}"}:  `error 2:47: the schema has no resource.address.citty on "post"; did you mean "city"?`,
		{resource: "{addrss: {city: x}}"}:    `error 2:37: the schema has no resource.addrss on "post"; did you mean "address"?`,
		{resource: "{lines: [{amuont: 1}]}"}: `error 2:46: the schema has no resource.lines.0.amuont on "post"; did you mean "amount"?`,
		{resource: "{address.city: x}"}:      `error 2:37: the schema has no resource["address.city"] on "post"; write each part before a dot as a map of its own`,
		{subject: "{limits: {aprove: 1}}"}:   `error 1:35: the schema has no subject.limits.aprove; did you mean "approve"?`,
		{env: "{frozn: true}"}:               `error 3:7: the schema has no env.frozn; did you mean "frozen"?`,
		{env: "{time: {huor: 9}}"}:           `error 3:14: the schema has no env.time.huor; did you mean "hour"?`,
		{related: "{teem: {size: 1}}"}:       `error 4:11: the schema has no teem; did you mean "team"?`,
		{related: "{team: {sise: 1}}"}:       `error 4:18: the schema has no team.sise; did you mean "size"?`,

		{env: "{frozen: false}", testEnv: "{frozn: true}"}: `error 5:25: the schema has no env.frozn; did you mean "frozen"?`,

		{resource: "{title: x}"}:                             `warning 2:37: the schema has no resource.title on "post"`,
		{resource: "{pinned: true}"}:                         `warning 2:37: the schema has no resource.pinned on "post"`,
		{resource: "{addresses: [], address: {city: oslo}}"}: `warning 2:37: the schema has no resource.addresses on "post"`,

		{resource: "{confidential: true, address: null, extra: {knwon: 1}}"}: "",
		{env: "{ip: 10.0.0.1, time: {hour: 9, weekday: 1}}"}:                 "",
	} {
		if got := doubts(t, set, given); got != want {
			t.Errorf("%+v:\n got %s\nwant %s", given, got, want)
		}
	}
}

// A fixture may hold more than the schema lists, so a mere likeness must not stop the tests.
func TestOnlyASlipOfTheKeyboardIsAnError(t *testing.T) {
	for _, c := range []struct{ declared, given, want string }{
		{"userId", "userID", "error"},
		{"userId", "user_id", "error"},
		{"userId", "usrId", "error"},
		{"userId", "uesrId", "error"},
		{"userId", "userrId", "error"},
		{"userId", "usarId", "error"},
		{"vip", "VIP", "error"},

		{"userId", "userIds", "warning"},
		{"tags", "tag", "warning"},
		{"createdAt", "createdBy", "warning"},
		{"createdAt", "updatedAt", "warning"},
		{"status", "state", "warning"},
		{"line1", "line2", "warning"},
		{"rate", "date", "warning"},
		{"vip", "vin", "warning"},
	} {
		set := when("resource." + c.declared + " == 1")
		set.Schema = &authz.Schema{Resources: map[string]authz.ResourceType{
			"post": {Actions: []string{"edit"}, Attrs: authz.AttrKinds{c.declared: "any"}},
		}}
		want := fmt.Sprintf(`%s 2:37: the schema has no resource.%s on "post"; did you mean %q?`, c.want, c.given, c.declared)
		if got := doubts(t, set, fixtures{resource: "{" + c.given + ": 1}"}); got != want {
			t.Errorf("got %s\nwant %s", got, want)
		}
	}
}

func TestAttributesAreHeldAgainstTheConditionsWithoutASchema(t *testing.T) {
	set := when("resource.confidential == false and resource.amount <= subject.limits.approve")
	for given, want := range map[fixtures]string{
		{resource: "{confidental: true}"}:  `warning 2:37: no condition reads resource.confidental; did you mean "confidential"?`,
		{subject: "{limits: {aprove: 1}}"}: `warning 1:35: no condition reads subject.limits.aprove; did you mean "approve"?`,
		{resource: "{title: x}"}:           "",
	} {
		if got := doubts(t, set, given); got != want {
			t.Errorf("%+v:\n got %s\nwant %s", given, got, want)
		}
	}
}
