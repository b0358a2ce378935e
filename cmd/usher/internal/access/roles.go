package access

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/usher-authz/usher/cmd/usher/internal/logic"
	"github.com/usher-authz/usher/core/authz"
)

// resolveRoles asks the engine which roles each known role brings with it.
func (p *Policy) resolveRoles() error {
	// An explanation reads every rule, so this engine has none.
	engine, err := authz.New(authz.PolicySet{Roles: p.Set.Roles})
	if err != nil {
		return err
	}
	p.heirs = map[string][]string{}
	digest := sha256.New()
	for _, heir := range engine.Roles() {
		req := authz.Request{Action: "any", Subject: authz.Subject{Roles: []authz.Role{{Name: heir}}}}
		for _, role := range engine.Explain(context.Background(), req).Roles {
			if role != heir {
				p.heirs[role] = append(p.heirs[role], heir)
				digest.Write([]byte(heir + "\n" + role + "\n")) // a name has no line break
			}
		}
	}
	p.hierarchy = fmt.Sprintf("%x", digest.Sum(nil))
	return nil
}

// Roles returns the known roles and those that conditions ask for, sorted.
func (p *Policy) Roles() []string {
	roles := slices.Clone(p.known)
	for _, rule := range p.Rules {
		for leaf := range rule.Condition.DeepLeaves() {
			roles = append(roles, logic.Names(leaf, logic.RolesPath)...)
		}
	}
	slices.Sort(roles)
	return slices.Compact(roles)
}

// Bringing returns role and all the roles that inherit it.
func (p *Policy) Bringing(role string) []string { return append([]string{role}, p.heirs[role]...) }

// passing returns the roles whose holders pass one name in a rule's roles, where
// "*" is any known role.
func (p *Policy) passing(name string) []string {
	if name == "*" {
		return p.known
	}
	return p.Bringing(name)
}

// Bases returns the roles that are offered as the bases of custom roles, sorted.
func (p *Policy) Bases() []string {
	var bases []string
	for _, role := range p.Set.Roles {
		if role.Customizable {
			bases = append(bases, role.Name)
		}
	}
	slices.Sort(bases)
	return bases
}

// SameRoles reports whether both policies know and resolve roles alike.
func (p *Policy) SameRoles(other *Policy) bool {
	return p.hierarchy == other.hierarchy && slices.Equal(p.known, other.known)
}
