package policyfile

import (
	"time"

	"github.com/usher-authz/usher/core/authz"
)

// Option changes how files are loaded.
type Option func(*settings)

type settings struct {
	bind       map[string]string
	algorithm  authz.Algorithm
	warn       func(authz.Problem)
	custom     []authz.Algorithm
	requireEnd bool
	settle     time.Duration
}

func newSettings(opts []Option) *settings {
	s := &settings{bind: map[string]string{}, settle: 250 * time.Millisecond}
	for _, opt := range opts {
		opt(s)
	}
	return s
}

// Bind says what a root of the paths in .ability files stands for, as in
// Bind("user", "subject"). A root that is not bound is a key of Request.Related.
// Other files are not affected.
//
// to is subject, resource, env, or another key of Related. A root named tenant or action
// must be bound to another name. A binding that looks like a misspelling of one of the
// file's roots is an error.
func Bind(root, to string) Option { return func(s *settings) { s.bind[root] = to } }

// Algorithm sets the algorithm of .ability files, which have no way to state one.
// It also takes the name of one of Ability's classes, such as "DenyOverridesStrategy".
// The default is [authz.DenyOverrides]. Other files are not affected.
//
// The classes stand for these algorithms:
//
//   - DenyOverridesStrategy and AllMustPermitStrategy: deny-overrides
//   - PermitOverridesStrategy and AnyPermitStrategy: allow-overrides
//   - FirstMatchStrategy and PriorityStrategy: first-match
//   - SequentialLastMatchStrategy: last-match
//   - OnlyOneApplicableStrategy: only-one-applicable
//
// Case does not matter, and "Strategy" may be left out. But "priority" alone is
// [authz.Priority], in which a deny wins a tie.
func Algorithm(algorithm authz.Algorithm) Option {
	return func(s *settings) { s.algorithm = algorithm }
}

// OnWarning is told of each place where an .ability file loads but may decide
// otherwise than the Ability library would. By default nobody is.
func OnWarning(warn func(authz.Problem)) Option { return func(s *settings) { s.warn = warn } }

// CustomAlgorithms lets policies name algorithms that will be registered with
// [authz.WithAlgorithm]. By default only the built-in ones load.
func CustomAlgorithms(names ...authz.Algorithm) Option {
	return func(s *settings) { s.custom = append(s.custom, names...) }
}

// RequireEndMarker refuses a YAML or .ability file whose last line is not
// "# end". Such a file, cut short, can still be valid and lack its last deny
// rules; the marker shows that it is whole. JSON needs none.
func RequireEndMarker() Option { return func(s *settings) { s.requireEnd = true } }

// Settle sets how long [Watch] waits for changed files to stay the same before it
// loads them. The default, also for zero or less, is 250 ms.
func Settle(d time.Duration) Option {
	return func(s *settings) {
		if d > 0 {
			s.settle = d
		}
	}
}
