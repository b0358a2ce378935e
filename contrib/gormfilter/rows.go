package gormfilter

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"gorm.io/gorm/clause"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/sqlfilter"
)

// ErrNotGranted is the cause, for [errors.Is], when a statement is refused because its
// context has no grant that fits it, or because it cannot be kept within that grant.
var ErrNotGranted = errors.New("gormfilter: not granted")

func notGranted(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrNotGranted, fmt.Sprintf(format, args...))
}

// operation is what a statement does to a table.
type operation string

const (
	reading  operation = "read"
	creating operation = "create"
	updating operation = "update"
	deleting operation = "delete"
)

// isExempt reports whether statements in ctx may do anything to the model.
func (m *model) isExempt(ctx context.Context) bool {
	p, ok := permitOf(ctx)
	return p.isUnfiltered || (!ok && m.config.AllowNoGrant)
}

// rowsFor returns the rows that an operation may reach in a context that is not exempt.
// A create reaches none.
func (m *model) rowsFor(ctx context.Context, op operation) (authz.Filter, error) {
	p, ok := permitOf(ctx)
	if !ok {
		return authz.Filter{}, notGranted("the context of a statement on %s has no grant; pass the request's own with WithContext "+
			"(on gin, c.Request.Context()), or use gormfilter.Authorize or gormfilter.Unfiltered", m.schema.Table)
	}
	action := p.request.Action
	resource := p.request.Resource
	namesRows := resource.Type == m.config.Type && (p.isList || resource.ID != "")
	switch {
	case op == creating && (p.isList || !slices.Contains(m.config.Create, action)):
		return authz.Filter{}, notGranted("a grant for %q does not permit an insert into %s, which needs a check of one of %q; "+
			"if GORM is saving an association, add Omit(clause.Associations); if it is Save, no row within the grant was changed",
			action, m.schema.Table, m.config.Create)
	case op == creating:
		return authz.Filter{}, nil
	case op == reading && (!namesRows || m.onlyCreates(action)):
		return m.readable(ctx, p)
	case op != reading && !slices.Contains(m.actionsFor(op), action):
		return authz.Filter{}, notGranted("a grant for %q does not permit a statement to %s %s, which needs one for any of %q; "+
			"add the action to the model's Config, or use gormfilter.Authorize", action, op, m.schema.Table, m.actionsFor(op))
	case !namesRows:
		return authz.Filter{}, notGranted("the grant for %q names no %s to %s; give the route an ID or List, or use gormfilter.Authorize",
			action, m.config.Type, op)
	case p.isList:
		return p.filter, nil
	default:
		return m.oneRow(ctx, resource.ID, p.tenant())
	}
}

func (m *model) actionsFor(op operation) []string {
	if op == deleting {
		return m.config.Delete
	}
	return m.config.Update
}

// onlyCreates reports whether a grant for the action is about a row to come. A stored row
// that has the same id is another one, which nobody has judged.
func (m *model) onlyCreates(action string) bool {
	return slices.Contains(m.config.Create, action) && !slices.Contains(m.config.Update, action)
}

// readable asks the policy which rows the permit's subject may read.
func (m *model) readable(ctx context.Context, p permit) (authz.Filter, error) {
	if m.config.Read == "" {
		return authz.Filter{}, notGranted("the grant for %q names no %s to read; set Read in the model's Config, or use gormfilter.Authorize",
			p.request.Action, m.config.Type)
	}
	// Related objects belong to the other resource. Left out, a lenient policy would read them as null.
	related := authz.Attrs{}
	for name := range p.request.Related {
		related[name] = authz.NotLoaded()
	}
	return filterFor(ctx, p.engine, authz.Request{
		Subject:  p.request.Subject,
		Action:   m.config.Read,
		Resource: authz.Resource{Type: m.config.Type},
		Tenant:   p.tenant(),
		Env:      p.request.Env,
		Related:  related,
	})
}

// filterFor refuses an action that the policy does not know, as a guard does. Where the
// default is to allow, a typo would otherwise pass every deny rule.
func filterFor(ctx context.Context, engine *authz.Engine, req authz.Request) (authz.Filter, error) {
	if err := engine.Knows(req.Action, req.Resource.Type); err != nil {
		return authz.Filter{}, fmt.Errorf("%w: %w", ErrNotGranted, err)
	}
	return engine.Filter(ctx, req)
}

// rowFinder has a policy that allows the one resource whose id is the subject's. So finding
// a row by its id is a filter like any other, and compares ids and tenants as checks do.
var rowFinder = sync.OnceValues(func() (*authz.Engine, error) {
	return authz.New(authz.Rules(authz.Allow("find").When(cond.Eq("resource.id", cond.Ref("subject.id")))))
})

// oneRow returns the filter for an id, within a tenant unless that is empty.
func (m *model) oneRow(ctx context.Context, id, tenant string) (authz.Filter, error) {
	finder, err := rowFinder()
	if err != nil {
		return authz.Filter{}, err
	}
	return finder.Filter(ctx, authz.Request{
		Subject:  authz.Subject{ID: id},
		Action:   "find",
		Resource: authz.Resource{Type: "row"},
		Tenant:   tenant,
	})
}

// where returns a filter's SQL, for the model's table under some name or alias.
func (m *model) where(filter authz.Filter, alias string) (clause.Expression, error) {
	table := m.mapping().table
	table.Name = alias
	text, args, err := table.Where(filter, sqlfilter.QuestionMarks())
	if err != nil {
		return nil, fmt.Errorf("gormfilter: %s: %w", m.schema.Name, err)
	}
	if strings.Count(text, "?") != len(args) {
		return nil, fmt.Errorf("gormfilter: %s: GORM would take a ? in a name or in quotes for a placeholder", m.schema.Name)
	}
	return clause.Expr{SQL: "(" + text + ")", Vars: args}, nil
}
