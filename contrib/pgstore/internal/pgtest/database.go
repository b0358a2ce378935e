// Package pgtest gives tests a real PostgreSQL: a database on the shared server,
// a server or a pooler of their own, and a network that can fail.
package pgtest

import (
	"context"
	"crypto/rand"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
)

// Patience is how long a test waits for something that must happen.
const Patience = time.Minute

func setting(t testing.TB, name string) string {
	t.Helper()
	value := os.Getenv(name)
	if value == "" {
		t.Skipf("%s is not set; run the tests under scripts/with-databases", name)
	}
	return value
}

// Must ends the test if err is not nil.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Eventually waits until check returns nil.
func Eventually(t testing.TB, check func() error) {
	t.Helper()
	for deadline := time.Now().Add(Patience); ; time.Sleep(5 * time.Millisecond) {
		err := check()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("still, after %v: %v", Patience, err)
		}
	}
}

// Name returns a new name for a database or a role.
func Name() string { return "pgstore_" + strings.ToLower(rand.Text()) }

// Database returns the URL of a new database, which is dropped after the test.
func Database(t testing.TB) string {
	t.Helper()
	return createDatabase(t, "")
}

// EncodedDatabase is [Database] in an encoding. As with any URL of this package,
// a client that says nothing gets no conversion; see [InUTF8].
func EncodedDatabase(t testing.TB, encoding string) string {
	t.Helper()
	return createDatabase(t, " LOCALE 'C' ENCODING '"+encoding+"'")
}

// InUTF8 returns the URL for a client that declares UTF-8, as psql does.
func InUTF8(address string) string { return address + "&client_encoding=UTF8" }

func createDatabase(t testing.TB, options string) string {
	t.Helper()
	server, name := setting(t, "USHER_TEST_POSTGRES"), Name()
	Exec(t, server, "CREATE DATABASE "+name+" TEMPLATE template0"+options)
	t.Cleanup(func() { Exec(t, server, "DROP DATABASE "+name+" WITH (FORCE)") })
	u := Parse(t, server)
	u.Path = "/" + name
	return u.String()
}

// Role returns the name and password of a new role with no rights. Call it
// before [Database], so that it is dropped after.
func Role(t testing.TB) *url.Userinfo {
	t.Helper()
	server, name, password := setting(t, "USHER_TEST_POSTGRES"), Name(), rand.Text()
	Exec(t, server, "CREATE ROLE "+name+" LOGIN PASSWORD '"+password+"'")
	t.Cleanup(func() { Exec(t, server, "DROP ROLE "+name) })
	return url.UserPassword(name, password)
}

// Parse parses a URL.
func Parse(t testing.TB, address string) *url.URL {
	t.Helper()
	u, err := url.Parse(address)
	Must(t, err)
	return u
}

// Connect returns a connection that is closed after the test.
func Connect(t testing.TB, address string) *pgx.Conn {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), address)
	Must(t, err)
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return conn
}

// Exec runs a script on a connection of its own. It works during clean-up too.
func Exec(t testing.TB, address, script string) {
	t.Helper()
	ctx := context.Background()
	conn, err := pgx.Connect(ctx, address)
	Must(t, err)
	defer func() { _ = conn.Close(ctx) }()
	_, err = conn.Exec(ctx, script)
	Must(t, err)
}

// KillConnections ends every other connection to the database.
func KillConnections(t testing.TB, address string) {
	t.Helper()
	Exec(t, address, `SELECT pg_terminate_backend(pid) FROM pg_stat_activity
		WHERE datname = current_database() AND backend_type = 'client backend' AND pid <> pg_backend_pid()`)
}

// Dump returns what pg_dump prints, as a script that [Exec] can run.
func Dump(t testing.TB, address string, flags ...string) string {
	t.Helper()
	var script strings.Builder
	for line := range strings.Lines(Run(t, "pg_dump", append(flags, "--inserts", "--no-owner", address)...)) {
		if !strings.HasPrefix(line, `\`) { // only psql knows these
			script.WriteString(line)
		}
	}
	return script.String()
}

// Run runs one of PostgreSQL's programs, and returns what it prints.
func Run(t testing.TB, name string, args ...string) string {
	t.Helper()
	cmd := exec.Command(program(t, name), args...)
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", name, err, &stderr)
	}
	return string(out)
}

func program(t testing.TB, name string) string {
	t.Helper()
	return filepath.Join(setting(t, "USHER_TEST_POSTGRES_BIN"), name)
}
