package policytest_test

import (
	"context"
	"fmt"
	"log"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/policyfile"
	"github.com/usher-authz/usher/core/policytest"
)

func TestPolicy(t *testing.T) {
	set, err := policyfile.Load("testdata/policy.yaml")
	if err != nil {
		t.Fatal(err)
	}
	report := policytest.Run(t, set, "testdata/policy_test.yaml")
	if len(report.Undecided) > 0 {
		t.Errorf("untested rules: %v", report.Undecided)
	}
}

func ExampleEvaluate() {
	set := authz.Rules(
		authz.Allow("post:read", "post:delete").To("viewer").Named("viewers"),
		authz.Allow("post:edit").To("editor").Named("editors"),
	)
	suite, err := policytest.Parse("posts_test.yaml", []byte(`
subjects: {vera: {roles: [viewer]}}
resources: {draft: {type: post}}
tests:
  - name: viewers only read
    allow: {vera: {draft: [post:read]}}
`))
	if err != nil {
		log.Fatal(err)
	}
	report, err := policytest.Evaluate(context.Background(), set, []*policytest.Suite{suite})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(report.Passed())
	fmt.Println(report.Tests[0].Failures[0])
	fmt.Println("never decided:", report.Undecided[0].Rule)
	// Output:
	// false
	// vera is allowed post:delete on draft, and the test does not list it
	// never decided: editors
}

func ExampleEvaluate_fields() {
	set := authz.Rules(authz.Allow("employee:read").To("colleague").WithFields("*", "!salary"))
	suite, err := policytest.Parse("staff_test.yaml", []byte(`
subjects: {vera: {roles: [colleague]}}
resources: {bob: {type: employee, attrs: {name: Bob, salary: 100, iban: CH93}}}
tests:
  - name: colleagues see only names
    fields: [name, salary, iban]
    allow: {vera: {bob: {employee:read: [name]}}}
`))
	if err != nil {
		log.Fatal(err)
	}
	report, err := policytest.Evaluate(context.Background(), set, []*policytest.Suite{suite})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(report.Tests[0].Failures)
	// Output:
	// [vera is allowed employee:read on the field iban of bob, and the test does not list it]
}
