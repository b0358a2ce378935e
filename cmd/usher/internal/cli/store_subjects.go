package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/contrib/pgstore"
	"github.com/usher-authz/usher/core/authz"
)

func newStoreSubjectsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "subjects",
		Short: "List subjects and their roles, or set their attributes",
		Example: `  usher store subjects
  usher store subjects --tenant acme
  usher store subjects --id ann --json`,
		Args: cobra.NoArgs,
	}
	var query pgstore.Query
	tenant := cmd.Flags().String("tenant", "", "list only the members of this `TENANT`, with the roles that count there")
	group := cmd.Flags().String("group", "", "list only those who were added to this `GROUP`")
	cmd.MarkFlagsMutuallyExclusive("tenant", "group")
	cmd.Flags().StringVar(&query.ID, "id", "", "list only this `SUBJECT`")
	asJSON := cmd.Flags().Bool("json", false, "print JSON, with attributes")
	cmd.AddCommand(newStoreSubjectsSetCommand(), newStoreSubjectsDeleteCommand())
	return onStore(cmd, func(store *pgstore.Store, _ []string) error {
		if cmd.Flags().Changed("id") && query.ID == "" {
			return errors.New("--id is empty")
		}
		records, err := everyPage(query, func(page pgstore.Query) ([]pgstore.Record, error) {
			switch {
			case cmd.Flags().Changed("tenant"):
				return store.Members(cmd.Context(), *tenant, page)
			case cmd.Flags().Changed("group"):
				return store.GroupMembers(cmd.Context(), *group, page)
			default:
				return store.Subjects(cmd.Context(), page)
			}
		}, func(record pgstore.Record) string { return record.ID })
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), records)
		}
		return printRows(cmd.OutOrStdout(), subjectRows(records))
	})
}

func subjectRows(records []pgstore.Record) [][]string {
	rows := [][]string{{"SUBJECT", "TYPE", "ROLE", "WHERE", "EXPIRES"}}
	for _, record := range records {
		grants := grantsOf(record)
		if len(grants) == 0 {
			rows = append(rows, []string{record.ID, record.Type, "", "", ""})
		}
		for _, g := range grants {
			cells := g.cells()
			cells[1] += g.through()
			rows = append(rows, append([]string{record.ID, record.Type}, cells...))
		}
	}
	return rows
}

func newStoreSubjectsSetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "set SUBJECT",
		Short: "Replace a subject's type and attributes",
		Long: `Replace a subject's type and all of its attributes, and add it if it is new. Its
roles stay. Without --type it has no type.`,
		Example:           `  usher store subjects set ann --type user --attrs '{"department": "sales"}'`,
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	subjectType := cmd.Flags().String("type", "", "the subject's `TYPE`")
	attrs := cmd.Flags().String("attrs", "", "the attributes, as a `JSON` object")
	must(cmd.MarkFlagRequired("attrs"))
	return onStore(cmd, func(store *pgstore.Store, args []string) error {
		if !json.Valid([]byte(*attrs)) {
			return fmt.Errorf(`--attrs %s is not JSON; write '{"department": "sales"}'`, strconv.Quote(*attrs))
		}
		// A subject's own reader keeps numbers exact, and refuses a repeated key.
		var parsed authz.Subject
		if err := parsed.UnmarshalJSON([]byte(`{"attrs":` + *attrs + `}`)); err != nil {
			return fmt.Errorf("--attrs: %w", err)
		}
		profile := pgstore.Profile{ID: args[0], Type: *subjectType}
		profile.Attrs, _ = parsed.Attrs.(authz.Attrs)
		before, _ := store.Subject(cmd.Context(), profile.ID) // only for the warning
		if err := store.SetSubject(cmd.Context(), profile); err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Set the type and attributes of %q.\n", profile.ID)
		if before.Type != "" && before.Type != profile.Type {
			warn(cmd, "%q had the type %q, and keeps its roles; the store holds one subject for each id", profile.ID, before.Type)
		}
		return nil
	})
}

func newStoreSubjectsDeleteCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "delete SUBJECT",
		Short:             "Remove a subject with all of its roles",
		Example:           `  usher store subjects delete ann`,
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	return onStore(cmd, func(store *pgstore.Store, args []string) error {
		if err := store.DeleteSubject(cmd.Context(), args[0]); err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Deleted %q, with all of its roles.\n", args[0])
		return nil
	})
}
