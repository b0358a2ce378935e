package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/policyfile"
)

// defaultPolicy is what init writes, and what a command reads if it is given no path.
const defaultPolicy = "policy.yaml"

// policyPath returns the first argument, or the default policy if that exists.
func policyPath(args []string) (string, error) {
	if len(args) > 0 {
		return args[0], nil
	}
	if _, err := os.Stat(defaultPolicy); errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("there is no %s here; name the policy's file or folder, or start one with 'usher init'", defaultPolicy)
	}
	return defaultPolicy, nil
}

// reviewFlags are the flags of a command that reads a policy without running its Go code.
type reviewFlags struct {
	loadFlags
	custom []string
}

// register adds --custom-algorithm and the loadFlags.
func (f *reviewFlags) register(cmd *cobra.Command) {
	f.loadFlags.register(cmd)
	cmd.Flags().StringSliceVar(&f.custom, "custom-algorithm", nil, "`NAME` of an algorithm that your program registers (repeatable)")
}

// analyse loads the policy that args name, or the default one.
func (f *reviewFlags) analyse(args ...string) (*access.Policy, error) {
	path, err := policyPath(args)
	if err != nil {
		return nil, err
	}
	var custom []authz.Algorithm
	for _, name := range f.custom {
		custom = append(custom, authz.Algorithm(name))
	}
	set, err := f.load(path, policyfile.CustomAlgorithms(custom...))
	if err != nil {
		return nil, err
	}
	return access.New(set)
}

// The formats of a table. JSON has a flag of its own, as in every command.
const (
	formatText     = "text"
	formatMarkdown = "markdown"
	formatCSV      = "csv"
)

// formatFlags are --format and --json.
type formatFlags struct {
	format  string
	choices []string
	json    bool
}

// register adds the flags. The first choice is the default.
func (f *formatFlags) register(cmd *cobra.Command, choices ...string) {
	f.format, f.choices = choices[0], choices
	cmd.Flags().Var(f, "format", "write `FORMAT`: "+strings.Join(choices, ", "))
	cmd.Flags().BoolVar(&f.json, "json", false, "write JSON")
	cmd.MarkFlagsMutuallyExclusive("format", "json")
	completeWith(cmd, "format", choices...)
}

// String, Type and Set make formatFlags the value of --format.
func (f *formatFlags) String() string { return f.format }

func (f *formatFlags) Type() string { return "format" }

func (f *formatFlags) Set(text string) error {
	f.format = strings.ToLower(text)
	if !slices.Contains(f.choices, f.format) {
		return fmt.Errorf("use %s, or --json", strings.Join(f.choices, ", "))
	}
	return nil
}

// count writes a number with its noun: "1 test", "2 tests".
func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
