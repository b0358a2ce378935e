package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
)

// loadData loads --data, defines its custom roles in the engine, and warns of what the
// engine's policy does not know in it. Without the flag, the file is empty.
func (f *policyFlags) loadData(cmd *cobra.Command, engine *authz.Engine) (*directory.File, error) {
	if f.data == "" {
		return directory.NewFile(nil, nil)
	}
	data, err := directory.LoadFile(f.data)
	if err != nil {
		return nil, err
	}
	if err := engine.ReplaceCustomRoles(data.CustomRoles()); err != nil {
		return nil, err
	}
	for _, warning := range data.Warnings(engine) {
		warn(cmd, "%s", warning)
	}
	return data, nil
}

// complete fills in req from the data file, as the decision server does.
func complete(ctx context.Context, data *directory.File, req authz.Request) (authz.Request, error) {
	req, _, err := directory.Complete(ctx, data, req)
	return req, err
}
