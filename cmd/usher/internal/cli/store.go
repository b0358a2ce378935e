package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/cmd/usher/internal/terminal"
	"github.com/usher-authz/usher/contrib/pgstore"
)

func newStoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "store",
		Short: "Keep the policy and role assignments in PostgreSQL, for many replicas",
		Long: `Keep the policy and role assignments in PostgreSQL, for many replicas.

Each command takes the database from --store or, which keeps its password out of
the process list, from USHER_STORE. The first push creates the tables.`,
		Example: `  export USHER_STORE=postgres://usher@db.example.com/app
  usher store push policy.yaml
  usher store grant ann admin --tenant acme
  usher serve`,
	}
	cmd.AddCommand(
		newStorePushCommand(), newStorePullCommand(), newStoreHistoryCommand(), newStoreRollbackCommand(),
		newStoreGrantCommand(), newStoreRevokeCommand(), newStoreSubjectsCommand(),
	)
	return cmd
}

// storeFlags say which store a command works on.
type storeFlags struct{ url, schema string }

// register adds --store and --store-schema.
func (f *storeFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.url, "store", "", "postgres:// `URL` of the store (default $USHER_STORE)")
	cmd.Flags().StringVar(&f.schema, "store-schema", "usher", "`NAME` of the PostgreSQL schema that holds the store, or set $USHER_STORE_SCHEMA")
}

// readSchemaVariable takes the schema from the environment, as usher serve does, so
// that a command changes the store that the servers read.
func readSchemaVariable(cmd *cobra.Command) error {
	const flag = "store-schema"
	schema, exists := os.LookupEnv(variableFor(flag))
	if !exists || cmd.Flags().Changed(flag) {
		return nil
	}
	return setFromVariable(cmd, flag, schema)
}

// given reports whether the flag or the environment names a store.
func (f *storeFlags) given() bool { return f.address() != "" }

func (f *storeFlags) address() string { return cmp.Or(f.url, os.Getenv("USHER_STORE")) }

func (f *storeFlags) open() (*pgstore.Store, error) {
	if !f.given() {
		return nil, errors.New("name the database with --store URL or USHER_STORE")
	}
	return pgstore.Open(f.address(), pgstore.Options{Schema: f.schema})
}

// onStore makes cmd open a store and call run. A store that is not in the state
// that the command counted on is a finding, not bad input.
func onStore(cmd *cobra.Command, run func(store *pgstore.Store, args []string) error) *cobra.Command {
	var flags storeFlags
	flags.register(cmd)
	timeout := cmd.Flags().Duration("timeout", 2*time.Minute, "give up after this `DURATION`")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if slices.ContainsFunc(args, isStoreURL) {
			return errors.New("the database's URL goes after --store")
		}
		if err := readSchemaVariable(cmd); err != nil {
			return err
		}
		store, err := flags.open()
		if err != nil {
			return err
		}
		defer store.Close()
		ctx, cancel := context.WithTimeout(cmd.Context(), *timeout)
		defer cancel()
		cmd.SetContext(ctx)
		err = run(store, args)
		if errors.Is(err, pgstore.ErrConflict) || errors.Is(err, pgstore.ErrNotGranted) {
			printError(cmd.ErrOrStderr(), err)
			return errFindings
		}
		return err
	}
	return cmd
}

func isStoreURL(arg string) bool {
	return strings.HasPrefix(arg, "postgres://") || strings.HasPrefix(arg, "postgresql://")
}

// printRows prints a table whose cells are users' text.
func printRows(w io.Writer, rows [][]string) error {
	var aligned strings.Builder
	table := tabwriter.NewWriter(&aligned, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for _, cell := range row {
			fmt.Fprint(table, terminal.Line(cell), "\t")
		}
		fmt.Fprintln(table)
	}
	err := table.Flush()
	for line := range strings.Lines(aligned.String()) {
		if err == nil {
			_, err = fmt.Fprintln(w, strings.TrimRight(line, " \n"))
		}
	}
	return err
}
