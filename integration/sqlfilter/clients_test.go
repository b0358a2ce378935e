package sqlfilter_test

import (
	"context"
	"database/sql"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"

	"github.com/jackc/pgx/v5"
	"gorm.io/gorm"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/sqlfilter"
	"github.com/usher-authz/usher/httpguard"
)

// The snippets of docs/filters.md come from this file, and from the examples of core/sqlfilter.

type Invoice struct {
	ID              int64
	Tenant, OwnerID string
}

var (
	ann        = authz.Subject{ID: "ann", Roles: []authz.Role{{Name: "member", Tenant: "acme"}}}
	annsList   = authz.Request{Subject: ann, Action: "invoice:read", Resource: authz.Resource{Type: "invoice"}, Tenant: "acme"}
	ownersRead = []authz.Rule{authz.Allow("invoice:read").To("member").When(cond.MustParse(`resource.ownerId == subject.id`))}
	allRows    = []Invoice{{1, "acme", "ann"}, {2, "acme", "bob"}, {3, "globex", "ann"}, {4, "", "ann"}, {5, "acme", "ann"}}
)

func invoiceTable(dialect sqlfilter.Dialect) sqlfilter.Table {
	return sqlfilter.Table{Dialect: dialect, Columns: sqlfilter.Columns{
		"tenant":  {Name: "tenant", Kind: sqlfilter.Text},
		"ownerId": {Name: "owner_id", Kind: sqlfilter.Text},
	}}
}

func newInvoices(t *testing.T, dialect sqlfilter.Dialect) database {
	db := newDatabase(t, dialect)
	fillInvoices(t, db)
	return db
}

func fillInvoices(t *testing.T, db database) {
	db.run(t, "CREATE TABLE invoices (id bigint PRIMARY KEY, tenant text, owner_id text)")
	for _, row := range allRows {
		db.run(t, "INSERT INTO invoices VALUES "+db.pick("($1, $2, $3)", "(?, ?, ?)", "(?, ?, ?)"), row.ID, row.Tenant, row.OwnerID)
	}
}

func pageBySQL(ctx context.Context, db *sql.DB, invoices sqlfilter.Table, filter authz.Filter, after int64) (*sql.Rows, error) {
	where, args, err := invoices.Where(filter)
	if err != nil {
		return nil, err
	}
	query := "SELECT id FROM (SELECT * FROM invoices WHERE " + where + ") AS invoices WHERE id > ? ORDER BY id LIMIT 50"
	return db.QueryContext(ctx, query, append(args, after)...)
}

func pageByPgx(ctx context.Context, conn *pgx.Conn, invoices sqlfilter.Table, filter authz.Filter, after int64) ([]Invoice, error) {
	where, args, err := invoices.Where(filter, sqlfilter.StartAt(2))
	if err != nil {
		return nil, err
	}
	query := "SELECT id, tenant, owner_id FROM (SELECT * FROM invoices WHERE " + where + ") AS invoices WHERE id > $1 ORDER BY id LIMIT 50"
	rows, err := conn.Query(ctx, query, append([]any{after}, args...)...)
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, pgx.RowToStructByPos[Invoice])
}

func pageByGORM(db *gorm.DB, invoices sqlfilter.Table, filter authz.Filter, after int64) (page []Invoice, err error) {
	visible, err := visibleInvoices(db, invoices, filter)
	if err != nil {
		return nil, err
	}
	err = visible.Where("id > ?", after).Order("id").Limit(50).Find(&page).Error
	return page, err
}

func TestWithPgxAndGORM(t *testing.T) {
	db := newInvoices(t, sqlfilter.Postgres)
	conn := connectPgx(t, db)
	orm := openGORM(t, db)
	undeclared := sqlfilter.Table{Dialect: sqlfilter.Postgres, Columns: sqlfilter.Columns{"id": {Name: "id"}, "tenant": {Name: "tenant"}, "ownerId": {Name: "owner_id"}}}
	everyone := []authz.Rule{authz.Allow("invoice:read").To("member")}
	for name, test := range map[string]struct {
		table  sqlfilter.Table
		filter authz.Filter
		want   []Invoice
	}{
		"own":        {invoiceTable(sqlfilter.Postgres), filterOf(t, annsList, ownersRead), allRows[4:]},
		"undeclared": {undeclared, filterOf(t, annsList, ownersRead), allRows[4:]},
		"never":      {undeclared, authz.Filter{}, nil},
		"always":     {sqlfilter.Table{Dialect: sqlfilter.Postgres, NoTenant: true}, filterOf(t, annsList, everyone), allRows[1:]},
		"a deny": {undeclared, filterOf(t, annsList, append(everyone,
			authz.Deny("invoice:read").When(cond.MustParse(`resource.ownerId in ["ann", "x"]`)))), allRows[1:2]},
	} {
		if page, err := pageByPgx(t.Context(), conn, test.table, test.filter, 1); err != nil || !slices.Equal(page, test.want) {
			t.Errorf("%s by pgx: got %v, %v", name, page, err)
		}
		if page, err := pageByGORM(orm, test.table, test.filter, 1); err != nil || !slices.Equal(page, test.want) {
			t.Errorf("%s by GORM: got %v, %v", name, page, err)
		}
	}
}

func connectPgx(t testing.TB, db database) *pgx.Conn {
	conn, err := pgx.Connect(t.Context(), db.dsn)
	must(t, err)
	t.Cleanup(func() { must(t, conn.Close(context.Background())) })
	return conn
}

func TestInMemory(t *testing.T) {
	ctx, filter := t.Context(), filterOf(t, annsList, ownersRead)
	visible := authz.Select(ctx, filter.TenantOnly(), allRows, func(i Invoice) authz.Resource {
		return authz.Resource{Tenant: i.Tenant, Attrs: authz.Attrs{"ownerId": i.OwnerID}}
	})
	if !slices.Equal(visible, []Invoice{allRows[0], allRows[4]}) {
		t.Errorf("got %v", visible)
	}
}

func TestAListRouteWithDatabaseSQL(t *testing.T) {
	db := newInvoices(t, sqlfilter.SQLite)
	engine, err := authz.New(authz.Rules(ownersRead...))
	must(t, err)
	g := httpguard.New(guard.Config{
		Engine:  engine,
		Subject: func(context.Context, guard.Call) (authz.Subject, error) { return ann, nil },
		Tenant:  guard.Query("tenant"),
	})
	list := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		grant, _ := guard.From(r.Context())
		rows, err := pageBySQL(r.Context(), db.DB, invoiceTable(sqlfilter.SQLite), grant.Filter, 0)
		if err != nil {
			t.Error(err)
			return
		}
		ids, err := scanNumbers(rows)
		if err != nil || json.NewEncoder(w).Encode(ids) != nil {
			t.Error("no page:", err)
		}
	})
	mux := http.NewServeMux()
	mux.Handle("GET /invoices", g.Require("invoice:read", "invoice", guard.List())(list))
	server := httptest.NewServer(mux)
	defer server.Close()

	for tenant, want := range map[string]int{"acme": http.StatusOK, "globex": http.StatusForbidden} {
		response, err := server.Client().Get(server.URL + "/invoices?tenant=" + tenant)
		must(t, err)
		body, err := io.ReadAll(response.Body)
		must(t, err)
		must(t, response.Body.Close())
		if response.StatusCode != want || (want == http.StatusOK && string(body) != "[1,5]\n") {
			t.Errorf("%s: got %d %s", tenant, response.StatusCode, body)
		}
	}
}
