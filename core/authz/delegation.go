package authz

import (
	"errors"
	"maps"
	"slices"

	"github.com/usher-authz/usher/core/internal/index"
	"github.com/usher-authz/usher/core/internal/pattern"
)

// Delegation limits a subject to a part of its rights, as an OAuth token, an API key, a
// support login or an agent does. A request is allowed only if the policy allows it, and
// it is within each of the three limits.
//
// A limit is lifted only by its Any field, and never by a value that came out empty. So
// the zero Delegation allows nothing. A limit beside its Any field denies too.
//
// The limits hold for checks, filters, field permissions and [Engine.CheckRoleChange]. A denial
// has the cause delegation_tenant, delegation_resource or delegation_scope. The last is given
// only if nothing else is in the way, so a guard can tell the client which scope to ask for.
type Delegation struct {
	// Scopes limits the actions: one of them must cover the request's. Each is a name in
	// [PolicySet.Scopes] or, if the policy has none, an action or a pattern.
	Scopes   []string
	AnyScope bool

	// Tenant must be the tenant of the decision: the request's, or else its resource's.
	Tenant    string
	AnyTenant bool

	// Resources limits requests to these resources, and to those that lie in them by
	// [PolicySet.Parents]. Where ids repeat between tenants, set Tenant too.
	Resources   []ResourceRef
	AnyResource bool

	// Actor, if set, is who acts for the subject. Conditions read it as subject.actor.
	// If it is empty, subject.actor is missing, even if the subject has such an attribute.
	Actor string
}

var (
	errDelegationTenant   = errors.New("the delegation has no tenant; to lift that limit, set AnyTenant")
	errDelegationResource = errors.New("the delegation has a resource with no type or no id")
	errDelegationConflict = errors.New("the delegation has a limit, and also the Any field that lifts it")
)

// check says why d cannot be understood.
func (d *Delegation) check() error {
	switch {
	case d.Tenant == "" && !d.AnyTenant:
		return errDelegationTenant
	case d.Tenant != "" && d.AnyTenant, d.Scopes != nil && d.AnyScope, d.Resources != nil && d.AnyResource:
		return errDelegationConflict
	}
	for _, resource := range d.Resources {
		if resource.Type == "" || resource.ID == "" {
			return errDelegationResource
		}
	}
	return nil
}

// ScopesFor returns, sorted, the scopes of which a delegation needs one for the action.
// It leaves out a scope that is only a wider form of another, so that a client is not
// told to ask for more than it needs. If the policy has no [PolicySet.Scopes], the one
// scope is the action itself.
func (e *Engine) ScopesFor(action string) []string {
	v := e.version()
	if v.scopes == nil {
		return []string{action}
	}
	var covering []string
	found := v.findScopes(action)
	for _, scope := range found.Entries {
		covering = append(covering, scope.Item)
	}
	v.scopes.Release(found)

	var narrowest []string
	for _, name := range covering {
		isNarrower := func(other string) bool { return v.scopeIncludes(name, other) && !v.scopeIncludes(other, name) }
		if !slices.ContainsFunc(covering, isNarrower) {
			narrowest = append(narrowest, name)
		}
	}
	return narrowest
}

// scopeIncludes reports whether one scope covers each entry of another.
func (v *version) scopeIncludes(outer, inner string) bool {
	for _, action := range v.set.Scopes[inner] {
		if !pattern.AnyIncludes(v.set.Scopes[outer], action) {
			return false
		}
	}
	return true
}

// everyBit is the role mask of a scope in its index, where roles play no part.
const everyBit = ^uint64(0)

// indexScopes files the names of the scopes by action, in sorted order.
func indexScopes(scopes map[string][]string) *index.Index[string] {
	if scopes == nil {
		return nil
	}
	var entries []index.Rule[string]
	for _, name := range slices.Sorted(maps.Keys(scopes)) {
		entries = append(entries, index.Rule[string]{Keys: index.Keys{Actions: scopes[name]}, Roles: everyBit, Item: name})
	}
	return index.Build(entries)
}

// findScopes returns the policy's scopes that cover the action. Release them after use.
func (v *version) findScopes(action string) index.Found[string] {
	if entries := v.scopes.Direct(action); entries != nil {
		return index.Found[string]{Entries: entries}
	}
	return v.scopes.Gather(&index.Query{Action: action, AnyTenant: true, AnyRole: true, Held: everyBit})
}

// hasScopeFor reports whether d's scopes cover the action. A nil d has no limits.
func (v *version) hasScopeFor(d *Delegation, action string) bool {
	if d == nil || d.AnyScope {
		return true
	}
	if v.scopes == nil {
		return anyIsActionOrPattern(d.Scopes, action)
	}
	found := v.findScopes(action)
	hasOne := false
	for i := 0; i < len(found.Entries) && !hasOne; i++ {
		hasOne = slices.Contains(d.Scopes, found.Entries[i].Item)
	}
	v.scopes.Release(found)
	return hasOne
}

func anyIsActionOrPattern(scopes []string, action string) bool {
	if !pattern.HasWildcard(action) && slices.Contains(scopes, action) {
		return true // the usual case, which is found without reading most of the scopes
	}
	for _, scope := range scopes {
		if pattern.UncheckedMatches(scope, action) {
			return true
		}
	}
	return false
}
