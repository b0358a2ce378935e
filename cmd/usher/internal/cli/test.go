package cli

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/cmd/usher/internal/terminal"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/policytest"
)

type testCommand struct {
	flags                            loadFlags
	strictTenancy, everyRule, asJSON bool
}

func newTestCommand() *cobra.Command {
	var t testCommand
	cmd := &cobra.Command{
		Use:   "test [POLICY [TESTS...]]",
		Short: "Run a policy's tests",
		Long: `Test runs test files against POLICY (default policy.yaml), explains each wrong
answer, and lists the rules that no test made decide. It exits with 1 if a test
fails.

TESTS are files or folders. By default they are NAME_test.yaml (or .yml, .json)
beside the policy file NAME.yaml, or all such files in a policy folder.`,
		Example: `  usher test
  usher test --every-rule authz
  usher test policy.yaml tests/`,
		RunE: t.run,
	}
	t.flags.register(cmd)
	cmd.Flags().BoolVar(&t.everyRule, "every-rule", false, "also fail if some rule decides no test")
	cmd.Flags().BoolVar(&t.strictTenancy, "strict-tenancy", false, "deny a request with no tenant if its subject holds a role in one")
	cmd.Flags().BoolVar(&t.asJSON, "json", false, "write JSON")
	return cmd
}

func (t *testCommand) run(cmd *cobra.Command, args []string) error {
	policy, err := policyPath(args)
	if err != nil {
		return err
	}
	set, err := t.flags.load(policy)
	if err != nil {
		return err
	}
	suites, err := loadSuites(policy, args[min(1, len(args)):])
	if err != nil {
		return err
	}
	var opts []authz.Option
	if t.strictTenancy {
		opts = append(opts, authz.WithStrictTenancy())
	}
	report, err := policytest.Evaluate(cmd.Context(), set, suites, opts...)
	if err != nil {
		return err
	}
	for _, warning := range report.Warnings {
		warn(cmd, "%s", warning)
	}
	passed := report.Passed() && (!t.everyRule || len(report.Undecided) == 0)
	if t.asJSON {
		err = printJSON(cmd.OutOrStdout(), struct {
			Passed bool `json:"passed"`
			policytest.Report
		}{passed, report})
	} else {
		printTests(cmd.OutOrStdout(), report, passed)
	}
	if err == nil && !passed {
		return errFindings
	}
	return err
}

func loadSuites(policy string, paths []string) (suites []*policytest.Suite, err error) {
	if len(paths) == 0 {
		if paths, err = testsOf(policy); err != nil {
			return nil, err
		}
	}
	for _, path := range paths {
		more, err := policytest.Load(path)
		if err != nil {
			return nil, err
		}
		suites = append(suites, more...)
	}
	return suites, nil
}

// testName captures the name of the policy that a test file goes with.
var testName = regexp.MustCompile(`(?i)^(.*)_test\.(?:yaml|yml|json)$`)

// testsOf finds the tests that go with a policy file or folder.
func testsOf(policy string) (paths []string, err error) {
	if info, err := os.Stat(policy); err != nil || info.IsDir() {
		return []string{policy}, err
	}
	dir, wanted := filepath.Dir(policy), strings.TrimSuffix(filepath.Base(policy), filepath.Ext(policy))
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		if match := testName.FindStringSubmatch(entry.Name()); match != nil && strings.EqualFold(match[1], wanted) {
			paths = append(paths, filepath.Join(dir, entry.Name()))
		}
	}
	if paths == nil {
		return nil, fmt.Errorf("there is no %s_test.yaml; write it, or name the tests: usher test %s TESTS", filepath.Join(dir, wanted), policy)
	}
	return paths, nil
}

func printTests(out io.Writer, report policytest.Report, passed bool) {
	palette := terminal.PaletteFor(out)
	checks, failed := 0, 0
	for _, test := range report.Tests {
		status := palette.Green("ok  ")
		checks += test.Checks
		if len(test.Failures) > 0 {
			status = palette.Red("FAIL")
			failed++
		}
		fmt.Fprintf(out, "%s  %s (%s)\n", status, terminal.Line(test.Name), count(test.Checks, "check"))
		for _, failure := range test.Failures {
			fmt.Fprintf(out, "  %s\n", palette.Bold(terminal.Line(fmt.Sprintf("%s:%d: %s", test.File, failure.Line, failure))))
			for line := range strings.SplitSeq(failure.Explanation.String(), "\n") {
				fmt.Fprintf(out, "      %s\n", terminal.Line(line))
			}
		}
	}
	for i, rule := range report.Undecided {
		if i == 0 {
			fmt.Fprintf(out, "\n%s\n", palette.Yellow("No test made these rules decide:"))
		}
		fmt.Fprintf(out, "  %s\n", terminal.Line(fmt.Sprintf("%s:%d: %s", rule.File, rule.Line, rule.Rule)))
	}
	switch tests := count(len(report.Tests), "test"); {
	case failed > 0:
		fmt.Fprintf(out, "\n%s: %d of %s\n", palette.Red("FAIL"), failed, tests)
	case !passed:
		fmt.Fprintf(out, "\n%s: %s passed, but %s never decided\n", palette.Red("FAIL"), tests, count(len(report.Undecided), "rule"))
	default:
		fmt.Fprintf(out, "\n%s: %s, %s\n", palette.Green("PASS"), tests, count(checks, "check"))
	}
}
