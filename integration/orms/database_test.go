package orms_test

import (
	"crypto/rand"
	"database/sql"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/glebarez/sqlite"
	mysqldriver "github.com/go-sql-driver/mysql"
	_ "github.com/jackc/pgx/v5/stdlib"
	"gorm.io/driver/mysql"
	"gorm.io/driver/postgres"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func connect(t *testing.T, driver, dsn string) *sql.DB {
	db, err := sql.Open(driver, dsn)
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	return db
}

// createDatabase makes a database that lasts for one test, on the server that a variable names.
func createDatabase(t *testing.T, driver, variable string) (serverDSN, name string) {
	serverDSN = os.Getenv(variable)
	if serverDSN == "" {
		t.Skipf("%s is not set; run this under scripts/with-databases", variable)
	}
	server := connect(t, driver, serverDSN)
	name = "orms_" + strings.ToLower(rand.Text())
	_, err := server.Exec("CREATE DATABASE " + name)
	must(t, err)
	t.Cleanup(func() {
		_, err := server.Exec("DROP DATABASE " + name)
		must(t, err)
	})
	return serverDSN, name
}

// newPostgres returns the URL of an empty database.
func newPostgres(t *testing.T) string {
	server, name := createDatabase(t, "pgx", "USHER_TEST_POSTGRES")
	address, err := url.Parse(server)
	must(t, err)
	address.Path = name
	return address.String()
}

func newMySQL(t *testing.T) string {
	server, name := createDatabase(t, "mysql", "USHER_TEST_MYSQL")
	config, err := mysqldriver.ParseDSN(server)
	must(t, err)
	config.DBName = name
	config.ParseTime = true
	config.Params = map[string]string{"time_zone": "'+00:00'"}
	return config.FormatDSN()
}

func openGORM(t *testing.T, dialect string) *gorm.DB {
	var dialector gorm.Dialector
	switch dialect {
	case "postgres":
		dialector = postgres.New(postgres.Config{Conn: connect(t, "pgx", newPostgres(t))})
	case "mysql":
		dialector = mysql.New(mysql.Config{Conn: connect(t, "mysql", newMySQL(t))})
	default:
		memory := connect(t, sqlite.DriverName, ":memory:")
		memory.SetMaxOpenConns(1) // a database in memory belongs to one connection
		dialector = sqlite.Dialector{Conn: memory}
	}
	db, err := gorm.Open(dialector, &gorm.Config{Logger: logger.Discard, DisableForeignKeyConstraintWhenMigrating: true})
	must(t, err)
	return db
}

func onEachDatabase(t *testing.T, test func(*testing.T, *gorm.DB)) {
	t.Parallel()
	for _, dialect := range []string{"sqlite", "postgres", "mysql"} {
		t.Run(dialect, func(t *testing.T) {
			t.Parallel()
			test(t, openGORM(t, dialect))
		})
	}
}
