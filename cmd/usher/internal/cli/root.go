// Package cli is the command line of usher: one file for each command, which
// parses flags and prints. The work is done in the packages beside this one.
//
// A command writes results to cmd.OutOrStdout and diagnostics to
// cmd.ErrOrStderr, and sets the exit status by the error that it returns.
// Signals are left alone, so a command that must shut down cleanly catches them
// itself.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/cmd/usher/internal/terminal"
	"github.com/usher-authz/usher/core/authz"
)

// The exit statuses.
const (
	exitFine     = 0
	exitFindings = 1
	exitBadInput = 2
)

// A command returns one of these when it has already said all there is to say.
// Any other error is printed, and exits with exitBadInput.
var (
	errFindings = errors.New("findings")  // exits with exitFindings
	errReported = errors.New("bad input") // exits with exitBadInput
)

// Run runs the command that args name, and returns the exit status.
func Run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := newRootCommand()
	root.SetArgs(args)
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	started := false
	prepare(root, &started)

	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return exitFine
	case errors.Is(err, errFindings):
		return exitFindings
	case !errors.Is(err, errReported):
		printError(stderr, err)
	}
	if !started {
		fmt.Fprintf(stderr, "Run '%s --help' for usage.\n", cmd.CommandPath())
	}
	return exitBadInput
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "usher",
		Short: "Evaluate, explain, test, import and serve authorization policies",
		Long: `Usher evaluates, explains, tests, imports and serves authorization policies.

Results go to standard output, and diagnostics to standard error.
Exit status: 0 fine, 1 findings or a denial, 2 bad input.
Colour appears only on a terminal, and never when NO_COLOR is set.`,
		Example: `  usher init
  usher check --policy policy.yaml --role editor --action post:edit --resource post
  usher eval --policy policy.yaml requests.jsonl
  usher import --from casbin --model model.conf --out authz policy.csv`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("usher {{.Version}}\n")
	root.AddCommand(commands()...)
	root.InitDefaultHelpCmd()
	help, _, err := root.Find([]string{"help"})
	must(err)
	help.Args = func(_ *cobra.Command, args []string) error { // by default, an unknown topic succeeds
		_, _, err := root.Find(args)
		return err
	}
	return root
}

// prepare makes every command note that its arguments were accepted, and makes
// a group of commands refuse a mistyped one: cobra would print help and succeed.
func prepare(cmd *cobra.Command, started *bool) {
	if cmd == cmd.Root() {
		cmd.InitDefaultCompletionCmd()
	}
	for _, sub := range cmd.Commands() {
		prepare(sub, started)
	}
	if run := cmd.RunE; run != nil {
		checkFlags := watchFlags(cmd)
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			*started = true
			if err := checkFlags(); err != nil {
				return err
			}
			return run(cmd, args)
		}
	} else if cmd.HasParent() && !cmd.Runnable() {
		cmd.Args = cobra.NoArgs
		cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	}
}

// databaseURL finds a URL that may hold a password. Errors about a misplaced
// argument quote it, and end up in the logs of CI.
var databaseURL = regexp.MustCompile(`(?i)(postgres(?:ql)?:/+)[^ ]*(?:@|password=)[^ "]*`)

// printError prints a policy's problems as a compiler does, for editors to
// follow, and any other error after the program's name.
func printError(w io.Writer, err error) {
	text := terminal.Text(databaseURL.ReplaceAllString(err.Error(), "${1}…"))
	if invalid, ok := errors.AsType[*authz.InvalidError](err); !ok || invalid.Error() != err.Error() {
		text = terminal.PaletteFor(w).Red("usher:") + " " + text
	}
	fmt.Fprintln(w, text)
}

// warn prints a warning on one line of standard error.
func warn(cmd *cobra.Command, format string, args ...any) {
	w := cmd.ErrOrStderr()
	fmt.Fprintln(w, terminal.PaletteFor(w).Yellow("warning:"), terminal.Line(fmt.Sprintf(format, args...)))
}
