package pgstore

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/usher-authz/usher/core/directory"
)

// ErrNotGranted means that there was no such assignment, membership or custom role to take away.
var ErrNotGranted = errors.New("pgstore: nothing to revoke")

// Writer changes subjects, groups and roles inside the app's own transaction.
// Followers learn of the changes when it commits, and never if it does not. Each
// subject or group that it changes is locked until then.
//
// A write that the store refuses changes nothing, and the transaction can go on. A change sends a
// notification, which rules out PREPARE TRANSACTION. Transactions take turns if they nest groups, or if
// they define, delete or assign one tenant's custom roles. Above READ COMMITTED, the later one can fail
// with a serialization error; repeat it.
type Writer struct {
	store *Store
	tx    queryFunc // nil: each change has a transaction of its own
}

// InTx returns a writer for a pgx transaction on the store's database.
func (s *Store) InTx(tx pgx.Tx) Writer { return Writer{s, queryInTx(tx)} }

// InSQLTx is [Store.InTx] for database/sql, and for what is built on it.
//
// In a database with one byte to a character, it fails with pgx's simple protocol. Use
// default_query_exec_mode=exec, which also works behind a pooler.
func (s *Store) InSQLTx(tx *sql.Tx) Writer { return Writer{s, queryInSQLTx(tx)} }

// SetSubject adds a subject, or replaces its type and attributes. Its roles and groups
// stay. Once the store has had a group, an attribute "groups" is an error.
func (s *Store) SetSubject(ctx context.Context, p Profile) error {
	return Writer{store: s}.SetSubject(ctx, p)
}

// DeleteSubject removes a subject with its roles and memberships. If there is none, the
// error is [directory.ErrNotFound].
func (s *Store) DeleteSubject(ctx context.Context, id string) error {
	return Writer{store: s}.DeleteSubject(ctx, id)
}

// change runs work, which notes in touched what it writes.
func (w Writer) change(ctx context.Context, work func(db session, touched *changes) error) error {
	var touched changes
	write := func(db session) error { return work(db, &touched) }
	if w.tx != nil {
		return w.store.writeIn(ctx, w.tx, write)
	}
	// Also after an error, since a commit may have happened unacknowledged.
	defer func() {
		for _, f := range w.store.following() {
			f.learn(ctx, touched)
		}
	}()
	return w.store.write(ctx, write)
}

// changeUpgraded is change for a feature of version 2.
func (w Writer) changeUpgraded(ctx context.Context, feature string, work func(db session, touched *changes) error) error {
	return w.change(ctx, func(db session, touched *changes) error {
		if err := db.needUpgraded(feature); err != nil {
			return err
		}
		return work(db, touched)
	})
}

// SetSubject is [Store.SetSubject] in the transaction.
func (w Writer) SetSubject(ctx context.Context, p Profile) error {
	if err := p.validate(); err != nil {
		return err
	}
	attrs, err := json.Marshal(p.Attrs)
	if err != nil {
		return fmt.Errorf("pgstore: the attributes of %q: %w", p.ID, err)
	}
	return w.change(ctx, func(db session, touched *changes) error {
		if err := db.checkAttrs(ctx, p); err != nil {
			return err
		}
		touched.Subjects = []string{p.ID}
		return db.run(ctx, nil, `
			INSERT INTO {schema}.subjects (subject_id, type, attrs) VALUES (`+subjectHolder.storedID("$1")+`, $2, nullif($3::text, 'null')::jsonb)
			ON CONFLICT (subject_id) DO UPDATE SET type = excluded.type, attrs = excluded.attrs
			RETURNING to_json(true)`, spelled(p.ID), p.Type, jsonText(attrs))
	})
}

// DeleteSubject is [Store.DeleteSubject] in the transaction.
func (w Writer) DeleteSubject(ctx context.Context, id string) error {
	if err := checkName("subject", id); err != nil {
		return err
	}
	return w.change(ctx, func(db session, touched *changes) error {
		touched.Subjects = []string{id}
		var deleted bool
		err := db.run(ctx, &deleted, `DELETE FROM {schema}.subjects WHERE subject_id = ANY ($1) RETURNING to_json(true)`, spelled(id))
		if err == nil && !deleted {
			return notFound(id)
		}
		return err
	})
}

func notFound(id string) error { return fmt.Errorf("pgstore: %.100q: %w", id, directory.ErrNotFound) }
