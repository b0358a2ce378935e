package cli

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/contrib/pgstore"
)

func newStoreGroupsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "groups",
		Short: "List groups and their roles, or change them",
		Example: `  usher store groups set web --tenant acme
  usher store groups add web ann bob
  usher store grant --group web maintainer --tenant acme --on project/7
  usher store groups --tenant acme`,
		Args: cobra.NoArgs,
	}
	var query pgstore.Query
	tenant := cmd.Flags().String("tenant", "", "list only the groups of this `TENANT`")
	cmd.Flags().StringVar(&query.ID, "id", "", "list only this `GROUP`")
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	cmd.AddCommand(newStoreGroupsSetCommand(), newStoreGroupsDeleteCommand(), newStoreGroupsAddCommand(), newStoreGroupsRemoveCommand())
	return onStore(cmd, func(store *pgstore.Store, _ []string) error {
		if cmd.Flags().Changed("id") && query.ID == "" {
			return errors.New("--id is empty")
		}
		groups, err := everyPage(query, func(page pgstore.Query) ([]pgstore.GroupRecord, error) {
			if cmd.Flags().Changed("tenant") {
				return store.GroupsIn(cmd.Context(), *tenant, page)
			}
			return store.Groups(cmd.Context(), page)
		}, func(group pgstore.GroupRecord) string { return group.ID })
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), groups)
		}
		return printRows(cmd.OutOrStdout(), groupRows(groups))
	})
}

func groupRows(groups []pgstore.GroupRecord) [][]string {
	rows := [][]string{{"GROUP", "TENANT", "MEMBER OF", "ROLE", "WHERE", "EXPIRES"}}
	for _, group := range groups {
		row := func(cells ...string) []string {
			return append([]string{group.ID, group.Tenant, strings.Join(group.MemberOf, ", ")}, cells...)
		}
		grants := namedGrants(group.Assignments, group.OnResources)
		if len(grants) == 0 {
			rows = append(rows, row("", "", ""))
		}
		for _, g := range grants {
			rows = append(rows, row(g.cells()...))
		}
	}
	return rows
}

func newStoreGroupsSetCommand() *cobra.Command {
	var place placeFlags
	cmd := &cobra.Command{
		Use:   "set GROUP (--tenant TENANT | --everywhere)",
		Short: "Add a group, or replace the groups that it is in",
		Long: `Add a group, or replace the groups that it is in: without --member-of it is in
none. Its members and roles stay, and its tenant cannot change.`,
		Example:           `  usher store groups set web --tenant acme --member-of engineering`,
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	cmd.Flags().StringVar(&place.tenant, "tenant", "", "the group's roles, and the groups that it is in, must be of this `TENANT`")
	cmd.Flags().BoolVar(&place.everywhere, "everywhere", false, "the group may hold roles in any tenant")
	memberOf := cmd.Flags().StringArray("member-of", nil, "a `GROUP` that this one is in; may be repeated")
	return onStore(cmd, func(store *pgstore.Store, args []string) error {
		if !place.hasOneTenant(cmd) {
			return errors.New("say whose group it is, with either --tenant TENANT or --everywhere")
		}
		group := pgstore.Group{ID: args[0], Tenant: place.tenant, Everywhere: place.everywhere, MemberOf: *memberOf}
		if err := store.SetGroup(cmd.Context(), group); err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Set the group %q, as a member of %q.\n", group.ID, group.MemberOf)
		return nil
	})
}

func newStoreGroupsDeleteCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "delete GROUP",
		Short:             "Remove a group with its roles and memberships",
		Example:           `  usher store groups delete web`,
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	return onStore(cmd, func(store *pgstore.Store, args []string) error {
		if err := store.DeleteGroup(cmd.Context(), args[0]); err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Deleted the group %q, with its roles and memberships.\n", args[0])
		return nil
	})
}

func newStoreGroupsAddCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "add GROUP SUBJECT...",
		Short:             "Put subjects in a group",
		Example:           `  usher store groups add web ann bob`,
		Args:              cobra.MinimumNArgs(2),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	return onStore(cmd, func(store *pgstore.Store, args []string) error {
		if err := store.AddMembers(cmd.Context(), args[0], args[1:]...); err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Added %q to the group %q.\n", args[1:], args[0])
		return nil
	})
}

func newStoreGroupsRemoveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "remove GROUP SUBJECT...",
		Short: "Take subjects out of a group",
		Long: `Take subjects out of a group. If one of them was not added to it, none is taken
out, so that a mistyped name does not pass for a removal. The status is then 2,
or 1 if none of them was added to it.`,
		Example:           `  usher store groups remove web bob`,
		Args:              cobra.MinimumNArgs(2),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	return onStore(cmd, func(store *pgstore.Store, args []string) error {
		group, subjects := args[0], args[1:]
		err := store.RemoveMembers(cmd.Context(), group, subjects...)
		switch {
		case err == nil:
			fmt.Fprintf(cmd.OutOrStdout(), "Removed %q from the group %q.\n", subjects, group)
		case !errors.Is(err, pgstore.ErrNotGranted):
			return err
		}
		warnOfInnerMembers(cmd, store, group, subjects)
		return err
	})
}
