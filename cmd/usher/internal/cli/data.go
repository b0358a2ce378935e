package cli

import (
	"context"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
)

// complete fills in req from the data file, as the decision server does.
func complete(ctx context.Context, data *directory.File, req authz.Request) (authz.Request, error) {
	req, _, err := directory.Complete(ctx, data, req)
	return req, err
}
