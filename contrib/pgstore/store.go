package pgstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/usher-authz/usher/core/authz"
)

// Options configure a [Store]. The zero value of each field is its default.
type Options struct {
	// Schema is the PostgreSQL schema that holds the tables, and nothing else.
	// It is also the notification channel. The default is "usher".
	Schema string
	// CustomAlgorithms are the algorithms of your own that a pushed policy may
	// name. See [authz.WithAlgorithm].
	CustomAlgorithms []authz.Algorithm
	// Logger is warned when a push or a rollback leaves custom roles without their
	// base. The default is [slog.Default].
	Logger *slog.Logger
}

// Store is a policy's revisions and a directory of subjects in one PostgreSQL
// schema. It is safe for concurrent use. It keeps no session state, so it works
// through a transaction-mode pooler.
type Store struct {
	pool       *pgxpool.Pool
	ownsPool   bool
	schema     string
	algorithms []authz.Algorithm
	logger     *slog.Logger
	// downloadTimeout is the least time that a follower gives a policy, which can be large.
	downloadTimeout time.Duration
	// planLife is how long a follower keeps a plan. While a table is nearly empty, any of its
	// indexes looks as good as the right one for a lookup.
	planLife time.Duration

	lastVersion atomic.Int64              // of the tables, when they were last read; only a guess
	validator   atomic.Pointer[validator] // nil until a custom role needs one

	hosts       []string                 // as the pool's configuration lists them
	lastPrimary atomic.Pointer[location] // nil until one is found
	survey      survey

	redirectMu   sync.Mutex
	redirectedAt time.Time // when the pool was last redirected

	mu        sync.Mutex
	followers map[*Follower]struct{}
}

var schemaName = regexp.MustCompile(`^[a-z_][a-z0-9_]{0,62}$`)

// Open returns a store with a pool of its own for a postgres:// URL. It does not
// connect yet, so a replica can start while the database is down. No error of
// the store repeats the URL's password.
//
// Percent-encode @ / ? # and % in the password. If the URL has no connect_timeout, it is 10 seconds.
// If the URL has several hosts, the store finds the primary. At most every 5 seconds, a read or write
// asks all hosts, waits up to 2 seconds for a silent one, and fails if two take writes. A write in
// your own transaction does not ask. To look at one of two such servers, name only that host.
//
// A database role that is read-only by its own setting can follow the primary, but then cannot tell
// whether the server is read-only. Prefer to limit the role's rights.
func Open(url string, opts Options) (*Store, error) {
	config, err := parseURL(url)
	if err != nil {
		return nil, err
	}
	s, err := newStore(config, opts)
	if err != nil {
		return nil, err
	}
	config.BeforeConnect = s.preferPrimary
	s.pool, err = pgxpool.NewWithConfig(context.Background(), config)
	if err != nil {
		return nil, fmt.Errorf("pgstore: %w", err)
	}
	s.ownsPool = true
	return s, nil
}

// New returns a store on the app's own pool, which [Store.Close] leaves open. If
// the pool's connections turn out to lead to a former primary, the store resets it.
//
// With several hosts, the pool needs target_session_attrs=read-write. Otherwise it may stay on a
// standby, where lookups fail.
func New(pool *pgxpool.Pool, opts Options) (*Store, error) {
	if pool == nil {
		return nil, errors.New("pgstore: the pool is nil")
	}
	s, err := newStore(pool.Config(), opts)
	if err != nil {
		return nil, err
	}
	s.pool = pool
	return s, nil
}

func newStore(config *pgxpool.Config, opts Options) (*Store, error) {
	schema := cmp.Or(opts.Schema, "usher")
	if !schemaName.MatchString(schema) {
		return nil, errors.New("pgstore: a schema's name is at most 63 lower-case letters, digits and underscores, with no digit first")
	}
	return &Store{
		schema:          schema,
		algorithms:      slices.Clone(opts.CustomAlgorithms),
		logger:          cmp.Or(opts.Logger, slog.Default()),
		downloadTimeout: time.Minute,
		planLife:        10 * time.Second,
		hosts:           hostsOf(config.ConnConfig),
		followers:       map[*Follower]struct{}{},
	}, nil
}

// Close stops the store's followers, and closes the pool if [Open] made it.
func (s *Store) Close() {
	for _, f := range s.following() {
		f.Close()
	}
	if s.ownsPool {
		s.pool.Close()
	}
}

// expand puts the schema's name into a statement.
func (s *Store) expand(statement string) string {
	return strings.ReplaceAll(statement, "{schema}", pgx.Identifier{s.schema}.Sanitize())
}
