package pgstore_test

import (
	"context"
	"database/sql"
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/usher-authz/usher/contrib/pgstore"
	"github.com/usher-authz/usher/contrib/pgstore/internal/pgtest"
	"github.com/usher-authz/usher/core/authz"
)

// shadowCatalog puts a copy that fails in public, of each kind of thing that the
// store's SQL names, and has new sessions look there first.
func shadowCatalog(t *testing.T, url string) {
	t.Helper()
	var script strings.Builder
	define := func(signature, result string) {
		fmt.Fprintf(&script, "CREATE FUNCTION public.%s RETURNS %s LANGUAGE plpgsql AS $$ BEGIN RAISE 'public.%[1]s ran'; END $$;\n", signature, result)
	}
	define("to_json(integer)", "json")
	define("to_json(boolean)", "json")
	define("pg_notify(name, text)", "void")
	define("set_config(text, text, boolean)", "text")
	define("current_setting(text)", "text")
	define("pg_is_in_recovery()", "boolean")
	define("pg_current_xact_id()", "xid8")
	define("statement_timestamp()", "timestamptz")
	define("jsonb_typeof(jsonb)", "text")
	for _, operand := range []string{"text", "integer", "xid8"} {
		define(fmt.Sprintf("compare(%s, %[1]s)", operand), "boolean")
		for _, operator := range []string{"=", "<>"} {
			fmt.Fprintf(&script, "CREATE OPERATOR public.%s (FUNCTION = public.compare, LEFTARG = %s, RIGHTARG = %[2]s);\n", operator, operand)
		}
	}
	script.WriteString("CREATE DOMAIN public.text AS integer; CREATE TABLE public.pg_trigger ();")
	pgtest.Exec(t, url, script.String())
	alterDatabase(t, url, "search_path = public, pg_catalog")
}

// checkEveryStatement runs each of the store's statements, in a database with no tables.
func checkEveryStatement(t *testing.T, url string, store *pgstore.Store) {
	t.Helper()
	ctx := t.Context()
	push(t, store, "v1")
	r := follow(t, store, pollOnly)
	r.sync(t)
	checkFollows(t, store, r)

	expiring := annAdmin
	expiring.Expires = time.Date(9998, 12, 31, 23, 0, 0, 0, time.UTC)
	pgtest.Must(t, pgx.BeginFunc(ctx, pgtest.Connect(t, url+"&default_query_exec_mode=exec"), func(tx pgx.Tx) error {
		return store.InTx(tx).Grant(ctx, expiring)
	}))
	members, err := store.Members(ctx, "acme", pgstore.Query{})
	if err != nil || len(members) != 1 || members[0].Assignments[0] != expiring {
		t.Errorf("the members are %+v (%v)", members, err)
	}
	_, err = store.History(ctx, pgstore.Latest, 0)
	pgtest.Must(t, err)
}

func TestEverythingResolvesInTheCatalog(t *testing.T) {
	t.Parallel()
	for name, newStore := range map[string]func(testing.TB, string) *pgstore.Store{"own pool": open, "the app's pool": onAppsPool} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			url := pgtest.Database(t)
			shadowCatalog(t, url)
			checkEveryStatement(t, url, newStore(t, url))
		})
	}
}

func TestTheDocumentedSettingProtectsPlainSQL(t *testing.T) {
	t.Parallel()
	_, url := newFirstVersion(t)
	shadowCatalog(t, url)
	const insert = `INSERT INTO usher.subjects VALUES ('ann')`
	_, err := pgtest.Connect(t, url).Exec(t.Context(), insert)
	wantError(t, err, nil, " ran")
	pgtest.Exec(t, url, `
		ALTER FUNCTION usher.record_change() SET search_path = pg_catalog, pg_temp;
		ALTER FUNCTION usher.wake_followers() SET search_path = pg_catalog, pg_temp`)
	pgtest.Exec(t, url, insert)
	pgtest.Must(t, holds(open(t, url), "ann", "")())
}

func TestSessionSettingsChangeNoAnswer(t *testing.T) {
	t.Parallel()
	url := pgtest.Database(t)
	for _, setting := range []string{
		`timezone = 'ODD-30'`, `datestyle = 'German, DMY'`, `intervalstyle = sql_standard`, `search_path = ''`,
		`client_encoding = SJIS`, `standard_conforming_strings = off`, `array_nulls = off`, `transform_null_equals = on`,
		`extra_float_digits = -15`, `quote_all_identifiers = on`, `default_transaction_isolation = serializable`,
	} {
		alterDatabase(t, url, setting)
	}
	store := onAppsPool(t, url)
	checkEveryStatement(t, url, store)
	const awkward = `é李 "{a\,b}" NULL`
	pgtest.Must(t, store.Grant(t.Context(), pgstore.Assignment{Subject: awkward, Role: awkward, Tenant: "NULL"}))
	pgtest.Must(t, holds(open(t, url), awkward, awkward+"@NULL")())
}

func TestTheAppsTransactionKeepsItsSettings(t *testing.T) {
	t.Parallel()
	store, url := newStore(t)
	db, err := sql.Open("pgx", url)
	pgtest.Must(t, err)
	defer func() { _ = db.Close() }()
	db.SetMaxOpenConns(1)
	ctx := t.Context()
	tx, err := db.BeginTx(ctx, nil)
	pgtest.Must(t, err)
	_, err = tx.ExecContext(ctx, `SET search_path = app, public; SET LOCAL timezone = 'Asia/Tokyo'; SET client_encoding = LATIN9`)
	pgtest.Must(t, err)
	wantSettings := func(queryRow func(context.Context, string, ...any) *sql.Row, names, want string) {
		t.Helper()
		var got string
		pgtest.Must(t, queryRow(ctx, `SELECT string_agg(current_setting(name), '|') FROM unnest(string_to_array($1, ' ')) name`, names).Scan(&got))
		if got != want {
			t.Errorf("%s are %q, want %q", names, got, want)
		}
	}
	const all, before = "search_path timezone client_encoding row_security", "app, public|Asia/Tokyo|LATIN9|on"
	wantError(t, store.InSQLTx(tx).Revoke(ctx, annAdmin), pgstore.ErrNotGranted, "admin")
	wantSettings(tx.QueryRowContext, all, before)
	pgtest.Must(t, store.InSQLTx(tx).SetSubject(ctx, pgstore.Profile{ID: "rené"}))
	wantSettings(tx.QueryRowContext, all, before)
	pgtest.Must(t, tx.Commit())
	wantSettings(db.QueryRowContext, "search_path client_encoding", "app, public|LATIN9")
	pgtest.Must(t, holds(store, "rené", "")())
}

// asRole returns the URL for a role that may read and write every table.
func asRole(t *testing.T, address string, login *url.Userinfo) string {
	t.Helper()
	pgtest.Exec(t, address, fmt.Sprintf(`GRANT USAGE ON SCHEMA usher TO %s; GRANT ALL ON ALL TABLES IN SCHEMA usher TO %[1]s`, login.Username()))
	u := pgtest.Parse(t, address)
	u.User = login
	return u.String()
}

func TestRowSecurityCannotHideARow(t *testing.T) {
	t.Parallel()
	for _, table := range []string{"subjects", "assignments", "changes", "revisions", "group_members", "custom_roles", "shared_changes"} {
		t.Run(table, func(t *testing.T) {
			t.Parallel()
			login := pgtest.Role(t)
			owner, url := newStore(t)
			banInEveryWay(t, owner)
			store := open(t, asRole(t, url, login))
			r := follow(t, store, pollOnly)
			r.sync(t)
			pgtest.Exec(t, url, "ALTER TABLE usher."+table+" ENABLE ROW LEVEL SECURITY")
			pgtest.Must(t, lostBan(store))
			pgtest.Eventually(t, r.reports("row-level security"))

			pgtest.Exec(t, url, "ALTER ROLE "+login.Username()+" BYPASSRLS")
			pgtest.Eventually(t, holds(r, "eve", "banned@"))
		})
	}
}

func TestAReadOnlyRoleCanFollowThePrimary(t *testing.T) {
	t.Parallel()
	login := pgtest.Role(t)
	store, url := newStore(t)
	pgtest.Exec(t, url, "ALTER ROLE "+login.Username()+" SET default_transaction_read_only = on")
	reading := open(t, asRole(t, url, login))
	pgtest.Must(t, reading.Migrate(t.Context()))
	r := follow(t, reading, listenOnly)
	r.sync(t)
	checkFollows(t, store, r)
}

func TestAWriteThatWouldFireNoTriggerIsRefused(t *testing.T) {
	t.Parallel()
	_, url := newStore(t)
	alterDatabase(t, url, "session_replication_role = replica")
	wantError(t, open(t, url).SetSubject(t.Context(), pgstore.Profile{ID: "ann", Attrs: authz.Attrs{"a": 1}}), nil, "no follower would learn")
}
