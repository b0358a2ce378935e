package authz

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/algorithm"
	"github.com/usher-authz/usher/core/internal/condition"
)

// Option configures an [Engine].
type Option func(*settings) error

// settings are fixed for the life of an engine.
type settings struct {
	// funcs holds the Go conditions, and funcNumbers their places in it.
	funcs         []function
	funcNumbers   condition.Funcs
	algorithms    map[Algorithm]Combiner
	clock         func() time.Time
	logger        *slog.Logger // nil: slog.Default, which may change later
	strictTenancy bool
}

func defaultSettings() settings {
	return settings{funcNumbers: condition.Funcs{}, algorithms: map[Algorithm]Combiner{}, clock: time.Now}
}

// Func is a condition written in Go, which rules call as name(). It may do I/O,
// and must be safe for concurrent use. An error or a panic fails the condition.
// req.Tenant is the tenant of the decision; req must not be changed.
//
// A check calls it only while the answer is still open, and may call it once for each rule
// that names it. Inside any(…) or all(…) it does not see the element, so one call serves
// all elements.
type Func func(ctx context.Context, req Request) (bool, error)

// WithFunc registers a Go condition. A policy that calls a name which is not
// registered does not load.
func WithFunc(name string, fn Func) Option {
	return func(s *settings) error { return s.register(function{name: name, call: fn}) }
}

// Ownership is a Go condition that list filters can use too. It needs Owns and
// exactly one of IDs, Where and SQL, and the two must agree.
//
// The listing function is called at most once for a filter, with the resource
// unknown. If req.Tenant is empty, it must list across all tenants.
type Ownership struct {
	// Owns reports whether req.Subject owns req.Resource.
	Owns Func
	// IDs lists the ids of what the subject owns.
	IDs func(ctx context.Context, req Request) ([]string, error)
	// Where returns a condition that holds for what the subject owns. It may not
	// call Go conditions.
	Where func(ctx context.Context, req Request) (cond.Cond, error)
	// SQL returns a boolean expression that is true for the rows that the subject owns.
	SQL func(ctx context.Context, req Request) (SQL, error)
}

// SQL is a fragment of a WHERE clause. Text is trusted code with a ? for each of
// Args; values belong in Args.
type SQL struct {
	Text string
	Args []any
}

// WithOwnership registers an ownership test, which rules call as name().
func WithOwnership(name string, o Ownership) Option {
	return func(s *settings) error {
		listings := 0
		for _, isSet := range []bool{o.IDs != nil, o.Where != nil, o.SQL != nil} {
			if isSet {
				listings++
			}
		}
		if o.Owns == nil || listings != 1 {
			return fmt.Errorf("ownership %q needs Owns, and exactly one of IDs, Where and SQL", name)
		}
		return s.register(function{name: name, call: o.Owns, ownership: &o})
	}
}

// function is a registered Go condition.
type function struct {
	name      string
	call      Func
	ownership *Ownership // nil for a plain Func
}

func (s *settings) register(fn function) error {
	if _, err := cond.Call(fn.name).Normalize(); err != nil {
		return err
	}
	_, isTaken := s.funcNumbers[fn.name]
	switch {
	case fn.call == nil:
		return fmt.Errorf("the Go condition %q is nil", fn.name)
	case isTaken:
		return fmt.Errorf("the Go condition %q is registered twice", fn.name)
	}
	s.funcNumbers[fn.name] = len(s.funcs)
	s.funcs = append(s.funcs, fn)
	return nil
}

// Combiner is an algorithm of your own. It is given the matching rules of a
// policy, at least one and in list order, and returns the index of the one that
// decides, or -1 for no opinion. Any other result, a panic, or a failed
// condition among the policy's rules, denies.
type Combiner func(matched []Rule) int

// WithAlgorithm registers an algorithm for policies to name. Checks under it
// allocate, and [Engine.Filter] and [Engine.Access] refuse to analyse it.
// To name it in a file, load the file with policyfile.CustomAlgorithms.
func WithAlgorithm(name Algorithm, combine Combiner) Option {
	return func(s *settings) error {
		switch {
		case combine == nil:
			return fmt.Errorf("algorithm %q is nil", name)
		case algorithm.Named(name) != nil || s.algorithms[name] != nil:
			return fmt.Errorf("there is already an algorithm %q", name)
		}
		s.algorithms[name] = combine
		return nil
	}
}

// WithClock sets the source of env.now, for requests that do not give one. The
// default is the system's clock.
func WithClock(now func() time.Time) Option {
	return func(s *settings) error {
		if now == nil {
			return errors.New("the clock is nil")
		}
		s.clock = now
		return nil
	}
}

// WithLogger sets where unknown roles and panics in hooks are reported. The
// default, also for nil, is [slog.Default].
//
// Each unknown role is logged once. After about 1,000 different ones, no more are logged.
func WithLogger(logger *slog.Logger) Option {
	return func(s *settings) error {
		s.logger = logger
		return nil
	}
}

// WithStrictTenancy refuses a request that names no tenant if its subject holds
// a role in any tenant. By default such a request is judged by global roles.
func WithStrictTenancy() Option {
	return func(s *settings) error {
		s.strictTenancy = true
		return nil
	}
}

// warn logs a warning. A panic in the user's log handler changes no decision.
func (s *settings) warn(ctx context.Context, message string, attrs ...slog.Attr) {
	defer func() { _ = recover() }()
	logger := s.logger
	if logger == nil {
		logger = slog.Default()
	}
	logger.LogAttrs(ctx, slog.LevelWarn, message, attrs...)
}
