package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/cmd/usher/internal/serve"
	"github.com/usher-authz/usher/contrib/pgstore"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/policyfile"
	"github.com/usher-authz/usher/server"
)

// firstSync is how long the start waits for the store, before it serves as not ready.
const firstSync = 2 * time.Second

var errNoSource = errors.New("give --policy PATH or --store URL")

// sourceFlags say where the server's policy and subjects come from: files or a store.
type sourceFlags struct {
	files     policyFlags
	endMarker bool
	store     storeFlags
	following pgstore.FollowOptions
	names     dataNames
}

func (f *sourceFlags) register(cmd *cobra.Command) {
	f.files.registerOptional(cmd)
	f.store.register(cmd)
	flags := cmd.Flags()
	flags.BoolVar(&f.endMarker, "require-end-marker", false, `refuse a YAML file whose last line is not "# end", as one that was cut short`)
	flags.DurationVar(&f.following.MaxStaleness, "max-staleness", 0, "deny everything once the policy may be out of date by this `DURATION`")
	flags.DurationVar(&f.following.PollInterval, "poll-interval", time.Second, "`DURATION` between polls of the store")
	flags.BoolVar(&f.following.PollOnly, "poll-only", false, "do not LISTEN to the store, as behind a transaction-mode pooler")
}

func (f *sourceFlags) check(cmd *cobra.Command) error {
	used, others := "--policy", []string{"store", "store-schema", "max-staleness", "poll-interval", "poll-only"}
	if f.files.policy == "" {
		if !f.store.given() {
			return errNoSource
		}
		used, others = "a store", []string{"data", "algorithm", "bind", "tag", "assume", "require-end-marker"}
	}
	for _, name := range others {
		if cmd.Flags().Changed(name) {
			return fmt.Errorf("--%s cannot be used with %s", name, used)
		}
	}
	return nil
}

// follow completes config, and returns a handler that is kept up to date until stop.
func (f *sourceFlags) follow(ctx context.Context, config *server.Config, metrics *serve.Metrics) (handler *server.Handler, stop func(), err error) {
	if f.files.policy == "" {
		return f.followStore(ctx, config, metrics)
	}
	opts, err := f.files.options()
	if err != nil {
		return nil, nil, err
	}
	if f.endMarker {
		opts = append(opts, policyfile.RequireEndMarker())
	}
	stopPolicy, err := f.watchPolicy(config, opts, metrics.CountReloads("policy"))
	if err != nil {
		return nil, nil, err
	}
	stopData := func() {}
	handler, err = server.New(*config)
	if err == nil && f.files.data != "" {
		stopData, err = f.watchData(handler, config.Engine, config.Logger, opts, metrics.CountReloads("data"))
	}
	if err != nil {
		stopPolicy()
		return nil, nil, err
	}
	return handler, func() { stopData(); stopPolicy() }, nil
}

func (f *sourceFlags) newEngine(set authz.PolicySet, logger *slog.Logger) (*authz.Engine, error) {
	opts, err := f.files.engineOptions(set)
	if err != nil {
		return nil, err
	}
	return authz.New(set, append(opts, authz.WithLogger(logger))...)
}

// watchPolicy sets config.Engine before it returns.
func (f *sourceFlags) watchPolicy(config *server.Config, opts []policyfile.Option, count func(error)) (stop func(), err error) {
	return policyfile.Watch(f.files.policy, func(set authz.PolicySet) error {
		set, err := f.files.tagged(set)
		if err != nil {
			return err
		}
		if config.Engine == nil {
			config.Engine, err = f.newEngine(set, config.Logger)
			return err
		}
		if err := config.Engine.Replace(set); err != nil {
			return err
		}
		count(nil)
		config.Logger.Info("policy reloaded", "revision", config.Engine.Revision())
		f.names.check(config.Engine, config.Logger)
		return nil
	}, func(err error) {
		count(err)
		config.Logger.Error("policy not reloaded; the last good one stays", "error", err)
	}, opts...)
}

func (f *sourceFlags) watchData(handler *server.Handler, engine *authz.Engine, logger *slog.Logger, opts []policyfile.Option, count func(error)) (stop func(), err error) {
	return policyfile.WatchData(f.files.data, func(file *directory.File) error {
		handler.ReplaceDirectory(file)
		count(nil)
		logger.Info("data loaded")
		f.names.file.Store(file)
		f.names.check(engine, logger)
		return nil
	}, func(err error) {
		count(err)
		logger.Error("data not reloaded; the last good file stays", "error", err)
	}, opts...)
}

func (f *sourceFlags) followStore(ctx context.Context, config *server.Config, metrics *serve.Metrics) (handler *server.Handler, stop func(), err error) {
	if config.Engine, err = f.newEngine(authz.PolicySet{}, config.Logger); err != nil {
		return nil, nil, err
	}
	store, err := f.store.open(config.Logger)
	if err != nil {
		return nil, nil, err
	}
	f.following.Logger = config.Logger
	follower, err := store.Follow(config.Engine, f.following)
	if err != nil {
		store.Close()
		return nil, nil, err
	}
	stop = func() { follower.Close(); store.Close() }
	metrics.AddStore(follower.Status)
	config.Directory = follower
	otherwiseReady := config.Ready
	config.Ready = func(ctx context.Context) error { return errors.Join(otherwiseReady(ctx), follower.Ready()) }
	if handler, err = server.New(*config); err != nil {
		stop()
		return nil, nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, firstSync)
	defer cancel()
	if err := follower.Sync(ctx); err != nil {
		config.Logger.Warn("not ready: everything is denied until the store has given a policy", "error", err)
	}
	return handler, stop, nil
}
