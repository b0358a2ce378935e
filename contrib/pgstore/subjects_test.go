package pgstore_test

import (
	"database/sql"
	"fmt"
	"strings"
	"testing"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"

	"github.com/usher-authz/usher/contrib/pgstore"
	"github.com/usher-authz/usher/contrib/pgstore/internal/pgtest"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/directory/directorytest"
)

func storeWith(t *testing.T, subjects []authz.Subject) (*pgstore.Store, string) {
	store, url := newStore(t)
	for _, s := range subjects {
		attrs, _ := s.Attrs.(authz.Attrs)
		pgtest.Must(t, store.SetSubject(t.Context(), pgstore.Profile{ID: s.ID, Type: s.Type, Attrs: attrs}))
		for _, role := range s.Roles {
			a := pgstore.Assignment{Subject: s.ID, Role: role.Name, Tenant: role.Tenant, Everywhere: role.Tenant == ""}
			pgtest.Must(t, store.Grant(t.Context(), a))
		}
		for role := range s.ResourceRoles.All() {
			a := pgstore.Assignment{Subject: s.ID, Role: role.Name, Tenant: role.Tenant, Everywhere: role.Tenant == ""}
			pgtest.Must(t, store.GrantOn(t.Context(), role.Resource, a))
		}
	}
	return store, url
}

func TestContractOfTheStore(t *testing.T) {
	t.Parallel()
	directorytest.Run(t, func(t *testing.T, subjects []authz.Subject) directory.Directory {
		store, _ := storeWith(t, subjects)
		return store
	})
}

func TestContractOfAFollower(t *testing.T) {
	t.Parallel()
	directorytest.Run(t, func(t *testing.T, subjects []authz.Subject) directory.Directory {
		_, url := storeWith(t, subjects)
		return readyReplica(t, url, pgstore.FollowOptions{})
	})
}

func TestGrantRevokeSetAndDelete(t *testing.T) {
	t.Parallel()
	store, _ := newStore(t)
	ctx, global := t.Context(), pgstore.Assignment{Subject: "ann", Role: "admin", Everywhere: true}
	then := func(err error, want string) {
		t.Helper()
		pgtest.Must(t, err)
		pgtest.Must(t, holds(store, "ann", want)())
	}
	then(store.Grant(ctx, annAdmin), "admin@acme")
	then(store.Grant(ctx, annAdmin), "admin@acme")
	wantError(t, store.Revoke(ctx, global), pgstore.ErrNotGranted, `"ann" was not granted "admin" everywhere`)
	then(store.SetSubject(ctx, pgstore.Profile{ID: "ann", Type: "user", Attrs: authz.Attrs{"a": 1}}), "admin@acme")
	then(store.SetSubject(ctx, pgstore.Profile{ID: "ann", Type: "bot", Attrs: authz.Attrs{"b": 2}}), "admin@acme")
	then(store.Grant(ctx, global), "admin@ admin@acme")
	if ann, _ := store.Subject(ctx, "ann"); fmt.Sprint(ann.Type, ann.Attrs) != "botmap[b:2]" {
		t.Errorf("ann is %+v", ann)
	}
	then(store.Revoke(ctx, annAdmin), "admin@")
	then(store.DeleteSubject(ctx, "ann"), "unknown")
	wantError(t, store.DeleteSubject(ctx, "ann"), directory.ErrNotFound, `"ann"`)
	then(store.SetSubject(ctx, pgstore.Profile{ID: "ann"}), "")
	if ann, _ := store.Subject(ctx, "ann"); ann.Attrs != nil {
		t.Errorf("no attributes came back as %#v", ann.Attrs)
	}
}

func TestBadAssignmentsAreRefused(t *testing.T) {
	t.Parallel()
	store, url := newStore(t)
	for want, spoil := range map[string]func(*pgstore.Assignment){
		"exactly one of":        func(a *pgstore.Assignment) { a.Tenant = "" },
		"Tenant and Everywhere": func(a *pgstore.Assignment) { a.Everywhere = true },
		"the tenant is blank":   func(a *pgstore.Assignment) { a.Tenant = " " },
		"no wildcard":           func(a *pgstore.Assignment) { a.Tenant = "*" },
		"the subject is blank":  func(a *pgstore.Assignment) { a.Subject = "" },
		"spaces around it":      func(a *pgstore.Assignment) { a.Role = "admin " },
		"not UTF-8 text":        func(a *pgstore.Assignment) { a.Role = "a\x00" },
		"longer than 512 bytes": func(a *pgstore.Assignment) { a.Role = strings.Repeat("a", 513) },
		"has already passed":    func(a *pgstore.Assignment) { a.Expires = time.Unix(0, 0) },
		"too far off":           func(a *pgstore.Assignment) { a.Expires = time.Date(9999, 12, 31, 0, 0, 0, 0, time.UTC) },
	} {
		a := annAdmin
		spoil(&a)
		wantError(t, store.Grant(t.Context(), a), nil, want)
	}
	wantError(t, store.SetSubject(t.Context(), pgstore.Profile{ID: "ann", Attrs: authz.Attrs{"f": t.Name}}), nil, `the attributes of "ann"`)
	_, err := pgtest.Connect(t, url).Exec(t.Context(), `
		INSERT INTO usher.subjects VALUES ('ann'); INSERT INTO usher.assignments (subject_id, role) VALUES ('ann', 'admin')`)
	wantError(t, err, nil, "tenant_or_everywhere")
	pgtest.Must(t, holds(store, "ann", "unknown")())
}

// cacheBriefly makes ann an admin for a second, and returns when that ends.
func (r replica) cacheBriefly(t *testing.T, store *pgstore.Store, want string) time.Time {
	t.Helper()
	brief := annAdmin
	pgtest.Eventually(t, func() error { // on a slow machine the role may end before it is cached
		brief.Expires = time.Now().Add(time.Second)
		if err := store.Grant(t.Context(), brief); err != nil {
			return err
		}
		r.sync(t)
		return holds(r, "ann", want)()
	})
	return brief.Expires
}

func TestAGrantExpiresWhileCached(t *testing.T) {
	t.Parallel()
	store, url := newStore(t)
	r := readyReplica(t, url, syncOnly)
	long := pgstore.Assignment{Subject: "ann", Role: "viewer", Everywhere: true, Expires: time.Now().AddDate(500, 0, 0)}
	pgtest.Must(t, store.Grant(t.Context(), long))
	pgtest.Must(t, store.Grant(t.Context(), annAdmin))
	time.Sleep(time.Until(r.cacheBriefly(t, store, "viewer@ admin@acme")))
	pgtest.Must(t, holds(r, "ann", "viewer@")())
	if members, err := store.Members(t.Context(), "acme", pgstore.Query{}); err != nil || len(members) != 0 {
		t.Errorf("the members are still %v (%v)", members, err)
	}
	pgtest.Must(t, store.Grant(t.Context(), annAdmin))
	pgtest.Must(t, holds(store, "ann", "viewer@ admin@acme")())
}

func TestChangesInTheAppsTransaction(t *testing.T) {
	t.Parallel()
	store, url := newStore(t)
	ctx, r := t.Context(), readyReplica(t, url, listenOnly)
	conn := pgtest.Connect(t, url)
	tx, err := conn.Begin(ctx)
	pgtest.Must(t, err)
	pgtest.Must(t, store.InTx(tx).Grant(ctx, annAdmin))
	pgtest.Must(t, tx.Rollback(ctx))
	pgtest.Must(t, holds(store, "ann", "unknown")())

	tx, err = conn.Begin(ctx)
	pgtest.Must(t, err)
	wantError(t, store.InTx(tx).Revoke(ctx, annAdmin), pgstore.ErrNotGranted, "admin") // and the transaction goes on
	savepoint, err := tx.Begin(ctx)
	pgtest.Must(t, err)
	pgtest.Must(t, store.InTx(savepoint).Grant(ctx, annAdmin))
	pgtest.Must(t, savepoint.Commit(ctx))
	r.sync(t)
	pgtest.Must(t, holds(r, "ann", "unknown")())
	pgtest.Must(t, tx.Commit(ctx))
	r.sync(t)
	pgtest.Must(t, holds(r, "ann", "admin@acme")())

	db, err := sql.Open("pgx", url)
	pgtest.Must(t, err)
	defer func() { _ = db.Close() }()
	sqlTx, err := db.BeginTx(ctx, nil)
	pgtest.Must(t, err)
	writer := store.InSQLTx(sqlTx)
	pgtest.Must(t, writer.Revoke(ctx, annAdmin))
	pgtest.Must(t, writer.SetSubject(ctx, pgstore.Profile{ID: "ann", Attrs: authz.Attrs{"a": 1}}))
	pgtest.Must(t, writer.Grant(ctx, pgstore.Assignment{Subject: "ann", Role: "viewer", Everywhere: true, Expires: time.Now().Add(time.Hour)}))
	pgtest.Must(t, holds(store, "ann", "admin@acme")())
	pgtest.Must(t, sqlTx.Commit())
	pgtest.Eventually(t, holds(r, "ann", "viewer@"))
}

// Behind a pooler, apps often have their driver write the arguments into the statement.
func TestChangesInEachModeOfTheAppsDriver(t *testing.T) {
	t.Parallel()
	store, url := newStore(t)
	ctx := t.Context()
	const name = `o'é "{a\,b}" $1`
	role := pgstore.Assignment{Subject: name, Role: name, Tenant: name, Expires: time.Now().Add(time.Hour)}
	everywhere := pgstore.Assignment{Subject: name, Role: "viewer", Everywhere: true}
	for _, mode := range []string{"cache_statement", "cache_describe", "describe_exec", "exec", "simple_protocol"} {
		t.Run(mode, func(t *testing.T) {
			db, err := sql.Open("pgx", url+"&default_query_exec_mode="+mode)
			pgtest.Must(t, err)
			defer func() { _ = db.Close() }()
			tx, err := db.BeginTx(ctx, nil)
			pgtest.Must(t, err)
			writer := store.InSQLTx(tx)
			pgtest.Must(t, writer.SetSubject(ctx, pgstore.Profile{ID: name, Attrs: authz.Attrs{name: 1}}))
			pgtest.Must(t, writer.DeleteSubject(ctx, name))
			pgtest.Must(t, writer.Grant(ctx, everywhere))
			pgtest.Must(t, writer.Grant(ctx, role))
			pgtest.Must(t, writer.Revoke(ctx, everywhere))
			pgtest.Must(t, tx.Commit())
			pgtest.Must(t, holds(store, name, name+"@"+name)())
		})
	}
}

func TestListing(t *testing.T) {
	t.Parallel()
	store, _ := storeWith(t, []authz.Subject{
		{ID: "ann", Roles: []authz.Role{{Name: "a", Tenant: "acme"}, {Name: "b", Tenant: "acme"}, {Name: "c"}, {Name: "d", Tenant: "globex"}}},
		{ID: "Zoe", Roles: []authz.Role{{Name: "a", Tenant: "acme"}}},
		{ID: "bob", Roles: []authz.Role{{Name: "c"}}},
		{ID: "cy"},
	})
	for _, tc := range []struct {
		tenant string
		query  pgstore.Query
		want   string
	}{
		{"", pgstore.Query{}, "Zoe:a ann:cabd bob:c cy:"},
		{"", pgstore.Query{After: "Zoe", Limit: 2}, "ann:cabd bob:c"},
		{"", pgstore.Query{ID: "bob"}, "bob:c"},
		{"acme", pgstore.Query{}, "Zoe:a ann:cab"},
		{"acme", pgstore.Query{Limit: 1}, "Zoe:a"},
		{"acme", pgstore.Query{After: "ann"}, ""},
		{"globex", pgstore.Query{ID: "Zoe"}, ""},
	} {
		records, err := store.Subjects(t.Context(), tc.query)
		if tc.tenant != "" {
			records, err = store.Members(t.Context(), tc.tenant, tc.query)
		}
		pgtest.Must(t, err)
		var got string
		for _, record := range records {
			got += " " + record.ID + ":"
			for _, a := range record.Assignments {
				got += a.Role
			}
		}
		if strings.TrimSpace(got) != tc.want {
			t.Errorf("%+v in %q lists %q, want %q", tc.query, tc.tenant, got, tc.want)
		}
	}
	_, err := store.Members(t.Context(), "", pgstore.Query{})
	wantError(t, err, nil, "the tenant is blank")
}
