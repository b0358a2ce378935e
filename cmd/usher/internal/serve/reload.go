package serve

import (
	"log/slog"
	"os"
	"os/signal"
	"sync/atomic"
	"syscall"
)

// loaded is what was read from files, and can be read again while it is in use.
type loaded[T any] struct {
	read    func() (T, error)
	current atomic.Pointer[T]
}

func load[T any](read func() (T, error)) (*loaded[T], error) {
	l := &loaded[T]{read: read}
	return l, l.reload()
}

func (l *loaded[T]) get() T { return *l.current.Load() }

// reload keeps the old value if the new one cannot be read.
func (l *loaded[T]) reload() error {
	value, err := l.read()
	if err != nil {
		return err
	}
	l.current.Store(&value)
	return nil
}

// SurviveSignals keeps SIGHUP and SIGPIPE from ending the process, for the rest
// of its life. A write to a closed standard output or error then just fails.
func SurviveSignals(logger *slog.Logger) {
	signal.Ignore(syscall.SIGPIPE)
	onHangup(func() { logger.Info("got SIGHUP") })
}

// reloadOnHangup calls reload after each SIGHUP, and reports how that went.
func reloadOnHangup(source string, reload func() error, logger *slog.Logger, metrics *Metrics) {
	count := metrics.CountReloads(source)
	onHangup(func() {
		err := reload()
		count(err)
		if err != nil {
			logger.Error(source+" not reloaded; the old one stays", "error", err)
			return
		}
		logger.Info(source + " reloaded")
	})
}

// onHangup gives each action a goroutine of its own, so that a file that blocks
// holds up no other.
func onHangup(action func()) {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	go func() {
		for range hangups {
			action()
		}
	}()
}
