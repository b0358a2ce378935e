package pgstore

import "context"

// wrongServer is an error that a new connection may cure.
type wrongServer string

func (e wrongServer) Error() string { return string(e) }

const (
	errStandby  wrongServer = "pgstore: this server is a standby, and may lag by any amount; follow the primary"
	errReadOnly wrongServer = "pgstore: this server is read-only, so another may have replaced it; follow the primary"
	// errOtherServer means that the pool and a follower do not see the same tables.
	errOtherServer wrongServer = "pgstore: the lookup reached another server than the one that is followed"
)

// server is the PostgreSQL at the other end of a connection.
type server struct {
	// ID is when it started, which tells servers apart through any proxy.
	ID       string
	Standby  bool
	ReadOnly bool
}

// serverJSON makes a [server]. A session that is read-only by its role's setting or
// by its own says nothing of the server. A database's setting is looked up because
// it does not reach the sessions that are open already.
const serverJSON = `json_build_object(
	'id', pg_postmaster_start_time(),
	'standby', pg_is_in_recovery(),
	'readOnly', CASE
		WHEN current_setting('default_transaction_read_only')::boolean OR EXISTS (
			SELECT FROM pg_db_role_setting
			WHERE setrole = 0 AND setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))
				AND lower(setconfig::text) ~ '[{,]default_transaction_read_only=(on|t|y|1)')
		THEN (SELECT source NOT IN ('user', 'database user', 'client', 'session')
			FROM pg_settings WHERE name = 'default_transaction_read_only')
		ELSE false END)`

// check fails unless the server can be the primary.
func (s server) check() error {
	switch {
	case s.Standby:
		return errStandby
	case s.ReadOnly:
		return errReadOnly
	default:
		return nil
	}
}

// checkServer is check for a database that may have no tables.
func (db session) checkServer(ctx context.Context) (server, error) {
	var found server
	if err := db.run(ctx, &found, `SELECT `+serverJSON); err != nil {
		return server{}, err
	}
	return found, found.check()
}
