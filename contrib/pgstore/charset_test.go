package pgstore_test

import (
	"database/sql"
	"fmt"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/jackc/pgx/v5"

	"github.com/usher-authz/usher/contrib/pgstore"
	"github.com/usher-authz/usher/contrib/pgstore/internal/pgtest"
	"github.com/usher-authz/usher/core/authz"
)

func encodedStore(t *testing.T, encoding string) (*pgstore.Store, string) {
	t.Helper()
	url := pgtest.EncodedDatabase(t, encoding)
	store := open(t, url)
	push(t, store, "v1")
	return store, url
}

// insertRole gives a subject a role in a tenant, all three with one name, by plain SQL.
func insertRole(t *testing.T, url, name string) {
	t.Helper()
	pgtest.Exec(t, url, fmt.Sprintf(`
		INSERT INTO usher.subjects VALUES ('%s', '%[1]s', '{"%[1]s": "%[1]s"}');
		INSERT INTO usher.assignments (subject_id, tenant, role) VALUES ('%[1]s', '%[1]s', '%[1]s')`, name))
}

// wantOnly fails unless the store holds just what insertRole adds.
func wantOnly(t *testing.T, store *pgstore.Store, name string, expires time.Time) {
	t.Helper()
	want := []pgstore.Record{{
		Profile:     pgstore.Profile{ID: name, Type: name, Attrs: authz.Attrs{name: name}},
		Assignments: []pgstore.Assignment{{Subject: name, Role: name, Tenant: name, Expires: expires}},
	}}
	all, err := store.Subjects(t.Context(), pgstore.Query{})
	pgtest.Must(t, err)
	members, err := store.Members(t.Context(), name, pgstore.Query{ID: name})
	pgtest.Must(t, err)
	after, err := store.Subjects(t.Context(), pgstore.Query{After: name})
	pgtest.Must(t, err)
	if diff := cmp.Diff([][]pgstore.Record{want, want, nil}, [][]pgstore.Record{all, members, after}); diff != "" {
		t.Error(diff)
	}
}

func TestNamesInOtherEncodings(t *testing.T) {
	t.Parallel()
	undeclared := func(url string) string { return url }
	for _, tc := range []struct {
		encoding, name string
		client         func(url string) string
	}{
		{"LATIN1", "rené", pgtest.InUTF8},
		{"WIN1252", "Šárka€", pgtest.InUTF8},
		{"KOI8R", "Иван", pgtest.InUTF8},
		{"EUC_JP", "山田", pgtest.InUTF8},
		{"SQL_ASCII", "rené李", pgtest.InUTF8},
		// The first release declared no encoding, so it stored the bytes of UTF-8.
		{"LATIN1", "rené", undeclared},
		{"LATIN1", "李😀", undeclared},
		{"WIN1252", "Álvaro", undeclared}, // its second byte is no character there
	} {
		t.Run(tc.encoding+" "+tc.name, func(t *testing.T) {
			t.Parallel()
			store, url := encodedStore(t, tc.encoding)
			ctx, name := t.Context(), tc.name
			opts := listenOnly
			opts.Cache.NotFoundTTL = time.Hour
			r := follow(t, onAppsPool(t, url), opts)
			r.sync(t)
			pgtest.Must(t, holds(r, name, "unknown")())
			insertRole(t, tc.client(url), name)
			pgtest.Eventually(t, holds(r, name, name+"@"+name))
			wantOnly(t, store, name, time.Time{})

			role := pgstore.Assignment{Subject: name, Role: name, Tenant: name, Expires: time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC)}
			pgtest.Must(t, store.Grant(ctx, role))
			pgtest.Must(t, store.SetSubject(ctx, pgstore.Profile{ID: name, Type: name, Attrs: authz.Attrs{name: name}}))
			wantOnly(t, store, name, role.Expires)
			pgtest.Must(t, store.DeleteSubject(ctx, name))
			pgtest.Eventually(t, holds(r, name, "unknown"))

			insertRole(t, tc.client(url), name)
			pgtest.Eventually(t, holds(r, name, name+"@"+name))
			pgtest.Must(t, store.Revoke(ctx, role))
			pgtest.Eventually(t, holds(r, name, ""))

			pushed, err := store.Push(ctx, allowing(name), pgstore.Change{Author: name, Message: name})
			pgtest.Must(t, err)
			pgtest.Eventually(t, r.allows(name))
			wantPolicy(t, store, pgstore.Latest, pgstore.Revision{Number: 2, Digest: pushed.Digest, Author: name, Message: name, Time: pushed.Time}, name)
		})
	}
}

func TestPlainSQLFindsWhatTheStoreWrote(t *testing.T) {
	t.Parallel()
	store, url := encodedStore(t, "LATIN1")
	ctx := t.Context()
	grant := func(role string) pgstore.Assignment {
		return pgstore.Assignment{Subject: "rené", Role: role, Tenant: "café"}
	}
	pgtest.Must(t, store.Grant(ctx, grant("é1")))
	pgtest.Must(t, pgx.BeginFunc(ctx, pgtest.Connect(t, url), func(tx pgx.Tx) error { return store.InTx(tx).Grant(ctx, grant("é2")) }))
	db, err := sql.Open("pgx", pgtest.InUTF8(url))
	pgtest.Must(t, err)
	defer func() { _ = db.Close() }()
	tx, err := db.BeginTx(ctx, nil)
	pgtest.Must(t, err)
	pgtest.Must(t, store.InSQLTx(tx).Grant(ctx, grant("é3")))
	_, err = tx.ExecContext(ctx, `UPDATE usher.assignments SET tenant = 'thé' WHERE subject_id = 'rené' AND tenant = 'café' AND role LIKE 'é_'`)
	pgtest.Must(t, err)
	pgtest.Must(t, tx.Commit())
	pgtest.Must(t, holds(store, "rené", "é1@thé é2@thé é3@thé")())
}

func TestTextThatCouldBeMisreadIsRefused(t *testing.T) {
	t.Parallel()
	store, url := encodedStore(t, "LATIN1")
	ctx := t.Context()
	insertRole(t, url, "rené")
	wantError(t, holds(store, "renÃ©", "")(), nil, `cannot tell the name "renÃ©" from "rené"`)
	wantError(t, store.DeleteSubject(ctx, "renÃ©"), nil, "cannot tell")
	// Text that is never searched for has a spelling that reads back.
	pgtest.Must(t, store.SetSubject(ctx, pgstore.Profile{ID: "ann", Attrs: authz.Attrs{"a": `"Ã©`, "b": "é", "c": "李"}}))
	if ann, err := store.Subject(ctx, "ann"); fmt.Sprint(ann.Attrs) != `map[a:"Ã© b:é c:李]` {
		t.Errorf("ann has %v (%v)", ann.Attrs, err)
	}

	insertRole(t, pgtest.InUTF8(url), "rené")
	wantError(t, holds(store, "rené", "")(), nil, "stored twice")
	wantError(t, store.SetSubject(ctx, pgstore.Profile{ID: "rené"}), nil, "stored twice")
	pgtest.Must(t, store.DeleteSubject(ctx, "rené"))
	pgtest.Must(t, holds(store, "rené", "unknown")())

	store, url = encodedStore(t, "SQL_ASCII")
	pgtest.Exec(t, url, `INSERT INTO usher.subjects VALUES ('ann'); INSERT INTO usher.assignments VALUES ('ann', '', true, E'bann\351')`)
	wantError(t, holds(store, "ann", "")(), nil, `cannot be read: "bann\xe9"`)

	store, _ = encodedStore(t, "EUC_JP")
	wantError(t, store.SetSubject(ctx, pgstore.Profile{ID: "😀"}), nil, `no equivalent in encoding "EUC_JP"`)
}

func TestEachByteTableAgreesWithTheServer(t *testing.T) {
	t.Parallel()
	conn := pgtest.Connect(t, pgtest.Database(t))
	rows, _ := conn.Query(t.Context(), `SELECT pg_encoding_to_char(i) FROM generate_series(1, 100) i WHERE pg_encoding_max_length(i) = 1`)
	encodings, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil || len(encodings) == 0 {
		t.Fatal(encodings, err)
	}
	for _, encoding := range encodings {
		for b := 0x80; b <= 0xff; b++ {
			stored := []byte{byte(b)}
			var character string
			if conn.QueryRow(t.Context(), `SELECT convert_from($1, $2)`, stored, encoding).Scan(&character) != nil {
				continue // the byte means nothing there
			}
			if got := pgstore.Encode(encoding, character); got != string(stored) {
				t.Errorf("%s spells %+q as %q, want %q", encoding, character, got, stored)
			}
		}
	}
}
