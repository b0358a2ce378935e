package delegation

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"database/sql"
	"errors"
	"path/filepath"
	"strings"
	"testing"
	"time"

	_ "modernc.org/sqlite"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/guard"
)

const keysTable = `CREATE TABLE api_keys (
	hash    BLOB PRIMARY KEY,
	owner   TEXT NOT NULL,
	tenant  TEXT NOT NULL,
	scopes  TEXT NOT NULL,
	project TEXT, -- NULL for every project
	expires INTEGER NOT NULL
)`

type keys struct{ db *sql.DB }

// issue returns a new key. Only its hash is stored, so it can be shown only once.
func (k keys) issue(ctx context.Context, owner, tenant, scopes string, project *string, expires time.Time) (string, error) {
	key := "trk_" + rand.Text()
	hash := sha256.Sum256([]byte(key))
	_, err := k.db.ExecContext(ctx, `INSERT INTO api_keys VALUES (?, ?, ?, ?, ?, ?)`, hash[:], owner, tenant, scopes, project, expires.Unix())
	return key, err
}

// subject returns a key's owner, within the key's limits.
func (k keys) subject(ctx context.Context, call guard.Call) (authz.Subject, error) {
	header, err := call.Header("Authorization")
	if err != nil {
		return authz.Subject{}, err
	}
	hash := sha256.Sum256([]byte(strings.TrimPrefix(header, "Bearer ")))
	row := k.db.QueryRowContext(ctx, `SELECT owner, tenant, scopes, project FROM api_keys WHERE hash = ? AND expires > ?`, hash[:], time.Now().Unix())
	var owner, tenant, scopes string
	var project sql.NullString
	err = row.Scan(&owner, &tenant, &scopes, &project)
	if errors.Is(err, sql.ErrNoRows) {
		return authz.Subject{}, guard.ErrUnauthenticated
	}
	if err != nil {
		return authz.Subject{}, err
	}
	limits := &authz.Delegation{Scopes: strings.Fields(scopes), Tenant: tenant, AnyResource: !project.Valid}
	if project.Valid {
		limits.Resources = []authz.ResourceRef{{Type: "project", ID: project.String}}
	}
	return authz.Subject{ID: owner, Delegation: limits}, nil
}

func TestAPIKeys(t *testing.T) {
	db := must(sql.Open("sqlite", filepath.Join(t.TempDir(), "keys.db")))
	t.Cleanup(func() { noError(t, db.Close()) })
	must(db.Exec(keysTable))
	engine := newEngine()
	config := guard.Config{Engine: engine, Subject: directory.ForGuard(people, keys{db}.subject)}

	issue := func(owner, scopes string, project *string, lifetime time.Duration) map[string]string {
		return bearer(must(keys{db}.issue(t.Context(), owner, "acme", scopes, project, time.Now().Add(lifetime))))
	}
	readOnly := issue("olga", "issues.read", nil, time.Hour)
	forProject := issue("olga", "issues.write", new("7"), time.Hour)
	viewers := issue("vic", "issues.write", nil, time.Hour)
	blankProject := issue("olga", "issues.read", new(""), time.Hour)
	onEveryStack(t, config, func(t *testing.T, c client) {
		c.expect(t, readOnly, "read 2", allowed)
		c.expect(t, readOnly, "delete 2", lacks("issues.write"))
		c.expect(t, forProject, "delete 1", allowed)
		c.expect(t, forProject, "read 2", forbidden)
		c.expect(t, forProject, "read 3", notFound) // project 7 of another tenant
		c.expect(t, viewers, "delete 1", forbidden)
		c.expect(t, blankProject, "read 1", forbidden)
	})

	c, unknown := startMux(t, config), answer{401, "Bearer"}
	c.expect(t, nil, "read 1", unknown)
	c.expect(t, issue("olga", "issues.read", nil, -time.Second), "read 1", unknown)
	must(db.Exec(`DELETE FROM api_keys WHERE scopes = 'issues.read'`))
	c.expect(t, readOnly, "read 1", unknown)

	owner := must(people.Subject(t.Context(), "olga"))
	makeKey := authz.Request{Subject: owner, Tenant: "acme", Action: "key:create", Resource: authz.Resource{Type: "key"}}
	noError(t, engine.Enforce(t.Context(), makeKey))
	makeKey.Subject.Delegation = &authz.Delegation{Scopes: []string{"issues.write"}, Tenant: "acme", AnyResource: true}
	if engine.Check(t.Context(), makeKey).Allowed {
		t.Error("a key may make a key, which could have more scopes than itself")
	}
}
