package casbinwalk

import (
	"context"
	"database/sql"
	"sync"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/casbinimport"
)

// Table keeps an engine in step with casbin_rule. It is safe for concurrent use.
type Table struct {
	Engine *authz.Engine

	db *sql.DB
	// mu is held from before the rows are read until they are in force, so that an older
	// table never replaces a newer one.
	mu sync.Mutex
}

// OpenTable loads the rows into a new engine. db must lock the table when a transaction
// begins, so that the edits of several instances are checked one after another.
func OpenTable(ctx context.Context, db *sql.DB) (*Table, error) {
	engine, err := authz.New(authz.PolicySet{})
	if err != nil {
		return nil, err
	}
	table := &Table{Engine: engine, db: db}
	if err := table.Reload(ctx); err != nil {
		return nil, err
	}
	return table, nil
}

// Reload puts in force what other instances have stored. On an error the old policy stays.
func (t *Table) Reload(ctx context.Context) error { return t.Edit(ctx, Change{}) }

// Edit stores a change and puts it in force. If the table would not translate, it does neither.
func (t *Table) Edit(ctx context.Context, change Change) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	tx, err := t.db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }()

	rows, err := change.Apply(ctx, tx) // writes, then reads the whole table
	if err != nil {
		return err
	}
	fields := map[string]string{"sub": "subject.roles"}
	result, err := casbinimport.Translate(casbinimport.Source{Model: Model, Rows: rows, Fields: fields})
	if err != nil {
		return err
	}
	if err := tx.Commit(); err != nil {
		return err
	}
	return t.Engine.Replace(result.Policy)
}
