package serve

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"time"

	"github.com/usher-authz/usher/core/audit"
	"github.com/usher-authz/usher/core/authz"
)

const (
	// auditPatience is how long the end waits for a log that nobody reads.
	auditPatience = 10 * time.Second
	// auditComplaints is the least time between two reports of lost records.
	auditComplaints = 10 * time.Second
)

// Audit says where decisions are recorded.
type Audit struct {
	// Path is a file to append to, "-" for standard output, or "off".
	Path string
	// Drop loses records, rather than holds up requests, when the log falls behind.
	Drop bool
}

// Start records engine's decisions until stop, which flushes them. A file is
// opened again after each SIGHUP.
func (a Audit) Start(engine *authz.Engine, stdout io.Writer, logger *slog.Logger, metrics *Metrics) (stop func() error, err error) {
	out, closeOut := stdout, func() error { return nil }
	switch a.Path {
	case "off":
		return closeOut, nil
	case "-":
	default:
		file := &auditFile{path: a.Path}
		if err := file.open(); err != nil {
			return nil, err
		}
		reloadOnHangup("audit", file.open, logger, metrics)
		out, closeOut = file, file.Close
	}
	var first sync.Once // reportLosses counts the rest
	log := audit.ToWriter(out, audit.Options{Buffer: auditBuffer, DropWhenFull: a.Drop, OnError: func(err error) {
		first.Do(func() { logger.Error("the audit log cannot be written", "error", err) })
	}})
	queue := &auditQueue{log: log, drop: a.Drop}
	metrics.addAudit(queue.stats)
	unhook := engine.OnDecision(queue.decision)

	stopping, closed := make(chan struct{}), make(chan error, 1)
	go func() {
		reportLosses(queue, logger, stopping)
		closed <- errors.Join(log.Close(), closeOut())
	}()
	return func() error {
		unhook()
		close(stopping)
		select {
		case err := <-closed:
			if err != nil {
				return fmt.Errorf("the audit log is incomplete: %w", err)
			}
			return nil
		case <-time.After(auditPatience):
			return errors.New("the audit log is incomplete: nothing reads it")
		}
	}, nil
}

func reportLosses(queue *auditQueue, logger *slog.Logger, stopping <-chan struct{}) {
	var reported audit.Stats
	for last := false; !last; {
		select {
		case <-stopping:
			last = true
		case <-time.After(auditComplaints):
		}
		now := queue.stats()
		if now.Dropped != reported.Dropped || now.Failed != reported.Failed {
			logger.Error("audit records were lost", "dropped", now.Dropped, "failed", now.Failed)
			reported = now
		}
	}
}
