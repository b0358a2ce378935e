package main

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"sync"

	"github.com/gin-gonic/gin"
	"gorm.io/gorm"

	"github.com/usher-authz/usher/contrib/gormfilter"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/ginguard"
)

const (
	pageSize       = 50
	maxBodyBytes   = 1 << 20
	maxCustomRoles = 100 // in one organisation
)

// tracker is all that the routes and the MCP tools share.
type tracker struct {
	db       *gorm.DB
	config   guard.Config
	projects *gormfilter.Model[Project]
	issues   *gormfilter.Model[Issue]
	comments *gormfilter.Model[Comment]

	// defining keeps the custom roles from changing between a check of them and its write.
	defining sync.Mutex
}

// clientError is a failure that is not about access, and that the client may read.
type clientError struct {
	status int
	detail string
}

func (e clientError) Error() string { return e.detail }

// handle serves a handler that needs only what its guard has checked. Such a handler can
// serve an MCP tool too.
func handle(h func(context.Context, guard.Grant) (any, error)) gin.HandlerFunc {
	return handleRequest(func(ctx context.Context, grant guard.Grant, _ *gin.Context) (any, error) {
		return h(ctx, grant)
	})
}

// handleRequest sends a handler's result as JSON, and its refusal as a guard would. The
// context holds the grant, so the handler must give it to GORM.
func handleRequest(h func(context.Context, guard.Grant, *gin.Context) (any, error)) gin.HandlerFunc {
	return func(c *gin.Context) {
		grant, _ := ginguard.From(c)
		result, err := h(c.Request.Context(), grant, c)
		var mistake clientError
		switch {
		case errors.As(err, &mistake):
			c.JSON(mistake.status, gin.H{"detail": mistake.detail})
		case errors.Is(err, gorm.ErrRecordNotFound):
			ginguard.Refuse(c, guard.ErrNotFound)
		case err != nil:
			ginguard.Refuse(c, err)
		case result == nil:
			c.Status(http.StatusNoContent)
		default:
			c.JSON(http.StatusOK, result)
		}
	}
}

// bind reads the body of a route whose guard has not read it. It refuses unknown keys, or
// else a misspelt "projectId" would make an API key for every project.
func bind(c *gin.Context, body any) error {
	decoder := json.NewDecoder(http.MaxBytesReader(c.Writer, c.Request.Body, maxBodyBytes))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(body); err != nil {
		return clientError{http.StatusBadRequest, err.Error()}
	}
	return nil
}
