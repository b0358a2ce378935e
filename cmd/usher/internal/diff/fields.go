package diff

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/cmd/usher/internal/sat"
	"github.com/usher-authz/usher/core/authz"
)

// FieldChange names the fields that are gained and lost, among those that the
// rules name; "*" is any other. If both lists are empty, the globs differ in a
// way that none of those fields shows.
type FieldChange struct {
	Gained []string `json:"gained"`
	Lost   []string `json:"lost"`
}

func (c *comparison) fieldChange(holdings []access.Holding) *FieldChange {
	m := c.m
	old, next := c.subjects(access.Only(holdings...))
	kept := m.And(old.Allowed(c.before), next.Allowed(c.after))
	change := &FieldChange{Gained: []string{}, Lost: []string{}}
	for _, field := range c.namedFields() {
		selects := func(globs []string) sat.Formula { return sat.Of(takesIn(globs, field)) }
		was, is := old.FieldAllowed(c.before, selects), next.FieldAllowed(c.after, selects)
		if m.Possible(kept, was.Not(), is) {
			change.Gained = append(change.Gained, field)
		}
		if m.Possible(kept, was, is.Not()) {
			change.Lost = append(change.Lost, field)
		}
	}
	return change
}

func (c *comparison) namedFields() []string {
	fields := []string{"*"}
	for _, rule := range slices.Concat(c.before.Rules, c.after.Rules) {
		for _, glob := range rule.Fields {
			fields = append(fields, strings.TrimPrefix(glob, "!"))
		}
	}
	slices.Sort(fields)
	return slices.Compact(fields)
}

// anyKey finds each * that stands for a key, not for the elements of a list.
var anyKey = regexp.MustCompile(`(^|\.)\*`)

// takesIn asks the engine whether globs select a field. A * in the field is some
// other key, so it is asked about as one that no file can name.
func takesIn(globs []string, field string) bool {
	engine, _ := authz.New(authz.Rules(authz.Allow("try").ToAnyone().WithFields(globs...))) // the globs have loaded before
	return engine.Fields(context.Background(), authz.Request{Action: "try"}).Allows(anyKey.ReplaceAllString(field, "${1}\x00"))
}
