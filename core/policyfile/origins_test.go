package policyfile_test

import (
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/policyfile"
)

func TestAPartBuiltInGoDoesNotBlameTheFile(t *testing.T) {
	const text = "roles: {editor: {}}\nrules:\n  - {id: edit, effect: allow, roles: editor, actions: edit}\n"
	bad := authz.Rule{ID: "ban", Effect: authz.EffectDeny, Roles: []string{"intern"}, Actions: []string{"edit"}}
	for want, edit := range map[string]func(*authz.PolicySet){
		`policies.0.rules.1.roles.0: rule "ban": role "intern" is not defined`: func(s *authz.PolicySet) {
			s.Add("policy", bad)
		},
		`policies.1.rules.0.roles.0: rule "ban": role "intern" is not defined`: func(s *authz.PolicySet) {
			s.Policies = append(s.Policies, authz.Policy{ID: "more", Rules: []authz.Rule{bad}})
		},
		`policies.1.algorithm: unknown algorithm "coin"`: func(s *authz.PolicySet) {
			s.Policies = append(s.Policies, authz.Policy{ID: "more", Algorithm: "coin"})
		},
		`roles.chief.inherits.0: role "intern" is not defined`: func(s *authz.PolicySet) {
			s.Roles = append(s.Roles, authz.RoleDef{Name: "chief", Inherits: []string{"intern"}})
		},
		// A rule of the file keeps its line.
		`policy.yaml:3:5: role "editor" is not defined`: func(s *authz.PolicySet) {
			s.Roles = []authz.RoleDef{{Name: "chief"}}
		},
	} {
		set, err := policyfile.Parse("policy.yaml", []byte(text))
		if err != nil {
			t.Fatal(err)
		}
		edit(&set)
		if _, err := authz.New(set); err == nil || err.Error() != want {
			t.Errorf("got  %v\nwant %s", err, want)
		}
	}
}
