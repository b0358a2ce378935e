package directory_test

import (
	"fmt"
	"log"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/policyfile"
)

func TestWarnings(t *testing.T) {
	const (
		open     = "rules: [{effect: deny, roles: manager, actions: pay, resources: invoice, when: resource.amount > subject.limits.pay}]\n"
		declared = open + "roles: {manager: {}}\nschema: {resources: {invoice: {actions: [pay], attrs: {amount: number}}}}"
	)
	for _, c := range []struct{ policy, data, want string }{
		{declared, "subjects: [{id: a, roles: manager, attrs: {name: x}}]\nresources: [{type: invoice, id: b, attrs: {note: x}}]", ""},
		{declared, "subjects:\n- {id: a, roles: [manager, Manager]}\n- {id: b, roles: Manager}", `2:28: the policy has no role "Manager"; did you mean "manager"?`},
		{declared, "subjects: [{id: a, roles: {tenant: t, role: intern}}]", `1:45: the policy has no role "intern"`},
		{declared, "resources: [{type: ticket, id: b}]", `1:20: the policy has no resource type "ticket"`},
		{open, "subjects: [{id: a, roles: [intern]}]\nresources: [{type: ticket, id: b}]", ""},
		{open, "subjects: [{id: a, roles: [manger]}]", `1:28: the policy has no role "manger"; did you mean "manager"?`},
		{open, "resources: [{type: Invoice, id: b}]", `1:20: the policy has no resource type "Invoice"; did you mean "invoice"?`},
		{open, "subjects: [{id: a, attrs: {limits: {Pay: 1}}}]", `1:37: no condition reads subject.limits.Pay; did you mean "pay"?`},
		{
			open, "resources: [{type: invoice, id: b, attrs: {amount:7}}]",
			`1:44: no condition reads resource["amount:7"]; if this is a key and its value, write a plain space after the colon`,
		},
		{
			declared, "resources:\n- {type: invoice, id: a, attrs: {amount: 1}}\n- {type: invoice, id: b, attrs: {amuont: 1}}",
			`3:34: the schema has no resource.amuont on "invoice"; did you mean "amount"?`,
		},
	} {
		set, err := policyfile.Parse("p.yaml", []byte(c.policy))
		if err != nil {
			t.Fatal(err)
		}
		engine, err := authz.New(set)
		if err != nil {
			t.Fatal(err)
		}
		file, err := directory.ParseFile("d.yaml", []byte(c.data))
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.Join(file.Warnings(engine), "\n"); strings.TrimPrefix(got, "d.yaml:") != c.want {
			t.Errorf("%s:\n got %s\nwant %s", c.data, got, c.want)
		}
	}
}

func ExampleFile_Warnings() {
	engine, err := authz.New(authz.Rules(authz.Allow("invoice:approve").To("manager")))
	if err != nil {
		log.Fatal(err)
	}
	file, err := directory.ParseFile("data.yaml", []byte("subjects: [{id: ann, roles: [Manager]}]"))
	if err != nil {
		log.Fatal(err)
	}
	for _, warning := range file.Warnings(engine) {
		fmt.Println(warning)
	}
	// Output: data.yaml:1:30: the policy has no role "Manager"; did you mean "manager"?
}
