package cli

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/cmd/usher/internal/input"
	"github.com/usher-authz/usher/cmd/usher/internal/lint"
	"github.com/usher-authz/usher/cmd/usher/internal/terminal"
	"github.com/usher-authz/usher/core/authz"
)

func newLintCommand() *cobra.Command {
	var flags reviewFlags
	var opts lint.Options
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "lint [PATH]",
		Short: "Find rules that cannot work, or that open too much",
		Long: `Lint looks for what loads but is probably a mistake in the policy at PATH
(default policy.yaml). It exits with 1 if it finds any.

  always-fails       a comparison of kinds that cannot be compared
  bare-word          status == open, where "open" was meant
  case-clash         names that differ only by case
  default-allow      default: allow
  duplicate          a rule, or a name in a list, that is there twice
  empty-base         a customizable role that has no action to offer
  missing-parent     an ancestor that parents leaves out, and a deny needs
  missing-satisfies  an allow that a missing key satisfies in a lenient policy
  mixed-list         a list such as ["SE", 1234], whose elements differ in kind
  never-holds        a rule that no request can satisfy
  no-fields          an allow whose fields only leave things out
  open-to-outsiders  an allow that needs no role in the tenant
  overridden         a rule that others always override
  subject-roles      a look in subject.roles for a role that may be held otherwise
  unused-condition   a named condition that no rule calls
  unused-parent      an entry in parents for a type that no allow rule is for
  unused-role        a declared role that makes no difference
  unused-scope       a scope, or an action in one, that no rule allows

It also prints notes, which leave the exit status as it is:

  actor-gains        a rule that lets an actor do more than its subject
  fields-differ      two rules that differ only in fields
  indirect-parent    an ancestor that parents leaves out

An allow without roles is not open-to-outsiders if it says "anyone: true" and names
no tenants, or if it or a deny demands one of these, outside any all(...):

  - a Go condition, or a test of subject.roles
  - that an attribute of the subject matches tenant or resource.tenant
  - a value for an attribute named like subject.tenantId or subject.org
  - that subject.id is one of some literal ids
  - that subject.id matches an attribute, if there are no tenants

The findings never-holds and overridden are proofs, unless they name an exception.
"For plain values" leaves out Go enums and decimals, which are both number and text.

To silence a finding, write "# usher:ignore CODE reason" above or inside its
rule, role, policy or entry, or put the same words in its description.
For default-allow, write it above "default". For that and for entries, any policy's
description works too. Lint sees no comments in a policy that comes from a pipe,
or in a folder's file that has only parents or scopes.`,
		Example: `  usher lint
  usher lint --multi-tenant authz
  usher lint --json policy.yaml`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			policy, err := flags.analyse(args...)
			if err != nil {
				return err
			}
			if opts.Sources, err = readSources(policy.Written); err != nil {
				return err
			}
			report := lint.Check(policy, opts)
			if asJSON {
				err = printJSON(cmd.OutOrStdout(), report)
			} else {
				printFindings(cmd, report)
			}
			if err == nil && len(report.Findings) > 0 {
				return errFindings
			}
			return err
		},
	}
	flags.register(cmd)
	cmd.Flags().BoolVar(&opts.MultiTenant, "multi-tenant", false, "requests have tenants, though no rule names one")
	cmd.Flags().BoolVar(&asJSON, "json", false, "write JSON")
	return cmd
}

// readSources reads the files of a set again, for their comments.
func readSources(set authz.PolicySet) (map[string]string, error) {
	names := map[string]bool{set.Pos.File: true}
	for _, role := range set.Roles {
		names[role.Pos.File] = true
	}
	for _, policy := range set.Policies {
		names[policy.Pos.File] = true
	}
	for _, def := range set.Conditions {
		names[def.Pos.File] = true
	}
	sources := map[string]string{}
	for name := range names {
		info, err := os.Stat(name)
		if err != nil || !info.Mode().IsRegular() {
			continue // a pipe cannot be read twice; at worst a finding is not silenced
		}
		file, err := os.Open(name)
		if err != nil {
			return nil, err
		}
		sources[name], err = input.ReadText(name, file, 2*int(info.Size())) // UTF-16 may grow by half
		_ = file.Close()
		if err != nil {
			return nil, err
		}
	}
	return sources, nil
}

func printFindings(cmd *cobra.Command, report lint.Report) {
	out := cmd.OutOrStdout()
	palette := terminal.PaletteFor(out)
	write := func(f lint.Finding, label string) {
		fmt.Fprintf(out, "%s: %s: %s\n    fix: %s\n", palette.Bold(terminal.Line(f.Pos().String())), label, terminal.Line(f.Message), terminal.Line(f.Fix))
	}
	for _, f := range report.Findings {
		write(f, palette.Yellow(string(f.Code)))
	}
	for _, f := range report.Notes {
		write(f, "note: "+string(f.Code))
	}
	for _, skipped := range report.Skipped {
		warn(cmd, "not checked: %s", skipped)
	}
	// The summary is a diagnostic, so that a sound policy prints no result at all.
	summary, advice := "No findings", ""
	if len(report.Findings) > 0 {
		summary, advice = count(len(report.Findings), "finding"), ` If one is intended, write "# usher:ignore CODE reason" above it.`
	}
	if len(report.Notes) > 0 {
		summary += ", " + count(len(report.Notes), "note")
	}
	if len(report.Silenced) > 0 {
		summary += fmt.Sprintf(", %d silenced", len(report.Silenced))
	}
	fmt.Fprintln(cmd.ErrOrStderr(), summary+"."+advice)
}
