package cli

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/cmd/usher/internal/terminal"
	"github.com/usher-authz/usher/core/authz"
)

// fieldsAnswer has Permitted and Forbidden if fields were named, and else Picked.
type fieldsAnswer struct {
	Decision  authz.Decision `json:"decision"`
	Permitted []string       `json:"permitted,omitzero"`
	Forbidden []string       `json:"forbidden,omitzero"`
	Picked    map[string]any `json:"picked,omitzero"`
}

func newFieldsCommand() *cobra.Command {
	var f questionFlags
	var paths []string
	cmd := &cobra.Command{
		Use:   "fields --policy PATH [FILE]",
		Short: "Show which fields of a resource one request is permitted",
		Long: `Say of each --field whether the request is permitted it. With no --field, print the
resource's attributes without those that it is not permitted.
The exit status is 1 if the action is denied, or if a --field is forbidden.
With --json it prints {decision, permitted, forbidden}, or {decision, picked}.

` + requestHelp,
		Example: `  usher fields --policy policy.yaml --role colleague --action employee:read \
    --resource employee --field name --field salary
  usher fields --policy policy.yaml --data data.yaml request.json`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			engine, req, err := f.prepare(cmd, args)
			if err != nil {
				return err
			}
			answer, err := askFields(engine.Fields(cmd.Context(), req), paths, req.Resource)
			if err != nil {
				return err
			}
			if f.json {
				err = printJSON(cmd.OutOrStdout(), answer)
			} else {
				err = answer.print(cmd.OutOrStdout())
			}
			if err == nil && (!answer.Decision.Allowed || len(answer.Forbidden) > 0) {
				return errFindings
			}
			return err
		},
	}
	f.register(cmd)
	cmd.Flags().StringSliceVar(&paths, "field", nil, "`PATH` of a field to try, such as salary or cards.number (repeatable)")
	return cmd
}

func askFields(fields authz.Fields, paths []string, resource authz.Resource) (fieldsAnswer, error) {
	answer := fieldsAnswer{Decision: fields.Decision()}
	if len(paths) == 0 {
		if resource.Attrs == nil {
			return answer, errors.New("the resource has no attributes to show: give them, or name fields with --field")
		}
		var err error
		answer.Picked, err = fields.Pick(resource.Attrs)
		return answer, err
	}
	answer.Permitted, answer.Forbidden = []string{}, []string{}
	for _, path := range paths {
		if fields.Allows(path) {
			answer.Permitted = append(answer.Permitted, path)
		} else {
			answer.Forbidden = append(answer.Forbidden, path)
		}
	}
	return answer, nil
}

func (a fieldsAnswer) print(w io.Writer) error {
	if err := printVerdict(w, a.Decision, decisionText(a.Decision)); err != nil {
		return err
	}
	if a.Picked != nil {
		return printJSON(w, a.Picked)
	}
	for _, path := range a.Permitted {
		fmt.Fprintln(w, "permitted:", terminal.Line(path))
	}
	for _, path := range a.Forbidden {
		fmt.Fprintln(w, "forbidden:", terminal.Line(path))
	}
	return nil
}
