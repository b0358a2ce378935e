package cli

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/cmd/usher/internal/serve"
	"github.com/usher-authz/usher/server"
)

type serveFlags struct {
	source     sourceFlags
	address    string
	access     serve.Access
	audit      serve.Audit
	config     server.Config
	drainDelay time.Duration
}

func newServeCommand() *cobra.Command {
	var f serveFlags
	cmd := &cobra.Command{
		Use:   "serve (--policy PATH [--data FILE] | --store URL)",
		Short: "Answer other services over HTTP: AuthZEN, Sentinel's format, explain and filter",
		Long: `Answer other services over HTTP, and follow changes to the policy and the data.

The server believes what its callers say, so it listens on loopback. Any other
address needs an API key (--api-key-file or ` + serve.KeyVariable + `) or --tls-client-ca.
Decisions go to standard output as JSON Lines, and all else to standard error.

Each flag is also a variable: --api-key-file is USHER_API_KEY_FILE. A flag wins.
A switch takes true or false, and a repeatable flag takes a list with commas.
An empty or bad value stops the start. Variables that Kubernetes sets for a
Service named usher, such as USHER_PORT, are ignored.

SIGHUP opens the audit file, the keys and the certificates again. A removed key
or authority stops working at once, even on open connections. In a key file,
blank lines and lines that start with # are skipped.

The audit log may fall 4,096 records behind, or 512 if the records are large.
A reload that changes custom roles waits for the requests that are being decided,
and new requests wait for that reload. Idle connections close after 2 minutes.

After SIGTERM and the drain delay, requests get 10 s more than --timeout to finish.
The audit log then gets 10 s. The exit status is 2 if a request was cut off or a
record was not written. A second signal ends the server at once.

GOMEMLIMIT overrides the memory cap that the server finds on Linux. Under
ulimit -d, the server lowers its ulimit -s and restarts with the same process id.`,
		Example: `  usher serve --policy policy.yaml --data data.yaml --playground
  usher serve --policy policies/ --addr :3100 --api-key-file keys.txt --tls-cert cert.pem --tls-key key.pem`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	f.source.register(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.address, "addr", "127.0.0.1:3100", "`HOST:PORT` to listen on; port 0 takes a free one")
	flags.StringVar(&f.access.KeyFile, "api-key-file", "", "`FILE` of API keys, one to a line (or set $"+serve.KeyVariable+")")
	flags.StringVar(&f.access.TLSCert, "tls-cert", "", "PEM `FILE` of the server's certificate chain")
	flags.StringVar(&f.access.TLSKey, "tls-key", "", "PEM `FILE` of the server's private key")
	flags.StringVar(&f.access.TLSClientCA, "tls-client-ca", "", "demand a client certificate from an authority in this PEM `FILE`")
	flags.StringVar(&f.audit.Path, "audit", "-", "append decisions to this `FILE`; - is standard output, and off is nowhere")
	flags.BoolVar(&f.audit.Drop, "audit-drop", false, "when the audit log falls behind, drop records instead of holding up requests")
	flags.StringVar(&f.config.BaseURL, "base-url", "", "`URL` by which clients reach the server, for AuthZEN discovery")
	flags.BoolVar(&f.config.Playground, "playground", false, "serve the playground at /playground/")
	flags.Int64Var(&f.config.MaxBodyBytes, "max-body-bytes", server.DefaultMaxBodyBytes, "largest request body, in `BYTES`")
	flags.IntVar(&f.config.MaxBatch, "max-batch", server.DefaultMaxBatch, "most `ITEMS` in a batch")
	flags.DurationVar(&f.config.Timeout, "timeout", server.DefaultTimeout, "`DURATION` allowed for reading and deciding a request")
	flags.DurationVar(&f.drainDelay, "drain-delay", 0, "after SIGTERM, go on answering for this `DURATION` while /ready is 503")
	return cmd
}

func (f *serveFlags) check(cmd *cobra.Command) error {
	switch {
	case f.config.MaxBodyBytes <= 0:
		return errors.New("--max-body-bytes must be more than 0")
	case f.config.MaxBatch <= 0:
		return errors.New("--max-batch must be more than 0")
	case f.config.Timeout <= 0:
		return errors.New("--timeout must be more than 0")
	case f.drainDelay < 0:
		return errors.New("--drain-delay may not be negative")
	}
	return f.source.check(cmd)
}

func (f *serveFlags) run(cmd *cobra.Command) error {
	metrics := new(serve.Metrics)
	logger := slog.New(slog.NewTextHandler(metrics.CountLostLines(cmd.ErrOrStderr()), nil))
	serve.HeedMemoryCap(logger)
	serve.SurviveSignals(logger)

	env, err := readEnvironment(cmd)
	if err != nil {
		return err
	}
	env.report(logger)
	started := false
	err = f.serve(cmd, logger, metrics, func(url string) {
		started = true
		logger.Info("listening", "url", url, "revision", f.config.Engine.Revision())
		if f.config.Playground {
			logger.Info("the playground is on", "url", url+"/playground/")
		}
	})
	if err != nil && !started {
		return env.blame(err)
	}
	return err
}

func (f *serveFlags) serve(cmd *cobra.Command, logger *slog.Logger, metrics *serve.Metrics, listening func(url string)) (err error) {
	if err := f.check(cmd); err != nil {
		return err
	}
	endpoint, err := serve.NewEndpoint(f.address, f.access)
	if err != nil {
		return err
	}
	endpoint.ReloadOnHangup(logger, metrics)
	ctx, stopSignals := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
	defer stopSignals()
	context.AfterFunc(ctx, stopSignals) // a second signal ends the process at once

	f.config.Logger = logger
	f.config.Authenticate = endpoint.Authenticate()
	f.config.Ready = func(context.Context) error { return endpoint.Ready() }
	handler, stopFollowing, err := f.source.follow(ctx, &f.config, metrics)
	if err != nil {
		return err
	}
	defer stopFollowing()
	stopAudit, err := f.audit.Start(f.config.Engine, cmd.OutOrStdout(), logger, metrics)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, stopAudit()) }()

	return endpoint.Serve(ctx, metrics.AppendTo(handler), serve.Times{Timeout: f.config.Timeout, DrainDelay: f.drainDelay}, logger, listening)
}
