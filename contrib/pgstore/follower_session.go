package pgstore

import (
	"context"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// planOnce sets up a transaction for a prepared statement. A plan that was made for empty
// tables must suit full ones, so it may only read indexes in their order.
const planOnce = `SELECT set_config('plan_cache_mode', 'force_generic_plan', true), set_config('enable_seqscan', 'off', true),
	set_config('enable_bitmapscan', 'off', true), set_config('enable_sort', 'off', true)`

// preparingSession returns the session for a connection that only the store uses. Most of
// the cost of a poll or a lookup is planning, so where the connection leads straight to
// PostgreSQL, each statement is prepared by name, and its plan is kept for a while.
func (f *Follower) preparingSession(ctx context.Context, conn *pgx.Conn) (session, error) {
	const key = "usher session"
	if f.opts.PollOnly {
		return f.store.session(conn), nil
	}
	kept := conn.PgConn().CustomData()
	if db, ok := kept[key].(session); ok {
		return db, nil
	}
	ctx, cancel := context.WithTimeout(ctx, f.opts.Timeout)
	defer cancel()
	db, err := f.store.newPreparingSession(ctx, conn)
	if err == nil {
		kept[key] = db
	}
	return db, err
}

func (s *Store) newPreparingSession(ctx context.Context, conn *pgx.Conn) (session, error) {
	unprepared := s.session(conn)
	var serverProcess uint32
	if err := unprepared.run(ctx, &serverProcess, `SELECT to_json(pg_backend_pid())`); err != nil {
		return session{}, err
	}
	if serverProcess != conn.PgConn().PID() { // a pooler makes up the one that it tells its client
		return unprepared, nil
	}
	// A statement is prepared before its transaction's own search_path applies.
	if _, err := conn.Exec(ctx, `SET search_path = pg_catalog, pg_temp`); err != nil {
		return session{}, s.explain(err)
	}
	names := map[string]string{}
	plannedAt := time.Now()
	return s.batchingSession(conn, func(ctx context.Context, batch *pgconn.Batch, statement string, params [][]byte) error {
		if names[statement] == "" {
			name := "usher_" + strconv.Itoa(len(names))
			if _, err := conn.PgConn().Prepare(ctx, name, statement, nil); err != nil {
				return err
			}
			names[statement] = name
		}
		if time.Since(plannedAt) >= s.planLife {
			batch.ExecParams(`DISCARD PLANS`, nil, nil, nil, nil)
			plannedAt = time.Now()
		}
		batch.ExecParams(planOnce, nil, nil, nil, nil)
		batch.ExecPrepared(names[statement], params, nil, nil)
		return nil
	}), nil
}

// lookupSession returns the session for a lookup on one of the pool's connections. Those
// of the app's own pool are left as they are.
func (f *Follower) lookupSession(ctx context.Context, conn *pgx.Conn) (session, error) {
	if !f.store.ownsPool {
		return f.store.session(conn), nil
	}
	return f.preparingSession(ctx, conn)
}
