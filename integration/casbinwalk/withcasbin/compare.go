package withcasbin

import (
	"context"
	"database/sql"
	"log/slog"
	"net/http"
	"net/http/httptest"

	"github.com/gin-gonic/gin"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/ginguard"
	"github.com/usher-authz/usher/integration/casbinwalk"
)

// ComparingRouter answers as [Router] does, and logs each request that Usher would decide otherwise.
func ComparingRouter(db *sql.DB, enforcer *Enforcer, table *casbinwalk.Table, log *slog.Logger) *gin.Engine {
	edit := func(ctx context.Context, change casbinwalk.Change) error {
		if err := table.Edit(ctx, change); err != nil {
			return err
		}
		return enforcer.Reload(context.WithoutCancel(ctx)) // the change is stored, even if the client has gone
	}
	router := gin.New()
	twin := gin.New()
	authorize := func(c *gin.Context) {
		allowed := enforcer.allows(c.Request)
		compare(twin, c.Request, allowed, log)
		if !allowed {
			c.AbortWithStatus(http.StatusForbidden)
		}
	}
	group := router.Group("", casbinwalk.Login(db), authorize)
	casbinwalk.Routes(edit)(group)
	group.POST("/posts/:id/publish", casbinwalk.Publish)

	g := ginguard.New(guard.Config{Engine: table.Engine, Subject: casbinwalk.Subject})
	for _, route := range router.Routes() {
		twin.Handle(route.Method, route.Path, g.RequirePath(), func(*gin.Context) {})
	}
	return router
}

// compare sends a copy of r to twin, whose routes have the guard and do nothing else.
func compare(twin *gin.Engine, r *http.Request, casbinAllows bool, log *slog.Logger) {
	ctx := context.WithoutCancel(r.Context()) // a client that hangs up is no disagreement
	copied := r.Clone(ctx)
	copied.Body = http.NoBody
	answer := httptest.NewRecorder()
	twin.ServeHTTP(answer, copied)
	usherAllows := answer.Code == http.StatusOK
	if usherAllows != casbinAllows {
		log.Warn("Usher disagrees", "role", casbinwalk.UserFrom(ctx).Role, "method", r.Method,
			"path", r.URL.EscapedPath(), "casbinAllows", casbinAllows, "usherStatus", answer.Code)
	}
}
