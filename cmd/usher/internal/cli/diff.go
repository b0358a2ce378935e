package cli

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/cmd/usher/internal/diff"
	"github.com/usher-authz/usher/cmd/usher/internal/input"
	"github.com/usher-authz/usher/cmd/usher/internal/terminal"
)

type diffCommand struct {
	flags          reviewFlags
	output         formatFlags
	requests, data string
}

func newDiffCommand() *cobra.Command {
	var d diffCommand
	cmd := &cobra.Command{
		Use:   "diff OLD NEW",
		Short: "Say who gains and who loses access between two policies",
		Long: `Diff compares what two policies allow, not how they are written. For each action
it lists the roles, and combinations of roles, that gain or lose access or fields.
Then it says who gains or loses by a change to parents, scopes or customizable.

It exits with 0 only if it has proved that no request is answered differently,
and with 1 if there are changes, or something that it could not analyse.

It does not compare ids, descriptions, messages or tags. To compare what a tag
selects, give --tag. A listed role also stands for that role on a resource, or as
the base of a custom role. If only such a holder is affected, Diff says so.

Diff and lint treat some tests as unrelated: comparisons of two paths, "within",
two patterns, different any(...) or all(...), and tests of a path that is compared
with more than 500 values. So Diff can report a change that no request shows.
One rule with "x in [1, 2, 3]" is much quicker to analyse than a rule for each value.`,
		Example: `  usher diff old.yaml policy.yaml
  usher diff --format markdown <(git show main:policy.yaml) policy.yaml
  usher diff --requests recorded.jsonl old/ new/`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 2 {
				return errors.New("name two policies, each a file or a folder: the old one, then the new one")
			}
			return nil
		},
		RunE: d.run,
	}
	d.flags.register(cmd)
	d.output.register(cmd, formatText, formatMarkdown)
	cmd.Flags().StringVar(&d.requests, "requests", "", "also list the requests in `FILE` (JSON Lines, - for standard input) whose answer changes")
	cmd.Flags().StringVar(&d.data, "data", "", "data `FILE` that completes those requests, as in eval")
	return cmd
}

func (d *diffCommand) run(cmd *cobra.Command, args []string) error {
	if d.data != "" && d.requests == "" {
		return errors.New("--data completes recorded requests, so it needs --requests")
	}
	before, err := d.flags.analyse(args[0])
	if err != nil {
		return err
	}
	after, err := d.flags.analyse(args[1])
	if err != nil {
		return err
	}
	var replayed *diff.Replayed
	if d.requests != "" {
		replayed, err = d.replay(cmd, before, after)
		if replayed == nil {
			return err
		}
	}
	report := diff.Compare(before, after)
	if failure := d.print(cmd, report, replayed); failure != nil {
		return failure
	}
	if err == nil && !report.Same() {
		return errFindings
	}
	return err
}

// replay goes on after a bad line, and then returns errReported beside its result.
func (d *diffCommand) replay(cmd *cobra.Command, before, after *access.Policy) (replayed *diff.Replayed, bad error) {
	data, err := (&policyFlags{data: d.data}).loadData(cmd, after.Engine())
	if err != nil {
		return nil, err
	}
	if err := before.Engine().ReplaceCustomRoles(data.CustomRoles()); err != nil {
		return nil, err
	}
	source, name, err := openInput(cmd, d.requests)
	if err != nil {
		return nil, err
	}
	defer func() { _ = source.Close() }()

	replayed = &diff.Replayed{Changed: []diff.Answers{}}
	failed, example := 0, ""
	for line, err := range input.Requests(source) {
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		if line.Err == nil {
			line.Request, line.Err = complete(cmd.Context(), data, line.Request)
		}
		if line.Err != nil {
			bad = errReported
			fmt.Fprintln(cmd.ErrOrStderr(), terminal.Line(fmt.Sprintf("%s:%d: %v", name, line.Number, line.Err)))
			continue
		}
		replayed.Total++
		answers, differ := diff.Replay(cmd.Context(), before, after, line.Request)
		answers.Line = line.Number
		if differ {
			replayed.Changed = append(replayed.Changed, answers)
		} else if failure := cmp.Or(answers.After.Err(), answers.Before.Err()); failure != nil && !answers.After.Allowed {
			// A recording without its attributes is denied by both, whatever has changed.
			failed++
			if failed == 1 {
				example = fmt.Sprintf("%s:%d: %v", name, line.Number, failure)
			}
		}
	}
	if failed > 0 {
		warn(cmd, "both policies deny %s that they cannot evaluate in full; the first is %s", count(failed, "request"), example)
	}
	if replayed.Total == 0 && bad == nil {
		return nil, fmt.Errorf("%s has no requests", name)
	}
	return replayed, bad
}

func (d *diffCommand) print(cmd *cobra.Command, report diff.Report, replayed *diff.Replayed) error {
	switch out := cmd.OutOrStdout(); {
	case d.output.json:
		return printJSON(out, struct {
			Same bool `json:"same"`
			diff.Report
			Requests *diff.Replayed `json:"requests,omitempty"`
		}{report.Same(), report, replayed})
	case d.output.format == formatMarkdown:
		report.WriteMarkdown(out)
		if replayed != nil {
			replayed.WriteMarkdown(out)
		}
	default:
		report.WriteText(out, terminal.PaletteFor(out))
		if replayed != nil {
			replayed.WriteText(out, terminal.PaletteFor(out))
		}
	}
	return nil
}
