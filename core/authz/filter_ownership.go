package authz

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/condition"
	"github.com/usher-authz/usher/core/internal/formula"
	"github.com/usher-authz/usher/core/internal/sorted"
)

// listings asks each ownership test, once for a filter, what the subject owns.
type listings struct {
	ctx   context.Context
	req   Request
	funcs []function
	// conditions holds the answers so far, by the number of the test. It holds nil for
	// one that gave SQL, or failed.
	conditions map[int]*condition.Node
	sql        map[string]SQL
}

func newListings(q *question) *listings {
	return &listings{ctx: q.ctx, req: *q.req, funcs: q.funcs, conditions: map[int]*condition.Node{}, sql: map[string]SQL{}}
}

// conditionFor returns the condition that holds for what the subject owns. It returns
// nil if the call must stay in the filter: for a plain Go condition, and for SQL.
func (l *listings) conditionFor(number int) (*condition.Node, error) {
	fn := l.funcs[number]
	owned, wasAsked := l.conditions[number]
	if wasAsked || fn.ownership == nil {
		return owned, nil
	}
	owned, err := l.ask(fn)
	l.conditions[number] = owned
	if err != nil {
		return nil, fmt.Errorf("ownership %q: %w", fn.name, condition.Inspectable(err))
	}
	return owned, nil
}

func (l *listings) ask(fn function) (owned *condition.Node, err error) {
	defer func() {
		if recovered := recover(); recovered != nil {
			owned, err = nil, condition.PanicError(recovered)
		}
	}()
	var where cond.Cond
	switch {
	case fn.ownership.IDs != nil:
		where, err = l.askForIDs(fn)
	case fn.ownership.Where != nil:
		where, err = l.askForCondition(fn)
	default:
		return nil, l.askForSQL(fn)
	}
	if err != nil {
		return nil, err
	}
	return condition.Compile(where, false, nil)
}

func (l *listings) askForIDs(fn function) (cond.Cond, error) {
	ids, err := fn.ownership.IDs(l.ctx, l.req)
	return formula.IsOneOf("resource.id", sorted.Set(slices.Clone(ids))), err
}

func (l *listings) askForCondition(fn function) (cond.Cond, error) {
	where, err := fn.ownership.Where(l.ctx, l.req)
	if err != nil {
		return cond.Cond{}, err
	}
	where, err = where.Normalize()
	if err == nil && unknownFunc(where, nil, nil) != "" {
		err = errors.New("its condition may not call a Go condition")
	}
	return where, err
}

func (l *listings) askForSQL(fn function) error {
	fragment, err := fn.ownership.SQL(l.ctx, l.req)
	if err != nil {
		return err
	}
	if strings.TrimSpace(fragment.Text) == "" {
		return errors.New("its SQL is empty")
	}
	l.sql[fn.name] = fragment
	return nil
}
