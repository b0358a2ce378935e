package diff

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/cmd/usher/internal/logic"
	"github.com/usher-authz/usher/cmd/usher/internal/sat"
)

// A comparison is of one action on one type.
type comparison struct {
	before, after access.Decision
	roles         []string
	// ways are those in which it matters how a role is held.
	ways    []access.Way
	m       *logic.Model
	changes []Change

	holders access.Holders
	// byKind holds what has been worked out for each kind of holder.
	byKind map[string]finding
}

// A delta says when a subject gains the action, loses it, or keeps it with other fields.
type delta [3]sat.Formula

const (
	gain = iota
	loss
	otherFields
)

// A finding is what changes for one kind of holder.
type finding struct {
	delta delta
	// change is its place in comparison.changes, or unchanged.
	change int
}

const unchanged = -1

// compareCells returns the changes, and why there may be more.
func compareCells(before, after access.Cell, roles []string) (changes []Change, gaps []string) {
	for _, cell := range []access.Cell{after, before} {
		if name := cell.CustomAlgorithm(); name != "" {
			return nil, []string{fmt.Sprintf("the policy differs here, and the custom algorithm %s decides", name)}
		}
	}
	c := comparison{roles: roles, ways: access.WaysIn(before, after), m: access.Model(before, after), byKind: map[string]finding{}}
	var err error
	if c.after, err = after.Decision(); err == nil {
		c.before, err = before.Decision()
	}
	if err != nil {
		return nil, []string{"the policy differs here, and " + err.Error()}
	}
	gaps = c.run()
	return c.changes, gaps
}

// subjects returns one subject, as each of the policies sees it.
func (c *comparison) subjects(assigned access.Assigned) (old, next *access.Subject) {
	return c.before.Policy.Subject(c.m, assigned), c.after.Policy.Subject(c.m, assigned)
}

func (c *comparison) deltaOf(assigned access.Assigned) delta {
	m := c.m
	old, next := c.subjects(assigned)
	was, is := old.Allowed(c.before), next.Allowed(c.after)
	d := delta{gain: m.And(was.Not(), is), loss: m.And(was, is.Not())}
	if c.hasFields() {
		fieldWas := old.FieldAllowed(c.before, access.AnyField(m))
		fieldIs := next.FieldAllowed(c.after, access.AnyField(m))
		d[otherFields] = m.And(was, is, m.Differ(fieldWas, fieldIs))
	}
	return d
}

func (c *comparison) hasFields() bool {
	limitsFields := func(r access.Rule) bool { return r.Fields != nil }
	return slices.ContainsFunc(c.before.Rules, limitsFields) || slices.ContainsFunc(c.after.Rules, limitsFields)
}

// run fills in the changes, and returns why there may be more.
func (c *comparison) run() (gaps []string) {
	forAll := c.deltaOf(access.AnyRoles(c.m, c.ways...))
	if !c.m.Possible(c.m.Or(forAll[:]...)) {
		return nil
	}
	c.holders = access.HoldersOf(c.before.Cell, c.after.Cell)
	wholeList := c.before.ReadsRolesAsAWhole() || c.after.ReadsRolesAsAWhole()
	if wholeList {
		gaps = append(gaps, "a condition reads subject.roles as a whole, so access may also change for other sets of roles")
	}

	if !wholeList && c.rolesAreIrrelevant(forAll) {
		c.record(nil)
		for i := range c.changes {
			c.changes[i].Everyone, c.changes[i].Roles = true, [][]string{}
		}
	} else {
		complete := c.recordEach(forAll)
		if !complete {
			gaps = append(gaps, "access changes for more combinations of roles than are listed")
		}
	}
	if c.m.GaveUp {
		gaps = append(gaps, "the conditions are too complex to compare in full")
	}
	return gaps
}

// rolesAreIrrelevant reports whether every subject is treated as one with no role.
func (c *comparison) rolesAreIrrelevant(forAll delta) bool {
	m := c.m
	for _, d := range []access.Decision{c.before, c.after} {
		anybody := d.Policy.Subject(m, access.AnyRoles(m, c.ways...)).Allowed(d)
		nobody := d.Policy.Subject(m, access.Just()).Allowed(d)
		if m.Possible(m.Differ(anybody, nobody)) {
			return false
		}
	}
	return !m.Possible(m.Differ(forAll[otherFields], c.deltaOf(access.Just())[otherFields]))
}

// record adds the change, if any, for a subject with just these holdings.
func (c *comparison) record(holdings []access.Holding) delta {
	roles := []string{}
	for _, h := range holdings {
		if h.Way == access.Across {
			roles = append(roles, h.Role)
		}
	}
	if len(roles) < len(holdings) {
		found := c.find(holdings)
		if found.change != unchanged {
			change := &c.changes[found.change]
			change.OtherWays = append(change.OtherWays, holdings)
		}
		return found.delta
	}

	kind := c.holders.Kind(roles)
	found, known := c.byKind[kind]
	if !known {
		found = c.find(holdings)
		c.byKind[kind] = found
	}
	if found.change != unchanged {
		change := &c.changes[found.change]
		change.Roles = append(change.Roles, roles)
	}
	return found.delta
}

func (c *comparison) find(holdings []access.Holding) finding {
	d := c.deltaOf(access.Only(holdings...))
	return finding{delta: d, change: c.changeFor(c.outcomeOf(d, holdings))}
}

// changeFor returns the place of the change with this outcome, and adds it if it is new.
func (c *comparison) changeFor(outcome Outcome) int {
	if outcome == (Outcome{}) {
		return unchanged
	}
	place := slices.IndexFunc(c.changes, func(change Change) bool { return reflect.DeepEqual(change.Outcome, outcome) })
	if place >= 0 {
		return place
	}
	c.changes = append(c.changes, Change{Roles: [][]string{}, Outcome: outcome})
	return len(c.changes) - 1
}

// outcomeOf describes the delta of a subject with just these holdings. It returns the
// zero Outcome if nothing changes.
func (c *comparison) outcomeOf(d delta, holdings []access.Holding) Outcome {
	outcome := Outcome{Gains: c.m.Possible(d[gain]), Loses: c.m.Possible(d[loss])}
	if c.m.Possible(d[otherFields]) {
		outcome.Fields = c.fieldChange(holdings)
	}
	if outcome == (Outcome{}) {
		return outcome
	}
	outcome.Before, outcome.After = c.before.VerdictUnder(holdings), c.after.VerdictUnder(holdings)

	// The engine knows subject.roles for these very roles, which the formulas leave open.
	stays := func(a access.Access) bool { return outcome.Before.Access == a && outcome.After.Access == a }
	switch {
	case stays(access.Denied), stays(access.Allowed) && outcome.Fields == nil:
		return Outcome{}
	case stays(access.Allowed):
		outcome.Gains, outcome.Loses = false, false
	}
	return outcome
}
