// Package casbinwalk is the blog that docs/migrating.md moves from Casbin to Usher. Its
// permissions are the rows of a casbin_rule table, which an admin endpoint edits.
//
// This package is what is left at the end. Package withcasbin has the parts that are deleted.
package casbinwalk

import (
	"context"
	"database/sql"
	_ "embed" // for the model
	"errors"
	"net/http"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/usher-authz/usher/core/authz"
)

// Model is the blog's Casbin model.
//
//go:embed model.conf
var Model string

// User is a caller who has signed in.
type User struct{ Name, Role string }

type userKey struct{}

// UserFrom returns the caller that [Login] has found, or else the zero User.
func UserFrom(ctx context.Context) User {
	user, _ := ctx.Value(userKey{}).(User)
	return user
}

// Login looks up the request's session, and puts its user in the request's context.
func Login(db *sql.DB) gin.HandlerFunc {
	return func(c *gin.Context) {
		ctx := c.Request.Context()
		token := strings.TrimPrefix(c.GetHeader("Authorization"), "Bearer ")
		var user User
		err := db.QueryRowContext(ctx, "SELECT name, role FROM session WHERE token = ?", token).Scan(&user.Name, &user.Role)
		switch {
		case errors.Is(err, sql.ErrNoRows):
			c.AbortWithStatus(http.StatusUnauthorized)
		case err != nil:
			_ = c.AbortWithError(http.StatusInternalServerError, err)
		default:
			c.Request = c.Request.WithContext(context.WithValue(ctx, userKey{}, user))
		}
	}
}

// Routes returns the function that adds the blog's routes to a group, all but that of
// [Publish]. edit stores what the admin endpoint is sent, and puts it in force.
func Routes(edit func(context.Context, Change) error) func(*gin.RouterGroup) {
	return func(group *gin.RouterGroup) {
		group.GET("/posts", show)
		group.HEAD("/posts", show)
		group.GET("/posts/:id", show)
		group.PUT("/posts/:id", show)
		group.GET("/feed.xml", show)
		group.GET("/files/*name", show)
		group.POST("/admin/rules", editRules(edit))
	}
}

// show stands for the blog's pages. It says which was reached, and with what body.
func show(c *gin.Context) {
	body, err := c.GetRawData()
	if err != nil {
		_ = c.AbortWithError(http.StatusBadRequest, err)
		return
	}
	c.String(http.StatusOK, "%s %s", c.FullPath(), body)
}

// Publish is the handler of the route that moves to a named action.
func Publish(c *gin.Context) {
	c.String(http.StatusOK, "published %s", c.Param("id"))
}

func editRules(edit func(context.Context, Change) error) gin.HandlerFunc {
	return func(c *gin.Context) {
		var change Change
		if err := c.BindJSON(&change); err != nil {
			return // BindJSON has answered
		}
		err := edit(c.Request.Context(), change)
		var invalid *authz.InvalidError
		switch {
		case errors.As(err, &invalid), errors.Is(err, errLongRow):
			c.String(http.StatusUnprocessableEntity, "%v", err)
		case err != nil:
			_ = c.AbortWithError(http.StatusInternalServerError, err)
		default:
			c.Status(http.StatusNoContent)
		}
	}
}
