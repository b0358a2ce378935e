package authz_test

import (
	"reflect"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

func revisionSample() authz.PolicySet {
	set := authz.Rules(authz.Allow("read").When(cond.Eq("action", "read")))
	set.Roles = []authz.RoleDef{{Name: "a"}, {Name: "b"}}
	set.Schema = &authz.Schema{Resources: map[string]authz.ResourceType{"doc": {Actions: []string{"read"}}}}
	set.Conditions = []authz.ConditionDef{{Name: "named", Condition: cond.MustParse("any(x in subject.roles: true)")}}
	return set
}

func TestEveryChangeToASetChangesItsRevision(t *testing.T) {
	type parts struct {
		set    *authz.PolicySet
		role   *authz.RoleDef
		policy *authz.Policy
		rule   *authz.Rule
		doc    *authz.ResourceType
	}
	kinds := authz.AttrKinds{"x": authz.KindBool}
	edits := map[string]func(parts){
		"PolicySet.Default":                  func(p parts) { p.set.Default = authz.EffectAllow },
		"PolicySet.Combine":                  func(p parts) { p.set.Combine = authz.FirstMatch },
		"PolicySet.Roles":                    func(p parts) { p.set.Roles = nil },
		"PolicySet.Schema":                   func(p parts) { p.set.Schema = nil },
		"PolicySet.Policies":                 func(p parts) { p.set.Policies = nil },
		"PolicySet.Revision":                 func(p parts) { p.set.Revision = "x" },
		"PolicySet.Parents":                  func(p parts) { p.set.Parents = map[string]map[string]string{"doc": {"doc": "above"}} },
		"PolicySet.Parents, an attribute":    func(p parts) { p.set.Parents = map[string]map[string]string{"doc": {"doc": "up"}} },
		"PolicySet.Scopes":                   func(p parts) { p.set.Scopes = map[string][]string{"x": {"read"}} },
		"PolicySet.Scopes, an action":        func(p parts) { p.set.Scopes = map[string][]string{"x": {"*"}} },
		"PolicySet.Scopes, empty":            func(p parts) { p.set.Scopes = map[string][]string{} },
		"PolicySet.Conditions":               func(p parts) { p.set.Conditions = nil },
		"ConditionDef.Name":                  func(p parts) { p.set.Conditions[0].Name = "x" },
		"ConditionDef.Condition":             func(p parts) { p.set.Conditions[0].Condition = cond.Any() },
		"ConditionDef.Condition, a variable": func(p parts) { p.set.Conditions[0].Condition.Var = "y" },
		"RoleDef.Customizable":               func(p parts) { p.role.Customizable = true },
		"RoleDef.Name":                       func(p parts) { p.role.Name = "x" },
		"RoleDef.Description":                func(p parts) { p.role.Description = "x" },
		"RoleDef.Inherits":                   func(p parts) { p.role.Inherits = []string{"b"} },
		"Schema.Resources":                   func(p parts) { p.set.Schema.Resources = nil },
		"Schema.Subject":                     func(p parts) { p.set.Schema.Subject = kinds },
		"Schema.Subject, empty":              func(p parts) { p.set.Schema.Subject = authz.AttrKinds{} },
		"Schema.Subject, a kind":             func(p parts) { p.set.Schema.Subject = authz.AttrKinds{"x": authz.KindTime} },
		"Schema.Env":                         func(p parts) { p.set.Schema.Env = kinds },
		"Schema.Related":                     func(p parts) { p.set.Schema.Related = kinds },
		"ResourceType.Description":           func(p parts) { p.doc.Description = "x" },
		"ResourceType.Actions":               func(p parts) { p.doc.Actions = []string{"read", "x"} },
		"ResourceType.Attrs":                 func(p parts) { p.doc.Attrs = kinds },
		"Policy.ID":                          func(p parts) { p.policy.ID = "x" },
		"Policy.Name":                        func(p parts) { p.policy.Name = "x" },
		"Policy.Description":                 func(p parts) { p.policy.Description = "x" },
		"Policy.Version":                     func(p parts) { p.policy.Version = "x" },
		"Policy.Algorithm":                   func(p parts) { p.policy.Algorithm = authz.LastMatch },
		"Policy.OtherwiseDeny":               func(p parts) { p.policy.OtherwiseDeny = true },
		"Policy.Lenient":                     func(p parts) { p.policy.Lenient = true },
		"Policy.Targets":                     func(p parts) { p.policy.Targets.Roles = []string{"b"} },
		"Policy.Rules":                       func(p parts) { p.policy.Rules = nil },
		"Targets.Actions":                    func(p parts) { p.policy.Targets.Actions = []string{"*"} },
		"Targets.Resources":                  func(p parts) { p.policy.Targets.Resources = []string{"*"} },
		"Targets.Roles":                      func(p parts) { p.policy.Targets.Roles = []string{"*"} },
		"Rule.ID":                            func(p parts) { p.rule.ID = "x" },
		"Rule.Description":                   func(p parts) { p.rule.Description = "x" },
		"Rule.Effect":                        func(p parts) { p.rule.Effect = authz.EffectDeny },
		"Rule.Roles":                         func(p parts) { p.rule.Roles = []string{"*"} },
		"Rule.Anyone":                        func(p parts) { p.rule.Anyone = true },
		"Rule.Actions":                       func(p parts) { p.rule.Actions = []string{"*"} },
		"Rule.Resources":                     func(p parts) { p.rule.Resources = []string{"*"} },
		"Rule.Tenants":                       func(p parts) { p.rule.Tenants = []string{"x"} },
		"Rule.Condition":                     func(p parts) { p.rule.Condition.Name = "x" },
		"Rule.Priority":                      func(p parts) { p.rule.Priority = 1 },
		"Rule.Fields":                        func(p parts) { p.rule.Fields = []string{"*"} },
		"Rule.Message":                       func(p parts) { p.rule.Message = "x" },
		"Rule.Tags":                          func(p parts) { p.rule.Tags = []string{"x"} },
		"Rule.Disabled":                      func(p parts) { p.rule.Disabled = true },
	}

	seen := map[string]string{mustEngine(t, revisionSample()).Revision(): "no change"}
	for name, edit := range edits {
		set := revisionSample()
		types := set.Schema.Resources
		doc := types["doc"]
		edit(parts{&set, &set.Roles[0], &set.Policies[0], &set.Policies[0].Rules[0], &doc})
		types["doc"] = doc
		revision := mustEngine(t, set).Revision()
		if other, taken := seen[revision]; taken {
			t.Errorf("%s gives the same revision as %s", name, other)
		}
		seen[revision] = name
	}

	// A new field must be added above, and so to the revision.
	for _, typ := range []reflect.Type{
		reflect.TypeFor[authz.PolicySet](), reflect.TypeFor[authz.RoleDef](), reflect.TypeFor[authz.Schema](), reflect.TypeFor[authz.ResourceType](),
		reflect.TypeFor[authz.Policy](), reflect.TypeFor[authz.Targets](), reflect.TypeFor[authz.Rule](), reflect.TypeFor[authz.ConditionDef](),
	} {
		for _, field := range reflect.VisibleFields(typ) {
			name := typ.Name() + "." + field.Name
			if edits[name] == nil && field.Name != "Pos" {
				t.Errorf("no edit tries %s", name)
			}
		}
	}
}

func TestPositionsDoNotChangeARevision(t *testing.T) {
	moved := revisionSample()
	moved.Policies[0].Rules[0].Pos = authz.Position{File: "other.yaml", Line: 7}
	if mustEngine(t, moved).Revision() != mustEngine(t, revisionSample()).Revision() {
		t.Error("moving a rule in its file changed the revision")
	}
}
