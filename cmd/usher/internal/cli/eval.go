package cli

import (
	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/core/authz"
)

func newEvalCommand() *cobra.Command {
	var f policyFlags
	cmd := &cobra.Command{
		Use:   "eval --policy PATH [FILE]",
		Short: "Decide a stream of requests, one JSON line each",
		Long: `Read requests as JSON Lines from FILE or standard input, and print one line of
JSON for each, in order and as soon as it is decided.

The exit status is 0 whatever the decisions. A bad line gets
{"allowed":false,"error":"…"} in its place, and exit status 2 at the end.`,
		Example: `  usher eval --policy policy.yaml requests.jsonl
  echo '{"subject":{"id":"ann"},"action":"invoice:read"}' | usher eval --policy policy.yaml --data data.yaml`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			engine, err := f.engine(cmd)
			if err != nil {
				return err
			}
			data, err := f.loadData(cmd, engine)
			if err != nil {
				return err
			}
			return answerRequests(cmd, args, func(req authz.Request) (any, error) {
				req, err := complete(cmd.Context(), data, req)
				if err != nil {
					return nil, err
				}
				return engine.Check(cmd.Context(), req), nil
			})
		},
	}
	f.register(cmd)
	return cmd
}
