package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/cmd/usher/internal/where"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/sqlfilter"
)

func newFilterCommand() *cobra.Command {
	var (
		f       policyFlags
		dialect string
		kinds   []string
		path    string
	)
	cmd := &cobra.Command{
		Use:   "filter --policy PATH --dialect postgres|mysql|sqlite [FILE]",
		Short: "Print the SQL that lists what each request may see",
		Long: `Read requests as JSON Lines from FILE or standard input, and print for each
{"sql":…,"args":[…]}: a WHERE clause that selects the resources of the request's
type on which it would be allowed.

Columns are named as the attributes, plus id and tenant. Rows with no tenant are
not listed. A column of unknown kind gets a second test, so that no collation or
conversion can widen the list. For plain SQL such as tenant = $1 AND owner_id = $2,
say with --kind what each holds: text, collated-text, uuid, integer, number, bool,
time, text-array, integer-array, uuid-array or json. The policy's schema supplies
kinds too.

A list of ancestors, any(…) and all(…) may need other tables. Describe those, and
columns with other names, in a YAML or JSON file for --tables:

  version: 1
  tables:
    doc:
      table: docs
      columns:
        ownerId: {name: owner_id, kind: text}
      relations:
        folderIds: {table: ancestors, on: {doc_id: id}, element: {name: folder_id}}

The exit status is 0 whatever is listed. A bad line, or a filter that SQL cannot
express, gets {"allowed":false,"error":"…"} in its place, and exit status 2 at
the end.`,
		Example: `  usher filter --policy policy.yaml --dialect sqlite requests.jsonl
  usher filter --policy policy.yaml --dialect postgres --kind tenant=text,ownerId=text < requests.jsonl`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(f.assume) > 0 {
				return errors.New("--assume does not apply: a filter that depends on a Go condition has no SQL")
			}
			declared, err := pairs("kind", "COLUMN=KIND", kinds)
			if err != nil {
				return err
			}
			engine, err := f.engine(cmd)
			if err != nil {
				return err
			}
			var file *where.File
			if cmd.Flags().Changed("tables") {
				file, err = where.ReadFile(path)
				if err != nil {
					return err
				}
			}
			tables, err := where.New(sqlfilter.Dialect(dialect), engine.Policy().Schema, declared, file)
			if err != nil {
				return err
			}
			data, err := f.loadData(cmd, engine)
			if err != nil {
				return err
			}
			return answerRequests(cmd, args, func(req authz.Request) (any, error) {
				req.Resource.ID = "" // or --data would lend the list one resource's tenant
				req, err := complete(cmd.Context(), data, req)
				if err != nil {
					return nil, err
				}
				filter, err := engine.Filter(cmd.Context(), req)
				if err != nil {
					return nil, err
				}
				if failure := filter.Decision().Err(); failure != nil {
					warn(cmd, "%v", failure)
				}
				return tables.Clause(req.Resource.Type, filter)
			})
		},
	}
	f.register(cmd)
	cmd.Flags().StringVar(&dialect, "dialect", "", "`NAME` of the database: postgres, mysql (also MariaDB) or sqlite")
	cmd.Flags().StringSliceVar(&kinds, "kind", nil, "say what a column holds: `COLUMN=KIND` (repeatable)")
	cmd.Flags().StringVar(&path, "tables", "", "`FILE` that describes each type's table, and its related tables")
	must(cmd.MarkFlagRequired("dialect"))
	must(cmd.Flags().MarkHidden("assume"))
	completeWith(cmd, "dialect", "postgres", "mysql", "sqlite")
	return cmd
}
