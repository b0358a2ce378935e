package sqlfilter_test

import (
	"crypto/rand"
	"database/sql"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/go-sql-driver/mysql"
	_ "github.com/jackc/pgx/v5/stdlib"
	_ "modernc.org/sqlite"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/sqlfilter"
)

// database is an empty database that lasts for one test.
type database struct {
	*sql.DB
	dialect sqlfilter.Dialect
	dsn     string
}

func onEachDatabase(t *testing.T, test func(*testing.T, database)) {
	onDialects(t, test, sqlfilter.SQLite, sqlfilter.Postgres, sqlfilter.MySQL)
}

func onEachServer(t *testing.T, test func(*testing.T, database)) {
	onDialects(t, test, sqlfilter.Postgres, sqlfilter.MySQL)
}

func onDialects(t *testing.T, test func(*testing.T, database), dialects ...sqlfilter.Dialect) {
	t.Parallel()
	for _, dialect := range dialects {
		t.Run(string(dialect), func(t *testing.T) {
			t.Parallel()
			test(t, newDatabase(t, dialect))
		})
	}
}

func newDatabase(t testing.TB, dialect sqlfilter.Dialect) database {
	name := "filter_" + strings.ToLower(rand.Text())
	switch dialect {
	case sqlfilter.Postgres:
		server := serverFrom(t, "USHER_TEST_POSTGRES")
		create(t, connect(t, dialect, "pgx", server), name)
		address, err := url.Parse(server)
		must(t, err)
		query := address.Query()
		query.Set("timezone", "Asia/Tokyo") // nothing may rely on UTC
		query.Set("jit", "off")             // it would compile nested subqueries for a table of 60 rows
		address.Path, address.RawQuery = name, query.Encode()
		return connect(t, dialect, "pgx", address.String())
	case sqlfilter.MySQL:
		server := serverFrom(t, "USHER_TEST_MYSQL")
		create(t, connect(t, dialect, "mysql", server), name)
		config, err := mysql.ParseDSN(server)
		must(t, err)
		config.DBName = name
		config.ParseTime = true
		config.Params = map[string]string{"time_zone": "'+09:00'"}
		return connect(t, dialect, "mysql", config.FormatDSN())
	default:
		return connect(t, dialect, "sqlite", ":memory:")
	}
}

func serverFrom(t testing.TB, variable string) string {
	server := os.Getenv(variable)
	if server == "" {
		t.Skipf("%s is not set; run this under scripts/with-databases", variable)
	}
	return server
}

func connect(t testing.TB, dialect sqlfilter.Dialect, driver, dsn string) database {
	db, err := sql.Open(driver, dsn)
	must(t, err)
	db.SetMaxOpenConns(1) // a database in memory, and a session's settings, belong to one connection
	t.Cleanup(func() { must(t, db.Close()) })
	return database{db, dialect, dsn}
}

func create(t testing.TB, server database, name string) {
	server.run(t, "CREATE DATABASE "+name)
	t.Cleanup(func() { server.run(t, "DROP DATABASE "+name) })
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (db database) pick(postgres, mysql, sqlite string) string {
	return map[sqlfilter.Dialect]string{sqlfilter.Postgres: postgres, sqlfilter.MySQL: mysql, sqlfilter.SQLite: sqlite}[db.dialect]
}

func (db database) run(t testing.TB, statement string, args ...any) {
	t.Helper()
	if _, err := db.Exec(statement, args...); err != nil {
		t.Fatalf("%s %v: %v", statement, args, err)
	}
}

// numbers runs a query of one integer column.
func (db database) numbers(query string, args ...any) ([]int, error) {
	rows, err := db.Query(query, args...)
	if err != nil {
		return nil, err
	}
	return scanNumbers(rows)
}

func scanNumbers(rows *sql.Rows) ([]int, error) {
	defer rows.Close() //nolint:errcheck // rows.Err reports it
	var numbers []int
	for rows.Next() {
		var n int
		if err := rows.Scan(&n); err != nil {
			return nil, err
		}
		numbers = append(numbers, n)
	}
	return numbers, rows.Err()
}

func filterOf(t testing.TB, req authz.Request, rules []authz.Rule, opts ...authz.Option) authz.Filter {
	t.Helper()
	engine, err := authz.New(authz.Rules(rules...), opts...)
	must(t, err)
	filter, err := engine.Filter(t.Context(), req)
	must(t, err)
	return filter
}
