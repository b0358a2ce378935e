package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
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
the process list, from USHER_STORE. The first push creates the tables. Roles on
resources, groups and custom roles need 'usher store upgrade' first.`,
		Example: `  export USHER_STORE=postgres://usher@db.example.com/app
  usher store push policy.yaml
  usher store grant ann admin --tenant acme
  usher serve`,
	}
	cmd.AddCommand(
		newStorePushCommand(), newStorePullCommand(), newStoreHistoryCommand(), newStoreRollbackCommand(),
		newStoreGrantCommand(), newStoreRevokeCommand(), newStoreRevokeAllCommand(), newStoreHoldersCommand(),
		newStoreSubjectsCommand(), newStoreGroupsCommand(), newStoreCustomRolesCommand(), newStoreUpgradeCommand(),
	)
	return cmd
}

func newStoreUpgradeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "upgrade",
		Short: "Add the tables for roles on resources, groups and custom roles",
		Long: `Bring the store to schema version 2, which adds roles on resources, groups and
custom roles. It changes no decision, may be repeated, and needs no restart.

A replica that knows only version 1 stops following the store, and so misses
revocations. Replace all of those first. There is no way back but a restore.`,
		Example:           `  usher store upgrade`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	return onStore(cmd, func(store *pgstore.Store, _ []string) error {
		if err := store.Upgrade(cmd.Context()); err != nil {
			return err
		}
		fmt.Fprintln(cmd.OutOrStdout(), "The store is at schema version 2.")
		return nil
	})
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

func (f *storeFlags) open(logger *slog.Logger) (*pgstore.Store, error) {
	if !f.given() {
		return nil, errors.New("name the database with --store URL or USHER_STORE")
	}
	return pgstore.Open(f.address(), pgstore.Options{Schema: f.schema, Logger: logger})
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
		store, err := flags.open(storeWarnings(cmd))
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

// storeWarnings returns a logger that prints each record as one of the command's warnings.
func storeWarnings(cmd *cobra.Command) *slog.Logger {
	return slog.New(warningHandler{slog.DiscardHandler, cmd})
}

type warningHandler struct {
	slog.Handler // for the methods that the store does not call
	cmd          *cobra.Command
}

func (warningHandler) Enabled(_ context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn
}

func (h warningHandler) Handle(_ context.Context, record slog.Record) error {
	var details []string
	for attr := range record.Attrs {
		details = append(details, attr.String())
	}
	warn(h.cmd, "%s (%s)", strings.TrimPrefix(record.Message, "usher: "), strings.Join(details, ", "))
	return nil
}

// everyPage returns all the pages of a list, whose items have ids.
func everyPage[T any](query pgstore.Query, list func(pgstore.Query) ([]T, error), idOf func(T) string) ([]T, error) {
	all := []T{}
	query.Limit = 1000
	for {
		page, err := list(query)
		if err != nil {
			return nil, err
		}
		all = append(all, page...)
		if len(page) < query.Limit {
			return all, nil
		}
		query.After = idOf(page[len(page)-1])
	}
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
