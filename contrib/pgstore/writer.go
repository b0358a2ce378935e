package pgstore

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/usher-authz/usher/core/directory"
)

// ErrNotGranted means that there was no such assignment to revoke.
var ErrNotGranted = errors.New("pgstore: nothing to revoke")

// Writer changes subjects and their roles inside the app's own transaction.
// Followers learn of the changes when it commits, and never if it does not. Each
// subject that it changes is locked until then.
type Writer struct {
	store *Store
	tx    queryFunc // nil: each change has a transaction of its own
}

// InTx returns a writer for a pgx transaction on the store's database.
func (s *Store) InTx(tx pgx.Tx) Writer { return Writer{s, queryInTx(tx)} }

// InSQLTx is [Store.InTx] for database/sql, and for what is built on it.
func (s *Store) InSQLTx(tx *sql.Tx) Writer { return Writer{s, queryInSQLTx(tx)} }

// Grant gives a subject a role, and adds the subject if it is new. Granting it
// again replaces the expiry. The role is not checked against the policy.
func (s *Store) Grant(ctx context.Context, a Assignment) error { return Writer{store: s}.Grant(ctx, a) }

// Revoke ends an assignment; a.Expires is ignored. A role that is held
// everywhere and one that is held in a tenant are separate assignments. If there
// is no such one, the error is [ErrNotGranted].
func (s *Store) Revoke(ctx context.Context, a Assignment) error {
	return Writer{store: s}.Revoke(ctx, a)
}

// SetSubject adds a subject, or replaces its type and attributes. Its roles stay.
func (s *Store) SetSubject(ctx context.Context, p Profile) error {
	return Writer{store: s}.SetSubject(ctx, p)
}

// DeleteSubject removes a subject with its roles. If there is none, the error is
// [directory.ErrNotFound].
func (s *Store) DeleteSubject(ctx context.Context, id string) error {
	return Writer{store: s}.DeleteSubject(ctx, id)
}

func (w Writer) change(ctx context.Context, id string, work func(session) error) error {
	if w.tx != nil {
		return w.store.writeIn(ctx, w.tx, work)
	}
	// Also after an error, since a commit may have happened unacknowledged.
	defer func() {
		for _, f := range w.store.following() {
			f.cache.Invalidate(id)
		}
	}()
	return w.store.write(ctx, work)
}

// Grant is [Store.Grant] in the transaction.
func (w Writer) Grant(ctx context.Context, a Assignment) error {
	if err := a.validate(); err != nil {
		return err
	}
	if a.Expires.UTC().Year() >= 9999 {
		return errors.New("pgstore: the expiry is too far off; leave it out for a role that does not end")
	}
	var expires any
	if !a.Expires.IsZero() {
		expires = a.Expires
	}
	return w.change(ctx, a.Subject, func(db session) error {
		// Every change locks its subject first, so two cannot deadlock over one.
		var granted bool
		err := db.run(ctx, &granted, `
			WITH subject AS (
				INSERT INTO {schema}.subjects (subject_id)
				SELECT `+storedID("$1")+` WHERE $5::timestamptz IS NULL OR $5 > statement_timestamp()
				ON CONFLICT (subject_id) DO UPDATE SET type = subjects.type
				RETURNING subject_id
			), other_spellings AS (
				DELETE FROM {schema}.assignments
				WHERE subject_id = (SELECT subject_id FROM subject) AND tenant = ANY ($2::text[]) AND role = ANY ($4::text[])
					AND (tenant, role) <> (`+newSpelling("$2")+`, `+newSpelling("$4")+`)
			)
			INSERT INTO {schema}.assignments (subject_id, tenant, everywhere, role, expires_at)
			SELECT subject_id, `+newSpelling("$2")+`, $3, `+newSpelling("$4")+`, $5 FROM subject
			ON CONFLICT (subject_id, tenant, role) DO UPDATE SET expires_at = excluded.expires_at
			RETURNING to_json(true)`, spelled(a.Subject), spelled(a.Tenant), a.Everywhere, spelled(a.Role), expires)
		if err == nil && !granted {
			return fmt.Errorf("pgstore: the expiry %s has already passed", a.Expires.Format(time.RFC3339))
		}
		return err
	})
}

// Revoke is [Store.Revoke] in the transaction.
func (w Writer) Revoke(ctx context.Context, a Assignment) error {
	if err := a.validate(); err != nil {
		return err
	}
	return w.change(ctx, a.Subject, func(db session) error {
		err := db.run(ctx, nil, `SELECT to_json(true) FROM {schema}.subjects WHERE subject_id = ANY ($1) FOR UPDATE`, spelled(a.Subject))
		if err != nil {
			return err
		}
		var revoked bool
		err = db.run(ctx, &revoked, `
			DELETE FROM {schema}.assignments WHERE subject_id = ANY ($1) AND tenant = ANY ($2) AND role = ANY ($3)
			RETURNING to_json(true)`, spelled(a.Subject), spelled(a.Tenant), spelled(a.Role))
		if err == nil && !revoked {
			return fmt.Errorf("%w: %q was not granted %v", ErrNotGranted, a.Subject, a)
		}
		return err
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
	return w.change(ctx, p.ID, func(db session) error {
		return db.run(ctx, nil, `
			INSERT INTO {schema}.subjects (subject_id, type, attrs) VALUES (`+storedID("$1")+`, $2, nullif($3::text, 'null')::jsonb)
			ON CONFLICT (subject_id) DO UPDATE SET type = excluded.type, attrs = excluded.attrs
			RETURNING to_json(true)`, spelled(p.ID), p.Type, jsonText(attrs))
	})
}

// DeleteSubject is [Store.DeleteSubject] in the transaction.
func (w Writer) DeleteSubject(ctx context.Context, id string) error {
	if err := checkName("subject", id); err != nil {
		return err
	}
	return w.change(ctx, id, func(db session) error {
		var deleted bool
		err := db.run(ctx, &deleted, `DELETE FROM {schema}.subjects WHERE subject_id = ANY ($1) RETURNING to_json(true)`, spelled(id))
		if err == nil && !deleted {
			return notFound(id)
		}
		return err
	})
}

func notFound(id string) error { return fmt.Errorf("pgstore: %.100q: %w", id, directory.ErrNotFound) }
