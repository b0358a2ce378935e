package pgstore

import (
	"context"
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
		if err := db.checkWritable(ctx); err != nil {
			return err
		}
		return work(db)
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
	if err := db.checkWritable(ctx); err != nil {
		return err
	}
	return work(db)
}

// lock makes the transactions that name the same purpose take turns.
func (db session) lock(ctx context.Context, purpose string) error {
	key := "usher " + purpose + " " + db.store.schema
	return db.run(ctx, nil, `SELECT to_json(true) FROM pg_advisory_xact_lock(hashtextextended($1, 0))`, key)
}
