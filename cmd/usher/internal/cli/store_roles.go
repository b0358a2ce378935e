package cli

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/contrib/pgstore"
	"github.com/usher-authz/usher/core/authz"
)

// placeFlags say where a role is held.
type placeFlags struct {
	tenant     string
	everywhere bool
}

func (f *placeFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.tenant, "tenant", "", "the role is held in this `TENANT`")
	cmd.Flags().BoolVar(&f.everywhere, "everywhere", false, "the role is held in every tenant")
}

func (f *placeFlags) assignment(cmd *cobra.Command, subject, role string) (pgstore.Assignment, error) {
	if f.everywhere == cmd.Flags().Changed("tenant") || (!f.everywhere && f.tenant == "") {
		return pgstore.Assignment{}, errors.New("say where the role is held, with either --tenant TENANT or --everywhere")
	}
	return pgstore.Assignment{Subject: subject, Role: role, Tenant: f.tenant, Everywhere: f.everywhere}, nil
}

func newStoreGrantCommand() *cobra.Command {
	var place placeFlags
	cmd := &cobra.Command{
		Use:   "grant SUBJECT ROLE (--tenant TENANT | --everywhere)",
		Short: "Give a subject a role",
		Long:  `Give a subject a role, in one tenant or everywhere. Granting it again replaces its expiry.`,
		Example: `  usher store grant ann admin --tenant acme
  usher store grant bob support --everywhere --expires 8h`,
		Args:              cobra.ExactArgs(2),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	place.register(cmd)
	expires := cmd.Flags().String("expires", "", "`WHEN` the role ends: in 90m, 8h or 14d, or at 2030-01-31T17:00:00Z (default never)")
	return onStore(cmd, func(store *pgstore.Store, args []string) error {
		a, err := place.assignment(cmd, args[0], args[1])
		if err != nil {
			return err
		}
		until := ""
		if cmd.Flags().Changed("expires") {
			if a.Expires, err = parseExpiry(*expires); err != nil {
				return err
			}
			until = " until " + a.Expires.UTC().Format(time.RFC3339)
		}
		if err := store.Grant(cmd.Context(), a); err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Granted %q the role %v%s.\n", a.Subject, a, until)
		// The grant stands, whether or not the policy can be read.
		if set, revision, err := store.Pull(cmd.Context(), pgstore.Latest); err == nil {
			roles := rolesIn(set)
			if !slices.Contains(roles, a.Role) {
				warn(cmd, "revision %d has no role %q; its roles are %q", revision.Number, a.Role, roles)
			}
		}
		return nil
	})
}

var wholeDays = regexp.MustCompile(`^(\d{1,5})d$`)

func parseExpiry(text string) (time.Time, error) {
	if at, err := time.Parse(time.RFC3339, text); err == nil && !at.IsZero() {
		return at, nil
	}
	if match := wholeDays.FindStringSubmatch(text); match != nil {
		days, err := strconv.Atoi(match[1])
		return time.Now().UTC().AddDate(0, 0, days), err
	}
	if d, err := time.ParseDuration(text); err == nil {
		return time.Now().Add(d), nil
	}
	return time.Time{}, fmt.Errorf("--expires %q: write a duration such as 8h or 14d, or a time with its zone such as 2030-01-31T17:00:00Z", text)
}

// rolesIn returns the roles that set declares or names, without compiling it:
// it may call Go code that only the replicas have.
func rolesIn(set authz.PolicySet) []string {
	var roles []string
	for _, role := range set.Roles {
		roles = append(roles, role.Name)
	}
	for _, policy := range set.Policies {
		roles = append(roles, policy.Targets.Roles...)
	}
	for _, rule := range set.Rules() {
		roles = append(roles, rule.Roles...)
	}
	slices.Sort(roles)
	return slices.DeleteFunc(slices.Compact(roles), func(name string) bool { return name == "*" })
}

func newStoreRevokeCommand() *cobra.Command {
	var place placeFlags
	cmd := &cobra.Command{
		Use:   "revoke SUBJECT ROLE (--tenant TENANT | --everywhere)",
		Short: "Take a role from a subject",
		Long: `Take a role from a subject, where it was granted. If there is no such grant the
status is 1, so that a mistyped name does not pass for a revocation.`,
		Example:           `  usher store revoke ann admin --tenant acme`,
		Args:              cobra.ExactArgs(2),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	place.register(cmd)
	return onStore(cmd, func(store *pgstore.Store, args []string) error {
		a, err := place.assignment(cmd, args[0], args[1])
		if err != nil {
			return err
		}
		switch err = store.Revoke(cmd.Context(), a); {
		case err == nil:
			fmt.Fprintf(cmd.OutOrStdout(), "Revoked the role %v from %q.\n", a, a.Subject)
		case !errors.Is(err, pgstore.ErrNotGranted):
			return err
		}
		records, _ := store.Subjects(cmd.Context(), pgstore.Query{ID: a.Subject}) // only for the warning
		for _, record := range records {
			for _, left := range record.Assignments {
				if left.Role == a.Role && (left.Everywhere || a.Everywhere) {
					warn(cmd, "%q still holds %v", a.Subject, left)
				}
			}
		}
		return err
	})
}
