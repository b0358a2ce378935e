package casbinwalk_test

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"modernc.org/sqlite"
)

// watchedFile connects to an SQLite file, and calls committed after each commit.
type watchedFile struct {
	path      string
	committed func()
}

func (watchedFile) Driver() driver.Driver { return new(sqlite.Driver) }

func (f watchedFile) Connect(context.Context) (driver.Conn, error) {
	conn, err := f.Driver().Open(f.path)
	if err != nil {
		return nil, err
	}
	return watchedConn{conn, f.committed}, nil
}

type watchedConn struct {
	driver.Conn
	committed func()
}

func (c watchedConn) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	tx, err := c.Conn.(driver.ConnBeginTx).BeginTx(ctx, options)
	return watchedTx{tx, c.committed}, err
}

type watchedTx struct {
	driver.Tx
	committed func()
}

func (tx watchedTx) Commit() error {
	defer tx.committed()
	return tx.Tx.Commit()
}

// A grant stalls between its commit and Replace, while it is revoked. If the revocation could
// overtake it, the grant would come into force last.
func TestAnEditIsNotOvertaken(t *testing.T) {
	db := newDatabase(t)
	var path string
	check(t, db.QueryRowContext(t.Context(), "SELECT file FROM pragma_database_list").Scan(&path))
	var stallNext atomic.Bool
	granted := make(chan struct{})
	revoked := make(chan struct{})
	watched := sql.OpenDB(watchedFile{path, func() {
		if !stallNext.Swap(false) {
			return
		}
		close(granted)
		select {
		case <-revoked:
		case <-time.After(200 * time.Millisecond): // the revocation waits, as it should
		}
	}})
	defer func() { _ = watched.Close() }()
	blog := serveSwitched(t, db, openTable(t, watched))

	stallNext.Store(true)
	go func() {
		defer close(revoked)
		<-granted
		blog.edit(http.StatusNoContent, remove("g", "guest", "viewer"))
	}()
	blog.edit(http.StatusNoContent, add("g", "guest", "viewer"))
	if t.Failed() {
		return // nothing was committed, so no revocation follows
	}
	<-revoked
	blog.expect(http.StatusForbidden, "gus", "GET", "/posts")
}
