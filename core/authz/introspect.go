package authz

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/usher-authz/usher/core/internal/catalog"
	"github.com/usher-authz/usher/core/internal/index"
	"github.com/usher-authz/usher/core/internal/parents"
	"github.com/usher-authz/usher/core/internal/sorted"
	"github.com/usher-authz/usher/core/internal/suggest"
)

// Policy returns a copy of the current policy set, with ids filled in and
// conditions in canonical form.
func (e *Engine) Policy() PolicySet { return e.version().set.Clone() }

// Revision returns the current set's [PolicySet.Revision], or a hash of its content.
func (e *Engine) Revision() string { return e.version().revision }

// Roles returns the known roles, sorted: those declared or, if none are, those
// that rules and targets name.
func (e *Engine) Roles() []string { return e.version().roles.Names() }

// ResourceTypes returns the types that the schema declares or, without one,
// that rules and targets name in full, sorted.
func (e *Engine) ResourceTypes() []string { return slices.Clone(e.version().catalog().Types()) }

// Actions returns the sorted actions that the schema declares for a type or,
// without one, that enabled rules on that type name in full. For "" it returns
// those of all types.
func (e *Engine) Actions(resourceType string) []string {
	return slices.Clone(e.version().catalog().Actions(resourceType))
}

// Parents maps each type that resourceType lies in to the attribute that holds its id, as
// in {"project": "projectId"}. The map is a copy from [PolicySet.Parents].
func (e *Engine) Parents(resourceType string) map[string]string {
	declared := e.version().set.Parents
	return maps.Clone(declared[parents.EntryFor(declared, resourceType)])
}

// catalogOf lists what the schema declares or, without one, what the rules name.
func catalogOf(set PolicySet) *catalog.Catalog {
	var entries []catalog.Entry
	if set.Schema != nil && set.Schema.Resources != nil {
		for name, t := range set.Schema.Resources {
			entries = append(entries, catalog.Entry{Actions: t.Actions, Resources: []string{name}})
		}
		return catalog.OfSchema(entries)
	}
	for i := range set.Policies {
		p := &set.Policies[i]
		// Rules that name no resources are for those of the targets.
		onTargets := catalog.Entry{Actions: slices.Clone(p.Targets.Actions), Resources: p.Targets.Resources}
		for j := range p.Rules {
			rule := &p.Rules[j]
			switch {
			case rule.Disabled:
			case rule.Resources == nil:
				onTargets.Actions = append(onTargets.Actions, rule.Actions...)
			default:
				entries = append(entries, catalog.Entry{Actions: rule.Actions, Resources: rule.Resources})
			}
		}
		entries = append(entries, onTargets)
	}
	return catalog.OfRules(entries)
}

var errNoAction = errors.New("the request has no action")

// ErrUnknownName is the cause, for [errors.Is], when a request names an action
// or a resource type that the policy does not know.
var ErrUnknownName = errors.New("unknown name")

// Knows returns nil if the schema declares the action on the type or, without a
// schema, if an enabled rule covers them. Otherwise the error suggests a name.
func (e *Engine) Knows(action, resourceType string) error {
	v := e.version()
	if err := v.checkNames(action, resourceType); err != nil || v.declared != nil {
		return err
	}
	if !v.covers(action, resourceType) {
		return &unknownNameError{v, action, resourceType}
	}
	return nil
}

func (v *version) covers(action, resourceType string) bool {
	found := v.rules.Find(&index.Query{
		Action: action, Resource: resourceType, AnyTenant: true, AnyRole: true, Held: ^uint64(0),
	})
	defer v.rules.Release(found)
	return slices.ContainsFunc(found.Entries, func(e entry) bool {
		r := e.Item.rule
		return r.def.Covers(action, resourceType) && r.policy.def.Targets.Covers(action, resourceType)
	})
}

// checkNames refuses an empty action, and names that the schema lacks.
func (v *version) checkNames(action, resourceType string) error {
	if action == "" {
		return errNoAction
	}
	if v.declared == nil {
		return nil
	}
	return v.checkDeclared(action, resourceType)
}

func (v *version) checkDeclared(action, resourceType string) error {
	types := v.declared.Get(action)
	if types == nil || !sorted.Has(*types, resourceType) {
		return &unknownNameError{v, action, resourceType}
	}
	return nil
}

// unknownNameError looks for a near name only if its text is asked for.
type unknownNameError struct {
	version              *version
	action, resourceType string
}

func (e *unknownNameError) Unwrap() error { return ErrUnknownName }

func (e *unknownNameError) Error() string {
	names := e.version.catalog()
	typeKnown := sorted.Has(names.Types(), e.resourceType)
	actionHint := suggest.Hint(e.action, names.Actions(e.resourceType))
	typeHint := suggest.Hint(e.resourceType, names.Types())
	switch {
	case e.version.declared == nil && !typeKnown && typeHint != "":
		return fmt.Sprintf("no rule covers action %.200q on %.200q%s", e.action, e.resourceType, typeHint)
	case e.version.declared == nil:
		return fmt.Sprintf("no rule covers action %.200q on %.200q%s", e.action, e.resourceType, actionHint)
	case !typeKnown:
		return fmt.Sprintf("unknown resource type %.200q%s", e.resourceType, typeHint)
	default:
		return fmt.Sprintf("unknown action %.200q on %q%s", e.action, e.resourceType, actionHint)
	}
}
