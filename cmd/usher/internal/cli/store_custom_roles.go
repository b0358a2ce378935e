package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/contrib/pgstore"
	"github.com/usher-authz/usher/core/authz"
)

func requireTenant(cmd *cobra.Command) *string {
	tenant := cmd.Flags().String("tenant", "", "the `TENANT` whose custom roles these are")
	must(cmd.MarkFlagRequired("tenant"))
	return tenant
}

func newStoreCustomRolesCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "custom-roles --tenant TENANT",
		Short:   "List the roles that a tenant has defined, or change them",
		Example: `  usher store custom-roles --tenant acme`,
		Args:    cobra.NoArgs,
	}
	tenant := requireTenant(cmd)
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	cmd.AddCommand(newStoreCustomRolesSetCommand(), newStoreCustomRolesDeleteCommand())
	return onStore(cmd, func(store *pgstore.Store, _ []string) error {
		roles, err := store.CustomRoles(cmd.Context(), *tenant)
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), append([]authz.CustomRole{}, roles...))
		}
		rows := [][]string{{"ROLE", "BASE", "ACTIONS"}}
		for _, role := range roles {
			rows = append(rows, []string{role.Name, role.Base, strings.Join(role.Actions, " ")})
		}
		return printRows(cmd.OutOrStdout(), rows)
	})
}

func newStoreCustomRolesSetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "set NAME --tenant TENANT --base ROLE --action ACTION...",
		Short: "Define a custom role, or replace its definition",
		Long: `Define a tenant's custom role, or replace its definition for all who hold it. The
latest stored policy must offer the base, and the base must give the actions.`,
		Example:           `  usher store custom-roles set custom:billing --tenant acme --base admin --action 'invoice:*'`,
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	tenant := requireTenant(cmd)
	base := cmd.Flags().String("base", "", "the declared `ROLE` that it narrows")
	actions := cmd.Flags().StringArray("action", nil, "an `ACTION` or a pattern that it gives; may be repeated")
	must(cmd.MarkFlagRequired("base"))
	must(cmd.MarkFlagRequired("action"))
	return onStore(cmd, func(store *pgstore.Store, args []string) error {
		role := authz.CustomRole{Tenant: *tenant, Name: args[0], Base: *base, Actions: *actions}
		if err := store.SetCustomRole(cmd.Context(), role); err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Defined %q in tenant %q.\n", role.Name, role.Tenant)
		return nil
	})
}

func newStoreCustomRolesDeleteCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "delete NAME --tenant TENANT",
		Short:             "Remove a custom role, and take it from all who hold it",
		Example:           `  usher store custom-roles delete custom:billing --tenant acme`,
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	tenant := requireTenant(cmd)
	return onStore(cmd, func(store *pgstore.Store, args []string) error {
		if err := store.DeleteCustomRole(cmd.Context(), *tenant, args[0]); err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Deleted %q in tenant %q, with every grant of it.\n", args[0], *tenant)
		return nil
	})
}
