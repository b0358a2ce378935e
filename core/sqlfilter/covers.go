package sqlfilter

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/formula"
	"github.com/usher-authz/usher/core/internal/operator"
	"github.com/usher-authz/usher/core/internal/parents"
)

// Covers returns nil if t is valid, and maps all that a filter for one of the actions on the
// type can ask of it, whoever the subject is. Call it at start-up, and when the policy changes.
//
// Otherwise the error has a line for each attribute with no column ([ErrUnmapped]), and for each
// test that has no SQL ([ErrInexpressible]), with the rule that needs it. The id and the type's
// parents are always needed, since roles on resources and delegations read them.
//
// Covers calls no Go condition, so it does not see what an [authz.Ownership]'s Where will
// return. Nor does it see a subject's values, which may be of a kind that has no SQL. It reports
// a misspelt action or type as [authz.Engine.Knows] does: with no schema, a rule for "*" hides it.
// It does not ask the database whether the columns exist.
func (t Table) Covers(engine *authz.Engine, resourceType string, actions ...string) error {
	if err := t.Validate(); err != nil {
		return err
	}
	if engine == nil || len(actions) == 0 {
		return errors.New("sqlfilter: Covers needs an engine, and at least one action")
	}
	engine = engine.Snapshot()
	root := func() translator { return newTranslator(t, authz.Filter{}, false) }
	var found coverage
	for _, action := range actions {
		found.needer = fmt.Sprintf("the action %q", action)
		found.note(engine.Knows(action, resourceType))
		sources := formula.SourcesOf(engine, action, resourceType)
		found.listings = sources.Listings
		for _, rule := range sources.Rules {
			found.needer = rule.Label
			found.condition(root(), rule.Condition)
		}
	}
	found.link(root(), resourceType, idPath)
	attributes := engine.Parents(resourceType)
	for _, parent := range slices.Sorted(maps.Keys(attributes)) {
		path, err := parents.PathOf(attributes[parent])
		if err != nil {
			return err // the policy was validated, so this cannot be
		}
		found.link(root(), parent, path.Path)
	}
	return errors.Join(found.problems...)
}

const idPath = resourceRoot + "." + idKey

// anyID stands in for a value that only a request has. Every kind of column takes it.
const anyID = cond.ID("1")

// coverage translates each test that a filter may hold, and gathers the errors.
type coverage struct {
	listings map[string]formula.Listing
	// needer names what is being looked at.
	needer   string
	problems []error
}

func (c *coverage) note(err error) {
	if err == nil {
		return
	}
	err = fmt.Errorf("sqlfilter: %s: %w", c.needer, err)
	isRepeat := slices.ContainsFunc(c.problems, func(earlier error) bool { return earlier.Error() == err.Error() })
	if !isRepeat {
		c.problems = append(c.problems, err)
	}
}

func (c *coverage) link(t translator, resourceType, path string) {
	c.needer = fmt.Sprintf("a role or a delegation on a resource of type %q", resourceType)
	c.comparison(t, cond.In(path, []any{anyID}))
}

func (c *coverage) condition(t translator, whole cond.Cond) {
	for leaf := range whole.Leaves() {
		switch {
		case leaf.Op == cond.OpCall:
			c.call(t, leaf.Func)
		case leaf.Op.IsQuantifier():
			c.quantifier(t, leaf)
		default:
			c.comparison(t, leaf)
		}
	}
}

func (c *coverage) call(t translator, name string) {
	switch c.listings[name] {
	case formula.ByIDs:
		c.comparison(t, cond.Eq(idPath, anyID))
	case formula.ByCondition: // which is not known until it is asked
	case formula.BySQL:
		if t.variables != nil {
			c.note(errFragmentInQuantifier(name))
		}
	default:
		c.note(errGoCondition(name))
	}
}

func (c *coverage) quantifier(t translator, q cond.Cond) {
	path, isInRow := t.pathInRow(q.Field)
	if !isInRow { // a filter has the body once for each element, which is then a literal
		t.variables = maps.Clone(t.variables)
		delete(t.variables, q.Var)
		c.condition(t, cond.All(q.Of...))
		return
	}
	q.Field = path
	_, err := t.overList(q, func(inner translator) (expr, error) {
		c.condition(inner, cond.All(q.Of...))
		return never, nil
	})
	c.note(err)
}

func (c *coverage) comparison(t translator, leaf cond.Cond) {
	ref, isRef := leaf.Value.(cond.Ref)
	field, fieldIsInRow := t.pathInRow(leaf.Field)
	other, otherIsInRow := t.pathInRow(string(ref))
	switch {
	case fieldIsInRow && otherIsInRow:
		_, err := t.leaf(cond.Exists(other)) // or an error in the first side would hide it
		c.note(err)
		leaf.Field, leaf.Value = field, cond.Ref(other)
	case otherIsInRow:
		known := leaf.Field
		leaf.Field, leaf.Reversed = other, !leaf.Reversed
		leaf.Value = standIn(leaf, known)
	case !fieldIsInRow:
		return
	case leaf.Op == cond.OpWithin && !leaf.Reversed: // of which a filter has the bounds
		leaf = cond.Gte(field, time.Unix(0, 0))
	case isRef:
		leaf.Field, leaf.Value = field, standIn(leaf, string(ref))
	default:
		leaf.Field = field
	}
	_, err := t.leaf(leaf)
	c.note(err)
}

// standIn returns a literal to put in leaf for the value at a path of the request.
func standIn(leaf cond.Cond, path string) any {
	_, shapes := shapesOf(leaf)
	switch {
	case shapes&operator.Single == 0:
		return []any{anyID}
	case path == "env.now":
		return time.Unix(0, 0)
	default:
		return anyID
	}
}

// pathInRow reports whether a rule's path stays in a filter, and how it is written there.
func (t translator) pathInRow(path string) (inFilter string, stays bool) {
	parsed, err := attrpath.Parse(path)
	if err != nil {
		return "", false
	}
	switch parsed.Root {
	case attrpath.ResourceID, attrpath.ResourceTenant, attrpath.ResourceAttrs:
		return path, true
	case attrpath.Tenant: // the row's, if the request names none. That itself is always mapped.
		return resourceRoot + "." + path, len(parsed.Keys) > 0
	case attrpath.Related:
		return path, t.variables[parsed.Keys[0]] != nil
	default:
		return "", false
	}
}
