package authz

import (
	"iter"
	"maps"
	"slices"
	"strconv"
)

// Rules yields each rule with its policy, in order. The pointers are into s.
func (s PolicySet) Rules() iter.Seq2[*Policy, *Rule] {
	return func(yield func(*Policy, *Rule) bool) {
		for i := range s.Policies {
			policy := &s.Policies[i]
			for j := range policy.Rules {
				if !yield(policy, &policy.Rules[j]) {
					return
				}
			}
		}
	}
}

// Add appends rules to a policy. If there is no such policy it returns false and
// changes nothing.
func (s *PolicySet) Add(policyID string, rules ...Rule) bool {
	policy := s.policy(policyID)
	if policy != nil {
		policy.Rules = append(policy.Rules, rules...)
	}
	return policy != nil
}

// Remove deletes a rule, and reports whether it was there.
func (s *PolicySet) Remove(policyID, ruleID string) bool {
	policy := s.policy(policyID)
	if policy == nil {
		return false
	}
	i := slices.IndexFunc(policy.Rules, func(r Rule) bool { return r.ID == ruleID })
	if i >= 0 {
		policy.Rules = slices.Concat(policy.Rules[:i], policy.Rules[i+1:])
	}
	return i >= 0
}

func (s *PolicySet) policy(id string) *Policy {
	for i := range s.Policies {
		if s.Policies[i].ID == id {
			return &s.Policies[i]
		}
	}
	return nil
}

// Tagged returns a copy of s with only the rules that have one of the tags, or
// no tag at all.
func (s PolicySet) Tagged(tags ...string) PolicySet {
	s = s.Clone()
	s.Revision = ""
	s.assignIDs() // so that a rule has the same id under every filter
	for i := range s.Policies {
		s.Policies[i].Rules = slices.DeleteFunc(s.Policies[i].Rules, func(r Rule) bool {
			return len(r.Tags) > 0 && !slices.ContainsFunc(r.Tags, func(tag string) bool { return slices.Contains(tags, tag) })
		})
	}
	return s
}

// Clone returns a deep copy of s.
func (s PolicySet) Clone() PolicySet {
	s = s.cloneLists()
	for i := range s.Conditions {
		s.Conditions[i].Condition = s.Conditions[i].Condition.Clone()
	}
	for _, rule := range s.Rules() {
		rule.Condition = rule.Condition.Clone()
	}
	return s
}

// cloneLists copies everything but the conditions.
func (s PolicySet) cloneLists() PolicySet {
	s.Roles = slices.Clone(s.Roles)
	for i := range s.Roles {
		s.Roles[i].Inherits = slices.Clone(s.Roles[i].Inherits)
	}
	s.Schema = s.Schema.clone()
	s.Conditions = slices.Clone(s.Conditions)
	s.Parents = maps.Clone(s.Parents)
	for child, attributes := range s.Parents {
		s.Parents[child] = maps.Clone(attributes)
	}
	s.Scopes = maps.Clone(s.Scopes)
	for name, actions := range s.Scopes {
		s.Scopes[name] = slices.Clone(actions)
	}
	s.Policies = slices.Clone(s.Policies)
	for i := range s.Policies {
		p := &s.Policies[i]
		cloneInPlace(&p.Targets.Actions, &p.Targets.Resources, &p.Targets.Roles)
		p.Rules = slices.Clone(p.Rules)
		for j := range p.Rules {
			p.Rules[j].cloneLists()
		}
	}
	return s
}

func (r *Rule) cloneLists() {
	cloneInPlace(&r.Roles, &r.Actions, &r.Resources, &r.Tenants, &r.Fields, &r.Tags)
}

// cloneInPlace points the lists at copies, which share one allocation.
func cloneInPlace(lists ...*[]string) {
	total := 0
	for _, list := range lists {
		total += len(*list)
	}
	copies := make([]string, 0, total)
	for _, list := range lists {
		if *list != nil {
			start := len(copies)
			copies = append(copies, *list...)
			*list = slices.Clip(copies[start:])
		}
	}
}

func (s *Schema) clone() *Schema {
	if s == nil {
		return nil
	}
	c := Schema{Resources: maps.Clone(s.Resources), Subject: maps.Clone(s.Subject), Env: maps.Clone(s.Env), Related: maps.Clone(s.Related)}
	for name, t := range c.Resources {
		t.Actions = slices.Clone(t.Actions)
		t.Attrs = maps.Clone(t.Attrs)
		c.Resources[name] = t
	}
	return &c
}

// assignIDs names, in place, the policies and rules that have no id.
func (s PolicySet) assignIDs() {
	assignIDs(s.Policies, "policy-", func(p *Policy) *string { return &p.ID })
	for i := range s.Policies {
		assignIDs(s.Policies[i].Rules, "rule-", func(r *Rule) *string { return &r.ID })
	}
}

// assignIDs numbers items by their place, passing over ids that are taken.
func assignIDs[T any](items []T, prefix string, idOf func(*T) *string) {
	lacksID := false
	for i := range items {
		lacksID = lacksID || *idOf(&items[i]) == ""
	}
	if !lacksID {
		return
	}
	taken := map[string]bool{}
	for i := range items {
		taken[*idOf(&items[i])] = true
	}
	number := 0
	for i := range items {
		id := idOf(&items[i])
		if *id != "" {
			continue
		}
		number = max(number, i) + 1
		*id = prefix + strconv.Itoa(number)
		for taken[*id] {
			number++
			*id = prefix + strconv.Itoa(number)
		}
	}
}
