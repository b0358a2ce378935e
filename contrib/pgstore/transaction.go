package pgstore

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
)

// begin holds whatever the server's defaults are: a statement after a lock sees
// what the last holder committed, an acknowledged write survives a crash, and a
// client that vanishes gives up its locks.
var begin = `BEGIN ISOLATION LEVEL READ COMMITTED; ` + applySettings + `;
	SET LOCAL idle_in_transaction_session_timeout = '1min';
	SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'`

// transact commits what work does, or nothing. Work must first check its server.
func (s *Store) transact(ctx context.Context, work func(session, pgx.Tx) error) error {
	if err := s.checkOnePrimary(ctx); err != nil {
		return err
	}
	return s.withConnection(ctx, func(conn *pgx.Conn) error {
		tx, err := conn.BeginTx(ctx, pgx.TxOptions{BeginQuery: begin})
		if err != nil {
			return s.explain(err)
		}
		defer func() { _ = tx.Rollback(ctx) }() // if it fails, pgx drops the connection
		db := session{store: s, charset: charsetOf(conn), query: queryInTx(tx)}
		if err := work(db, tx); err != nil {
			return err
		}
		if err := tx.Commit(ctx); err != nil {
			return fmt.Errorf("pgstore: the commit was not acknowledged, and may or may not have happened: %w", err)
		}
		return nil
	})
}

// write is transact on a database that may be written to.
func (s *Store) write(ctx context.Context, work func(session) error) error {
	return s.transact(ctx, func(db session, _ pgx.Tx) error {
		return db.ifWritable(ctx, work)
	})
}

// restoreTimeout limits giving the app's transaction its settings back.
const restoreTimeout = 5 * time.Second

// writeIn is write inside the app's transaction, whose settings it leaves as they were.
func (s *Store) writeIn(ctx context.Context, tx queryFunc, work func(session) error) (err error) {
	encoding, err := tx(ctx, borrowSettings)
	if err != nil {
		return s.explain(err)
	}
	defer func() {
		// The transaction may outlive ctx. If it has failed, its rollback restores them.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), restoreTimeout)
		defer cancel()
		_, restoreErr := tx(ctx, returnSettings)
		if err == nil && restoreErr != nil {
			err = s.explain(restoreErr)
		}
	}()
	db := session{store: s, charset: charset(encoding), query: tx}
	return db.ifWritable(ctx, work)
}

// ifWritable runs work, unless a write would not reach every follower. Its locks keep a
// restore or an upgrade from starting until the transaction ends.
func (db session) ifWritable(ctx context.Context, work func(session) error) error {
	_, found, err := readPrimary[bool](ctx, db, inAnyVersion(`SELECT true`))
	if err != nil {
		return err
	}
	if found.TriggersOff {
		return errors.New("pgstore: session_replication_role is replica, so no follower would learn of a change")
	}
	db.version = found.Version
	return work(db)
}

// needUpgraded fails on tables of version 1, which have no place for the feature.
func (db session) needUpgraded(feature string) error {
	if db.version > firstVersion {
		return nil
	}
	return fmt.Errorf("%w: %s need version 2, and schema %q is at version 1; once every replica is of this release, run `usher store upgrade` or Store.Upgrade",
		ErrSchemaVersion, feature, db.store.schema)
}

// takeTurn makes the transactions that name the same purpose run one after the other.
// Unlike lock, it is safe in the app's transaction at any isolation level: one whose
// snapshot hides what the last holder wrote fails with a serialization error.
func (db session) takeTurn(ctx context.Context, purpose string) error {
	return db.run(ctx, nil, `
		INSERT INTO {schema}.shared_changes (kind, id) VALUES ('lock', $1)
		ON CONFLICT (kind, id) DO UPDATE SET xid = excluded.xid RETURNING to_json(true)`, purpose)
}

// lock makes the transactions that name the same purpose take turns.
func (db session) lock(ctx context.Context, purpose string) error {
	key := "usher " + purpose + " " + db.store.schema
	return db.run(ctx, nil, `SELECT to_json(true) FROM pg_advisory_xact_lock(hashtextextended($1, 0))`, key)
}
