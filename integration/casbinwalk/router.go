package casbinwalk

import (
	"context"
	"database/sql"
	_ "embed" // for the policy
	"errors"

	"github.com/gin-gonic/gin"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/policyfile"
	"github.com/usher-authz/usher/ginguard"
)

// Subject gives a guard the caller that [Login] has found.
func Subject(ctx context.Context, _ guard.Call) (authz.Subject, error) {
	user := UserFrom(ctx)
	return authz.Subject{ID: user.Name, Roles: []authz.Role{{Name: user.Role}}}, nil
}

// SwitchedRouter is the blog just after the switch: the table decides for every route.
func SwitchedRouter(db *sql.DB, table *Table) (*gin.Engine, error) {
	router := gin.New()
	g := ginguard.New(guard.Config{Engine: table.Engine, Subject: Subject})
	byPath := g.Track(router).Group("", Login(db), g.RequirePath())
	byPath.Adopt(Routes(table.Edit)) // Routes takes a *gin.RouterGroup, as it did before
	byPath.POST("/posts/:id/publish", Publish)
	return router, g.Verify(router)
}

//go:embed named.yaml
var namedPolicy []byte

// NamedRouter is the blog once a route has moved to a named action. The hand-written rules
// have an engine of their own, so that no row of the table can open or close that route.
func NamedRouter(db *sql.DB, table *Table) (*gin.Engine, error) {
	policy, err := policyfile.Parse("named.yaml", namedPolicy)
	if err != nil {
		return nil, err
	}
	namedEngine, err := authz.New(policy)
	if err != nil {
		return nil, err
	}
	router := gin.New()
	g := ginguard.New(guard.Config{Engine: table.Engine, Subject: Subject})
	named := ginguard.New(guard.Config{Engine: namedEngine, Subject: Subject})
	signedIn := g.Track(router).Group("", Login(db))
	signedIn.Group("", g.RequirePath()).Adopt(Routes(table.Edit))
	signedIn.POST("/posts/:id/publish",
		named.Require("post:publish", "post", guard.ID(guard.Param("id")), guard.Load(loadPost(db))), Publish)
	return router, g.Verify(router)
}

func loadPost(db *sql.DB) func(context.Context, guard.Ref) (authz.Resource, error) {
	return func(ctx context.Context, ref guard.Ref) (authz.Resource, error) {
		var author string
		err := db.QueryRowContext(ctx, "SELECT author FROM post WHERE id = ?", ref.ID).Scan(&author)
		if errors.Is(err, sql.ErrNoRows) {
			return authz.Resource{}, guard.ErrNotFound
		}
		return authz.Resource{Attrs: authz.Attrs{"author": author}}, err
	}
}
