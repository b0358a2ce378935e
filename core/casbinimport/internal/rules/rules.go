// Package rules writes clauses as the policies that a person would keep: few rules,
// with plain names wherever no pattern is needed.
package rules

import (
	"fmt"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/casbinimport/internal/logic"
	"github.com/usher-authz/usher/core/casbinimport/internal/model"
	"github.com/usher-authz/usher/core/casbinimport/internal/textset"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/ident"
)

// Write returns the set for clauses that decide under an effect, and for first-match
// clauses that deny where Casbin fails. It declares no roles.
func Write(effect model.Effect, clauses, failures []logic.Clause) authz.PolicySet {
	var set authz.PolicySet
	main := authz.Policy{ID: "casbin", Algorithm: authz.DenyOverrides}
	if effect == model.Priority {
		main.Algorithm = authz.FirstMatch
	}
	if effect == model.NoDeny {
		set.Default = authz.EffectAllow
	}
	drafts := group(clauses, effect == model.Priority)
	types := newExactTypes(drafts, effect == model.NoDeny)
	main.Rules = write(drafts, types)
	set.Policies = []authz.Policy{main}
	if len(failures) > 0 {
		set.Policies = append(set.Policies, authz.Policy{
			ID: "casbin-errors",
			Description: "Casbin refused a request when it came to an attribute that was missing or of the wrong kind, or to a faulty address. " +
				"The allows here only mark where it had already decided. Delete this policy to let the other rules decide such requests.",
			Algorithm: authz.FirstMatch,
			Rules:     write(group(failures, true), types),
		})
	}
	set.Policies = append(set.Policies, types.guard()...)
	return set
}

func write(drafts []draft, types *exactTypes) []authz.Rule {
	rules := make([]authz.Rule, len(drafts))
	taken := map[string]int{}
	for i, d := range drafts {
		rules[i] = d.rule(types)
		rules[i].ID = claim(taken, d.name())
	}
	return rules
}

func (d draft) rule(types *exactTypes) authz.Rule {
	rule := authz.Rule{Effect: d.effect, Pos: d.pos}
	var when []cond.Cond
	for _, part := range d.parts {
		isList := part.IsIn() && arePlainNames(part.Set)
		switch {
		case isList && part.Field.IsRoles() && rule.Roles == nil:
			rule.Roles = part.Set.Texts()
		case isList && part.Field == logic.Action && rule.Actions == nil:
			rule.Actions = part.Set.Texts()
		case isList && part.Field == logic.Tenant && rule.Tenants == nil:
			rule.Tenants = part.Set.Texts()
		case isList && part.Field == logic.ResourceType && rule.Resources == nil:
			var exact cond.Cond
			rule.Resources, exact = types.list(part)
			if !exact.IsZero() {
				when = append(when, exact)
			}
		default:
			when = append(when, condition(part))
		}
	}
	if rule.Actions == nil {
		rule.Actions = []string{"*"}
	}
	if when != nil {
		rule.Condition = join(cond.OpAll, when)
	}
	rule.Anyone = rule.Effect == authz.EffectAllow && rule.Roles == nil && when == nil
	return rule
}

// arePlainNames reports whether the set can stand in one of a rule's lists.
func arePlainNames(set textset.Set) bool {
	return !slices.ContainsFunc(set, func(item textset.Item) bool {
		return item.Kind != textset.Equal || strings.Contains(item.Text, "*") || ident.Fault(item.Text) != ""
	})
}

// name makes an id of the effect and the shorter lists, such as allow-editor-acme-invoice.
func (d draft) name() string {
	what := d.fewNames(logic.ResourceType)
	if what == nil {
		what = d.fewNames(logic.Action)
	}
	who := slices.Concat(d.fewNames(logic.HeldRoles), d.fewNames(logic.SubjectRole), d.fewNames(logic.SubjectID))
	return strings.Join(slices.Concat([]string{string(d.effect)}, who, d.fewNames(logic.Tenant), what), "-")
}

// fewNames returns the one or two names that the draft gives a field, or nil.
func (d draft) fewNames(field logic.Field) []string {
	at := d.on(field)
	if at < 0 || len(d.parts[at].Set) > 2 || !arePlainNames(d.parts[at].Set) {
		return nil
	}
	return d.parts[at].Set.Texts()
}

// claim returns want or, if that is taken, want with a number after it.
func claim(taken map[string]int, want string) string {
	id := want
	for taken[id] != 0 {
		taken[want]++
		id = fmt.Sprintf("%s-%d", want, taken[want])
	}
	taken[id] = 1
	return id
}
