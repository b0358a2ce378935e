// Package withcasbin has the parts of the blog that go when Casbin does: the enforcer, its
// middleware, and the comparison with Usher.
package withcasbin

import (
	"context"
	"database/sql"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/casbin/casbin/v2"
	"github.com/casbin/casbin/v2/model"
	"github.com/casbin/casbin/v2/persist"
	"github.com/gin-gonic/gin"

	"github.com/usher-authz/usher/integration/casbinwalk"
)

// Enforcer keeps Casbin in step with casbin_rule. It is safe for concurrent use.
type Enforcer struct {
	db      *sql.DB
	mu      sync.Mutex // orders the edits
	current atomic.Pointer[casbin.SyncedEnforcer]
}

// OpenEnforcer loads the rows into Casbin.
func OpenEnforcer(ctx context.Context, db *sql.DB) (*Enforcer, error) {
	enforcer := &Enforcer{db: db}
	if err := enforcer.Reload(ctx); err != nil {
		return nil, err
	}
	return enforcer, nil
}

// Reload loads the rows again.
func (e *Enforcer) Reload(ctx context.Context) error { return e.Edit(ctx, casbinwalk.Change{}) }

// Edit stores a change and puts it in force.
func (e *Enforcer) Edit(ctx context.Context, change casbinwalk.Change) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	tx, err := e.db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }()
	rows, err := change.Apply(ctx, tx)
	if err != nil {
		return err
	}
	next, err := newCasbin(rows)
	if err != nil {
		return err
	}
	if err := tx.Commit(); err != nil {
		return err
	}
	e.current.Store(next)
	return nil
}

func newCasbin(rows [][]string) (*casbin.SyncedEnforcer, error) {
	loaded, err := model.NewModelFromString(casbinwalk.Model)
	if err != nil {
		return nil, err
	}
	for _, row := range rows {
		if unused := slices.Index(row, ""); unused > 0 {
			row = row[:unused]
		}
		if err := persist.LoadPolicyArray(row, loaded); err != nil {
			return nil, err
		}
	}
	enforcer, err := casbin.NewSyncedEnforcer(loaded)
	if err != nil {
		return nil, err
	}
	return enforcer, enforcer.BuildRoleLinks()
}

// allows asks Casbin, and takes an error for a refusal.
func (e *Enforcer) allows(r *http.Request) bool {
	enforcer := e.current.Load()
	user := casbinwalk.UserFrom(r.Context())
	allowed, err := enforcer.Enforce(user.Role, r.URL.Path, r.Method)
	return err == nil && allowed
}

// Router is the blog before the move.
func Router(db *sql.DB, enforcer *Enforcer) *gin.Engine {
	authorize := func(c *gin.Context) {
		if !enforcer.allows(c.Request) {
			c.AbortWithStatus(http.StatusForbidden)
		}
	}
	router := gin.New()
	group := router.Group("", casbinwalk.Login(db), authorize)
	casbinwalk.Routes(enforcer.Edit)(group)
	group.POST("/posts/:id/publish", casbinwalk.Publish)
	return router
}
