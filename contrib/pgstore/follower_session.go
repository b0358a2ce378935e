package pgstore

import (
	"context"
	"strconv"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// planOnce sets up a connection for prepared statements. They are parsed before their
// transaction's own search_path applies. And a plan that was made for empty tables must
// suit full ones, so it may only read indexes in their order.
const planOnce = `SET search_path = pg_catalog, pg_temp; SET plan_cache_mode = force_generic_plan;
	SET enable_seqscan = off; SET enable_bitmapscan = off; SET enable_sort = off`

// pollingSession returns the session for a follower's own connection. Most of a poll's
// cost is planning, so where the connection leads straight to PostgreSQL, each statement
// is prepared by name and planned once.
func (f *Follower) pollingSession(ctx context.Context, conn *pgx.Conn) (session, error) {
	unprepared := f.store.session(conn)
	if f.opts.PollOnly {
		return unprepared, nil
	}
	ctx, cancel := context.WithTimeout(ctx, f.opts.Timeout)
	defer cancel()
	var serverProcess uint32
	if err := unprepared.run(ctx, &serverProcess, `SELECT to_json(pg_backend_pid())`); err != nil {
		return session{}, err
	}
	if serverProcess != conn.PgConn().PID() { // a pooler makes up the one that it tells its client
		return unprepared, nil
	}
	if _, err := conn.Exec(ctx, planOnce); err != nil {
		return session{}, f.store.explain(err)
	}
	names := map[string]string{}
	return f.store.batchingSession(conn, func(ctx context.Context, batch *pgconn.Batch, statement string, params [][]byte) error {
		if names[statement] == "" {
			name := "usher_" + strconv.Itoa(len(names))
			if _, err := conn.PgConn().Prepare(ctx, name, statement, nil); err != nil {
				return err
			}
			names[statement] = name
		}
		batch.ExecPrepared(names[statement], params, nil, nil)
		return nil
	}), nil
}
