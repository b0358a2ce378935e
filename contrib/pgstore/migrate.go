package pgstore

import (
	"context"
	_ "embed"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// ErrSchemaVersion means that the tables are newer than this code, or that what was
// asked needs a [Store.Upgrade] first.
var ErrSchemaVersion = errors.New("pgstore: wrong schema version")

var (
	//go:embed migrations/0001_initial.sql
	initialSchema string
	//go:embed migrations/0002_groups_and_resources.sql
	groupsAndResources string
)

// schemaVersion is a migration, and what whole tables have after it. pg_restore
// adds the keys and triggers of a table only once it has loaded its rows.
type schemaVersion struct {
	migration   string
	primaryKeys int
	// triggers counts those that record changes, and four for each foreign key.
	triggers int
}

// versions[i] takes the tables from version i to version i+1.
var versions = [...]schemaVersion{
	{migration: initialSchema, primaryKeys: 5, triggers: 2*3 + 1*4},
	{migration: groupsAndResources, primaryKeys: 13, triggers: 9*3 + 8*4},
}

const firstVersion, latestVersion = 1, len(versions)

// Migrate creates the tables if there are none, at schema version 1, which every
// release of Usher can serve. [Store.Push] does so too. It never upgrades them.
//
// Any number of replicas may call it at once, and if there is nothing to do it needs
// only the right to read. Tables that are newer than this code are left alone, and the
// error is [ErrSchemaVersion].
//
// On schema version 1, plain SQL runs the triggers with the session's search_path. To fix their path
// without an upgrade, run:
//
//	ALTER FUNCTION usher.record_change() SET search_path = pg_catalog, pg_temp;
//	ALTER FUNCTION usher.wake_followers() SET search_path = pg_catalog, pg_temp;
func (s *Store) Migrate(ctx context.Context) error { return s.migrateTo(ctx, firstVersion) }

// Upgrade brings the tables to schema version 2, which adds roles on resources, groups
// and custom roles. It creates them if there are none. It is one transaction, changes
// no decision, and may be repeated. Running followers go on without a restart.
//
// A program that knows only version 1 stops following the store, so replace all of
// those first. There is no way back but a restore.
//
// Each database role gets the rights on the new tables that it has on assignments and changes. If those
// have row security, so do the new tables, with no policies. Lookups wait while Upgrade waits for its
// lock, so after 3 seconds it gives up and changes nothing.
func (s *Store) Upgrade(ctx context.Context) error {
	const lockNotAvailable = "55P03"
	err := s.migrateTo(ctx, latestVersion)
	var pgErr *pgconn.PgError
	if errors.As(err, &pgErr) && pgErr.Code == lockNotAvailable {
		return fmt.Errorf("%w; nothing was changed: try again when no dump or long transaction uses the tables", err)
	}
	return err
}

func (s *Store) migrateTo(ctx context.Context, target int) error {
	return s.transact(ctx, func(db session, tx pgx.Tx) error {
		if _, err := db.checkServer(ctx); err != nil {
			return err
		}
		if err := db.lock(ctx, "migrate"); err != nil {
			return err
		}
		version, err := s.prepareSchema(ctx, db)
		if err != nil {
			return err
		}
		for ; version < target; version++ {
			// With no arguments, pgx sends a script as it is.
			if _, err := tx.Exec(ctx, s.expand(versions[version].migration)); err != nil {
				return fmt.Errorf("pgstore: migrating schema %q to version %d: %w", s.schema, version+1, err)
			}
			if err := db.run(ctx, nil, `INSERT INTO {schema}.migrations (version) VALUES ($1)`, version+1); err != nil {
				return err
			}
		}
		return nil
	})
}

// prepareSchema creates the schema if need be, and returns its tables' version.
func (s *Store) prepareSchema(ctx context.Context, db session) (version int, err error) {
	// IF NOT EXISTS would need the right to create, even where all is there.
	var exists struct{ Schema, Tables bool }
	err = db.run(ctx, &exists, `SELECT json_build_object(
		'schema', EXISTS (SELECT FROM pg_namespace WHERE nspname = $1),
		'tables', EXISTS (SELECT FROM pg_tables WHERE schemaname = $1 AND tablename = 'migrations'))`, s.schema)
	switch {
	case err != nil:
		return 0, err
	case exists.Tables:
		_, found, err := read[bool](ctx, db, inAnyVersion(`SELECT true`))
		return found.Version, err
	case exists.Schema:
		return 0, nil
	default:
		return 0, db.run(ctx, nil, `CREATE SCHEMA {schema}`)
	}
}
