package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/cmd/usher/internal/terminal"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
)

const requestHelp = `Give the request by flags, or as JSON: in a FILE, on standard input with -, or
as the argument itself. Flags are laid over the JSON.

A value for --set is read as JSON if it can be, so write '"900"' for that string.
The flags --role and --role-on replace all other roles. Use JSON for a role
with @ or a comma in its name.`

// questionFlags are the flags of a command that decides one request.
type questionFlags struct {
	policyFlags
	requestFlags
	json bool
}

func (f *questionFlags) register(cmd *cobra.Command) {
	f.policyFlags.register(cmd)
	f.requestFlags.register(cmd)
	cmd.Flags().BoolVar(&f.json, "json", false, "print JSON")
}

// prepare returns the engine, and the request as completed from --data.
func (f *questionFlags) prepare(cmd *cobra.Command, args []string) (*authz.Engine, authz.Request, error) {
	req, err := f.request(cmd, args)
	if err != nil {
		return nil, req, err
	}
	engine, err := f.engine(cmd)
	if err != nil {
		return nil, req, err
	}
	data, err := f.loadData(cmd, engine)
	if err != nil {
		return nil, req, err
	}
	doubt := doubtAbout(req)
	if doubt != "" {
		warn(cmd, "%s", doubt)
	}
	req, found, err := directory.Complete(cmd.Context(), data, req)
	switch {
	case err != nil, found.Subject:
	case found.OtherType != "":
		warn(cmd, "in %s, subject %q has the type %q, not %q, so its roles and attributes are not used", f.data, req.Subject.ID, found.OtherType, req.Subject.Type)
	case f.data != "" && req.Subject.Roles == nil:
		warn(cmd, "%s has no subject %q, so it holds no roles", f.data, req.Subject.ID)
	}
	return engine, req, err
}

func newCheckCommand() *cobra.Command {
	var f questionFlags
	cmd := &cobra.Command{
		Use:   "check --policy PATH [FILE]",
		Short: "Decide one request",
		Long:  "Decide one request. The exit status is 0 if it is allowed, and 1 if it is denied.\n\n" + requestHelp,
		Example: `  usher check --policy policy.yaml --subject ann --role manager@acme --tenant acme \
    --action invoice:approve --resource invoice --set resource.amount=900
  usher check --policy policy.yaml --role-on maintainer@acme=project/7 --scope issues.read \
    --tenant acme --action issue:read --resource issue --set resource.projectId=7
  usher check --policy policy.yaml --data data.yaml request.json`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			engine, req, err := f.prepare(cmd, args)
			if err != nil {
				return err
			}
			decision := engine.Check(cmd.Context(), req)
			if f.json {
				err = printJSON(cmd.OutOrStdout(), decision)
			} else {
				err = printVerdict(cmd.OutOrStdout(), decision, decisionText(decision))
			}
			if err == nil && !decision.Allowed {
				return errFindings
			}
			return err
		},
	}
	f.register(cmd)
	return cmd
}

func decisionText(d authz.Decision) string {
	text := strings.ToUpper(string(d.Effect())) + ": " + terminal.Line(d.Reason())
	if d.Message() != "" {
		text += "\nmessage: " + terminal.Line(d.Message())
	}
	return text
}

// printVerdict prints text that starts with ALLOW or DENY, and colours that word.
func printVerdict(w io.Writer, d authz.Decision, text string) error {
	paint := terminal.PaletteFor(w).Red
	if d.Allowed {
		paint = terminal.PaletteFor(w).Green
	}
	verdict, rest, _ := strings.Cut(terminal.Text(text), ":")
	_, err := fmt.Fprintf(w, "%s:%s\n", paint(verdict), rest)
	return err
}
