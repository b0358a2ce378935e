package cli

import (
	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/cmd/usher/internal/matrix"
	"github.com/usher-authz/usher/cmd/usher/internal/terminal"
)

func newMatrixCommand() *cobra.Command {
	var flags reviewFlags
	var output formatFlags
	var only matrix.Selection
	cmd := &cobra.Command{
		Use:   "matrix [PATH]",
		Short: "Show which role may take which action",
		Long: `Matrix shows, for the policy at PATH (default policy.yaml), what a holder of
each role may do: allowed, denied, or the condition that must be true.

A column is a subject with just that role and those that it inherits. A row
marked "(others)" is for the names that only a pattern reaches.`,
		Example: `  usher matrix
  usher matrix --role editor --role editor+suspended --action 'post:*' authz
  usher matrix --format csv policy.yaml > access.csv`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			policy, err := flags.analyse(args...)
			if err != nil {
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
	return cmd
}
