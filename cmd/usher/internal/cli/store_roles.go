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
)

func newStoreGrantCommand() *cobra.Command {
	var flags grantFlags
	cmd := &cobra.Command{
		Use:   "grant SUBJECT ROLE (--tenant TENANT | --everywhere)",
		Short: "Give a subject or a group a role",
		Long: `Give a subject or a group a role, in one tenant or everywhere. With --on it holds
only on that resource, and on what lies in it. Granting it again replaces its expiry.`,
		Example: `  usher store grant ann admin --tenant acme
  usher store grant bob support --everywhere --expires 8h
  usher store grant --group web maintainer --tenant acme --on project/7`,
		Args:              cobra.ExactArgs(2),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	flags.register(cmd)
	expires := cmd.Flags().String("expires", "", "`WHEN` the role ends: in 90m, 8h or 14d, or at 2030-01-31T17:00:00Z (default never)")
	return onStore(cmd, func(store *pgstore.Store, args []string) error {
		g, err := flags.grant(cmd, args[0], args[1])
		if err != nil {
			return err
		}
		until := ""
		if cmd.Flags().Changed("expires") {
			g.Expires, err = parseExpiry(*expires)
			if err != nil {
				return err
			}
			until = " until " + g.Expires.UTC().Format(time.RFC3339)
		}
		if err := g.give(cmd.Context(), store); err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Granted %s the role %v%s.\n", g.holder(), g, until)
		warnOfMistakes(cmd, store, g)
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

func newStoreRevokeCommand() *cobra.Command {
	var flags grantFlags
	cmd := &cobra.Command{
		Use:   "revoke SUBJECT ROLE (--tenant TENANT | --everywhere)",
		Short: "Take a role from a subject or a group",
		Long: `Take a role from a subject or a group, where it was granted. If there is no such
grant the status is 1, so that a mistyped name does not pass for a revocation.`,
		Example: `  usher store revoke ann admin --tenant acme
  usher store revoke --group web maintainer --tenant acme --on project/7`,
		Args:              cobra.ExactArgs(2),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	flags.register(cmd)
	return onStore(cmd, func(store *pgstore.Store, args []string) error {
		g, err := flags.grant(cmd, args[0], args[1])
		if err != nil {
			return err
		}
		err = g.take(cmd.Context(), store)
		switch {
		case err == nil:
			fmt.Fprintf(cmd.OutOrStdout(), "Revoked the role %v from %s.\n", g, g.holder())
		case !errors.Is(err, pgstore.ErrNotGranted):
			return err
		}
		warnOfWhatIsLeft(cmd, store, g)
		return err
	})
}

func newStoreRevokeAllCommand() *cobra.Command {
	var flags placeFlags
	cmd := &cobra.Command{
		Use:   "revoke-all --on TYPE/ID (--tenant TENANT | --everywhere)",
		Short: "Take away every role on a resource that was deleted",
		Long: `Take away every role that a subject or a group holds on a resource, so that none
passes to a later resource with the same id. --on may be repeated. Roles that are
held on it --everywhere go too, bans included. Roles across the tenant stay.`,
		Example:           `  usher store revoke-all --tenant acme --on project/7`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	flags.register(cmd)
	must(cmd.MarkFlagRequired("on"))
	return onStore(cmd, func(store *pgstore.Store, _ []string) error {
		place, err := flags.place(cmd)
		if err != nil {
			return err
		}
		revoked, err := store.RevokeAll(cmd.Context(), place)
		if err != nil {
			return err
		}
		if revoked == 0 {
			return fmt.Errorf("%w: nobody holds a role on %v there", pgstore.ErrNotGranted, place.Resources)
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Revoked every role on %v: %d in all.\n", place.Resources, revoked)
		return nil
	})
}

func newStoreHoldersCommand() *cobra.Command {
	var flags placeFlags
	var query pgstore.HolderQuery
	cmd := &cobra.Command{
		Use:   "holders (--tenant TENANT | --everywhere)",
		Short: "List who holds a role in a tenant, or on a resource",
		Long: `List the subjects that hold a role across a tenant or on the resources of --on,
by themselves or through a group. The store does not know what a resource lies
in, so repeat --on for its ancestors.`,
		Example: `  usher store holders --tenant acme --role admin
  usher store holders --tenant acme --on project/7 --on-resources-only`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	flags.register(cmd)
	cmd.Flags().StringVar(&query.Role, "role", "", "list only the role of this `NAME`, and not those that inherit it")
	cmd.Flags().BoolVar(&query.OnResourcesOnly, "on-resources-only", false, "leave out the roles that are held across the tenant")
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	return onStore(cmd, func(store *pgstore.Store, _ []string) error {
		place, err := flags.place(cmd)
		if err != nil {
			return err
		}
		if cmd.Flags().Changed("role") && query.Role == "" {
			return errors.New("--role is empty")
		}
		holders, err := everyPage(pgstore.Query{}, func(page pgstore.Query) ([]pgstore.Holder, error) {
			query.Query = page
			return store.Holders(cmd.Context(), place, query)
		}, func(holder pgstore.Holder) string { return holder.ID })
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), holders)
		}
		rows := [][]string{{"SUBJECT", "ROLE", "WHERE", "EXPIRES", "THROUGH"}}
		for _, holder := range holders {
			for _, g := range namedGrants(holder.Assignments, holder.OnResources) {
				rows = append(rows, slices.Concat([]string{holder.ID}, g.cells(), []string{g.Group}))
			}
		}
		return printRows(cmd.OutOrStdout(), rows)
	})
}
