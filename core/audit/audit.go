// Package audit writes each decision and refusal once, as JSON Lines or to a
// [slog.Logger]:
//
//	log := audit.ToWriter(os.Stdout, audit.Options{})
//	defer log.Close()
//	engine.OnDecision(log.Decision)
//	cfg := guard.Config{Engine: engine, Subject: subject, OnRefusal: log.Refusal}
//
// The log only observes. A record that cannot be written is counted and
// reported, and changes no decision.
//
// A record looks like this, on one line. docs/audit.md lists all the keys.
//
//	{"time":"2026-01-15T09:30:00.12Z","outcome":"allow","subject":"mia","tenant":"acme",
//	"action":"invoice:approve","resource":"invoice","resource_id":"101","kind":"check",...}
//
// Outside a guard, set a record's route and request id with [guard.WithOrigin].
package audit

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

// Options configures a [Log]. With the zero value, each record is written
// before its request goes on, and holds no attributes.
type Options struct {
	// Buffer is how many records may wait for a goroutine that writes them. When
	// it is full, requests wait too, even those whose client has gone.
	Buffer int
	// DropWhenFull makes a full Buffer drop new records instead of holding up
	// requests. [Log.Stats] counts them.
	DropWhenFull bool
	// Attributes adds the subject's roles and all attribute bags, which may hold
	// personal data, to each record.
	//
	// A bag that is over 16 KiB, or cannot be encoded as JSON, is replaced by a key such as
	// "env_omitted", which says why. Without Attributes, a record holds no attribute's value,
	// unless an error from your own loader or Go condition quotes one.
	Attributes bool
	// OnError hears of each record that could not be written. It must not call
	// the engine or the Log. Nil reports the first to [slog.Default].
	OnError func(error)
}

// Stats counts what became of a [Log]'s records.
type Stats struct {
	Written uint64
	// Dropped met a full buffer under DropWhenFull, a closed Log, or a logger
	// whose level is above theirs.
	Dropped uint64
	// Failed met an error or a panic in the writer or handler.
	Failed uint64
}

// Log is an audit log. It is safe for concurrent use, and keeps nothing that
// belongs to a request: a record is a copy.
type Log struct {
	sink    sink
	opts    Options
	reasons reasons

	// open is held for reading while a record is handed over, so that Close waits for it.
	open    sync.RWMutex
	closed  bool
	queue   chan *record // nil without a buffer
	drained sync.WaitGroup

	written, dropped, failed atomic.Uint64
	firstError               atomic.Pointer[error]
}

// sink is where records go.
type sink interface {
	// write reports false, with no error, for a record that the sink does not want.
	// It keeps no part of the record.
	write(context.Context, *record) (wanted bool, err error)
}

// ToWriter returns a Log that writes JSON Lines to w, with one Write for each
// line, and one at a time. It panics if w is nil or opts contradict each other.
//
// Every character that is not printable is escaped, so a client cannot forge a line or
// control a terminal.
//
// A usual record allocates nothing. The exceptions are a record with attributes, a delegation,
// fields or very long texts, one that quotes a failed condition or an invalid request, and the
// first record of each rule. For a file, the Write costs more than making the line, and
// [Options.Buffer] takes that wait out of the request.
func ToWriter(w io.Writer, opts Options) *Log {
	if w == nil {
		panic("audit: the writer is nil")
	}
	return newLog(&writerSink{w: w}, opts)
}

// ToLogger returns a Log that writes to logger, at level Info, or Error for a
// refusal with a status of 500 or more. Without a Buffer, the logger's handler
// sees the values of the request's context. It panics if logger is nil or opts
// contradict each other.
//
// The message is "authorization". With a Buffer, the handler does not get the request's context,
// so it cannot add a trace id. A record allocates three times, plus what the handler does.
func ToLogger(logger *slog.Logger, opts Options) *Log {
	if logger == nil {
		panic("audit: the logger is nil")
	}
	return newLog(loggerSink{logger.Handler()}, opts)
}

func newLog(sink sink, opts Options) *Log {
	if opts.Buffer < 0 || (opts.Buffer == 0 && opts.DropWhenFull) {
		panic("audit: Options.Buffer is negative, or DropWhenFull has no Buffer")
	}
	l := &Log{sink: sink, opts: opts}
	if opts.Buffer > 0 {
		l.queue = make(chan *record, opts.Buffer)
		l.drained.Add(1)
		go func() {
			defer l.drained.Done()
			for r := range l.queue {
				l.write(context.Background(), r)
			}
		}()
	}
	return l
}

// Decision records an event. Pass it to [authz.Engine.OnDecision].
func (l *Log) Decision(ctx context.Context, event authz.Event) {
	l.submit(ctx, l.decisionRecord(ctx, &event))
}

// Refusal records a request that a guard turned away before the engine decided
// it, such as a 401 or a write to a forbidden field.
// Set it as [guard.Config.OnRefusal]. It leaves denials to
// [Log.Decision], so use the two together.
//
// The record's time and duration are those of the whole guard, and its reason is the error.
// Its status is the HTTP status, on gRPC too. A client that hangs up during a loader gets the
// cause "canceled" and the status 499, so it does not look like an outage.
func (l *Log) Refusal(ctx context.Context, refusal guard.Refusal) {
	if !refusal.Decided {
		l.submit(ctx, l.refusalRecord(ctx, &refusal))
	}
}

// submit takes the record over. Each path ends in write or drop, which release it.
func (l *Log) submit(ctx context.Context, r *record) {
	l.open.RLock()
	defer l.open.RUnlock()
	switch {
	case l.closed:
		l.drop(r)
	case l.queue == nil:
		l.write(ctx, r)
	case l.opts.DropWhenFull:
		select {
		case l.queue <- r:
		default:
			l.drop(r)
		}
	default:
		l.queue <- r
	}
}

func (l *Log) drop(r *record) {
	r.release()
	l.dropped.Add(1)
}

func (l *Log) write(ctx context.Context, r *record) {
	var wanted bool
	err := safely(func() (err error) {
		wanted, err = l.sink.write(ctx, r)
		return err
	})
	r.release()
	switch {
	case err != nil:
		l.fail(fmt.Errorf("audit: writing a record: %w", err))
	case wanted:
		l.written.Add(1)
	default:
		l.dropped.Add(1)
	}
}

func (l *Log) fail(err error) {
	l.failed.Add(1)
	first := l.firstError.CompareAndSwap(nil, &err)
	_ = safely(func() error { // a panic here has nowhere left to be reported
		if l.opts.OnError != nil {
			l.opts.OnError(err)
		} else if first {
			slog.Error("audit: a record was lost; further losses are only counted", "error", err)
		}
		return nil
	})
}

// safely turns a panic in users' code into an error.
func safely(call func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = errors.New(fmt.Sprint("panic: ", p))
		}
	}()
	return call()
}

// Stats returns the counts so far. Records in the buffer are in none of them.
func (l *Log) Stats() Stats {
	return Stats{Written: l.written.Load(), Dropped: l.dropped.Load(), Failed: l.failed.Load()}
}

// Close waits until every record handed over has been written, and returns the
// first error that any write met. Later records are dropped, so stop serving
// first. It does not close the writer, and may be called again.
func (l *Log) Close() error {
	l.open.Lock()
	if !l.closed && l.queue != nil {
		close(l.queue)
	}
	l.closed = true
	l.open.Unlock()
	l.drained.Wait()
	if err := l.firstError.Load(); err != nil {
		return *err
	}
	return nil
}
