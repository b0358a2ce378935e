package cli

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/cmd/usher/internal/matrix"
	"github.com/usher-authz/usher/cmd/usher/internal/terminal"
	"github.com/usher-authz/usher/core/authz"
)

func newMatrixCommand() *cobra.Command {
	var flags reviewFlags
	var output formatFlags
	var only matrix.Selection
	var data, tenant string
	cmd := &cobra.Command{
		Use:   "matrix [PATH]",
		Short: "Show which role may take which action",
		Long: `Matrix shows, for the policy at PATH (default policy.yaml), what a holder of
each role may do: allowed, denied, or the condition that must be true.

A column is a subject with just that role and those that it inherits. A row
marked "(others)" is for the names that only a pattern reaches. If the policy has
scopes, the last column lists those that cover each action.

A resource role gives the same on its resource, except that it is not in subject.roles.
A cell is "unknown", with the reason, where Matrix cannot tell. In a lenient policy,
"x can be read" means that reading x does not fail, though x may be missing.

CSV has no text below the table. In CSV, an apostrophe goes before any text that
a spreadsheet would run.`,
		Example: `  usher matrix
  usher matrix --role editor --role editor+suspended --action 'post:*' authz
  usher matrix --data data.yaml --tenant acme
  usher matrix --scope issues.read
  usher matrix --format csv policy.yaml > access.csv`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			policy, err := flags.analyse(args...)
			if err != nil {
				return err
			}
			if only.Custom, err = customRolesOf(cmd, policy, data, tenant); err != nil {
				return err
			}
			grid, err := matrix.New(policy, only)
			if err != nil {
				return err
			}
			out := cmd.OutOrStdout()
			switch {
			case output.json:
				return grid.WriteJSON(out)
			case output.format == formatCSV:
				return grid.WriteCSV(out)
			case output.format == formatMarkdown:
				return grid.WriteMarkdown(out)
			default:
				return grid.WriteText(out, terminal.PaletteFor(out))
			}
		},
	}
	flags.register(cmd)
	output.register(cmd, formatText, formatMarkdown, formatCSV)
	cmd.Flags().StringSliceVar(&only.Roles, "role", nil, "show only this `ROLE`; a+b is a subject with both (repeatable)")
	cmd.Flags().StringSliceVar(&only.Actions, "action", nil, "show only the actions that match `PATTERN` (repeatable)")
	cmd.Flags().StringSliceVar(&only.Resources, "resource", nil, "show only the resource types that match `PATTERN` (repeatable)")
	cmd.Flags().StringSliceVar(&only.Scopes, "scope", nil, "show what is left under a delegation with this `SCOPE` (repeatable)")
	cmd.Flags().StringVar(&data, "data", "", "data `FILE` whose custom roles get columns")
	cmd.Flags().StringVar(&tenant, "tenant", "", "the `TENANT` whose custom roles those are")
	cmd.MarkFlagsRequiredTogether("data", "tenant")
	return cmd
}

// customRolesOf returns a tenant's custom roles from the data file at path, if one is named.
func customRolesOf(cmd *cobra.Command, policy *access.Policy, path, tenant string) ([]authz.CustomRole, error) {
	if path == "" {
		return nil, nil
	}
	data, err := (&policyFlags{data: path}).loadData(cmd, policy.Engine())
	if err != nil {
		return nil, err
	}
	defined := slices.DeleteFunc(data.CustomRoles(), func(role authz.CustomRole) bool { return role.Tenant != tenant })
	if len(defined) == 0 {
		return nil, fmt.Errorf("%s defines no custom role in tenant %q", path, tenant)
	}
	return defined, nil
}
