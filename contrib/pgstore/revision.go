package pgstore

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/policyfile"
)

var (
	// ErrEmpty means that no policy has been pushed yet.
	ErrEmpty = errors.New("pgstore: the store is empty")
	// ErrNoRevision means that there is no revision with that number.
	ErrNoRevision = errors.New("pgstore: no such revision")
	// ErrConflict means that [Change.Base] is not the latest revision.
	ErrConflict = errors.New("pgstore: the policy has changed")
)

// Latest stands for the newest revision in [Store.Pull] and [Store.History].
const Latest int64 = 0

// Revision describes one immutable version of the policy.
type Revision struct {
	// Number counts from 1, without gaps.
	Number int64 `json:"number"`
	// Digest is the SHA-256 of the stored document, in hex.
	Digest  string `json:"digest"`
	Author  string `json:"author"`
	Message string `json:"message,omitempty"`
	// Time is by the database's clock, and later than that of the revision before.
	Time time.Time `json:"time"`
	// Restores is the revision that a rollback copied, or 0.
	Restores int64 `json:"restores,omitempty"`
}

// String returns the label that decisions carry, such as "7-1a2b3c4d". It has
// the start of the digest because a restored database gives out numbers again.
func (r Revision) String() string { return fmt.Sprintf("%d-%.8s", r.Number, r.Digest) }

// Change says who makes a revision, and why.
type Change struct {
	// Author is required. The store takes it on trust.
	Author  string
	Message string
	// Base, if set, refuses the change with [ErrConflict] unless it is the number
	// of the latest revision, or 0 while there is none.
	Base *int64
}

func (c Change) validate() error {
	if !isText(c.Message) {
		return errors.New("pgstore: the message is not UTF-8 text")
	}
	return checkName("author", c.Author)
}

// stored is a revision with its content.
type stored struct {
	Revision
	Document   string
	Algorithms []authz.Algorithm
}

// revisionJSON makes a [Revision] of a row of revisions.
const revisionJSON = `jsonb_build_object('number', number, 'digest', digest, 'author', author,
	'message', message, 'time', created_at, 'restores', restores)`

func digest(document string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(document))) }

func (r *stored) parse() (authz.PolicySet, error) {
	if digest(r.Document) != r.Digest {
		return authz.PolicySet{}, fmt.Errorf("pgstore: revision %d does not match its digest: it was changed in the database", r.Number)
	}
	set, err := policyfile.Parse(fmt.Sprintf("revision-%d.json", r.Number), []byte(r.Document), policyfile.CustomAlgorithms(r.Algorithms...))
	if err != nil {
		return authz.PolicySet{}, fmt.Errorf("pgstore: %w", err)
	}
	set.Revision = r.String()
	return set, nil
}

// Push validates set and stores it as the next revision, creating the tables if
// need be. Concurrent pushes take turns. A fault in set is an
// [*authz.InvalidError]. Whether a Go condition exists, only a replica can tell.
//
// Custom roles never stop a push. If set does not offer a base that some of them use,
// [Options.Logger] is warned.
// Those roles then give nothing until the base is offered again.
func (s *Store) Push(ctx context.Context, set authz.PolicySet, change Change) (Revision, error) {
	if err := change.validate(); err != nil {
		return Revision{}, err
	}
	if err := set.Validate(s.algorithms...); err != nil {
		return Revision{}, err
	}
	document, err := policyfile.Marshal(set, policyfile.JSON)
	if err != nil {
		return Revision{}, err
	}
	next := stored{Document: string(document), Algorithms: s.algorithms}
	next.Digest = digest(next.Document)
	// A set built in Go can pass the limits of the loader that followers use.
	if _, err := next.parse(); err != nil {
		return Revision{}, err
	}
	if err := s.Migrate(ctx); err != nil {
		return Revision{}, err
	}
	return s.add(ctx, next, set, change)
}

// Rollback stores a copy of an earlier revision as the next one, so that
// history, and every follower, only moves forward.
func (s *Store) Rollback(ctx context.Context, number int64, change Change) (Revision, error) {
	if err := change.validate(); err != nil {
		return Revision{}, err
	}
	if number < 1 {
		return Revision{}, fmt.Errorf("%w: %d; they count from 1", ErrNoRevision, number)
	}
	next, set, err := s.pull(ctx, number)
	if err != nil {
		return Revision{}, err
	}
	next.Restores = number
	return s.add(ctx, next, set, change)
}

func (s *Store) add(ctx context.Context, next stored, set authz.PolicySet, change Change) (Revision, error) {
	algorithms, err := json.Marshal(next.Algorithms)
	if err != nil {
		return Revision{}, fmt.Errorf("pgstore: %w", err)
	}
	var added Revision
	var withdrawn []baseInUse
	err = s.write(ctx, func(db session) error {
		if err := db.lock(ctx, "push"); err != nil {
			return err
		}
		var latest Revision
		if err := db.run(ctx, &latest, selectLatest); err != nil {
			return err
		}
		if change.Base != nil && *change.Base != latest.Number {
			return conflict(*change.Base, latest)
		}
		withdrawn, err = db.withdrawnBases(ctx, set)
		if err != nil {
			return err
		}
		return db.run(ctx, &added, `
			INSERT INTO {schema}.revisions (number, document, algorithms, digest, author, message, restores, created_at)
			VALUES ($1, $2, $3, $4, $5, $6, $7, greatest(clock_timestamp(), $8::timestamptz + interval '1 microsecond'))
			RETURNING `+revisionJSON,
			latest.Number+1, verbatim(next.Document), jsonText(algorithms), next.Digest,
			change.Author, change.Message, optional(next.Restores), latest.Time)
	})
	if err != nil {
		return Revision{}, err
	}
	for _, use := range withdrawn {
		s.logger.WarnContext(ctx, "usher: the policy does not offer a base that custom roles use, so they give nothing",
			"revision", added.Number, "base", use.Base, "custom_roles", use.Roles, "first_tenant", use.FirstTenant)
	}
	return added.inUTC(), nil
}

const selectLatest = `SELECT ` + revisionJSON + ` FROM {schema}.revisions ORDER BY number DESC LIMIT 1`

func conflict(base int64, latest Revision) error {
	if latest.Number == 0 {
		return fmt.Errorf("%w: the store is empty, not at revision %d", ErrConflict, base)
	}
	return fmt.Errorf("%w: the latest revision is %d, by %q, not %d", ErrConflict, latest.Number, latest.Author, base)
}

func (r Revision) inUTC() Revision {
	r.Time = r.Time.UTC()
	return r
}

// Pull returns the policy of a revision, or of the [Latest].
func (s *Store) Pull(ctx context.Context, number int64) (authz.PolicySet, Revision, error) {
	found, set, err := s.pull(ctx, number)
	if err != nil {
		return authz.PolicySet{}, Revision{}, err
	}
	return set, found.Revision, nil
}

func (s *Store) pull(ctx context.Context, number int64) (stored, authz.PolicySet, error) {
	found, err := inspect[stored](ctx, s, inAnyVersion(selectStored), optional(number))
	switch {
	case err != nil:
		return stored{}, authz.PolicySet{}, err
	case found.Number == 0 && number == Latest:
		return stored{}, authz.PolicySet{}, errNothingPushed
	case found.Number == 0:
		return stored{}, authz.PolicySet{}, fmt.Errorf("%w: %d", ErrNoRevision, number)
	}
	found.Revision = found.inUTC()
	set, err := found.parse()
	return found, set, err
}

var errNothingPushed = fmt.Errorf("%w: no policy has been pushed", ErrEmpty)

// selectStored finds revision $1, or the latest if that is null.
const selectStored = `SELECT ` + revisionJSON + ` || jsonb_build_object('document', document, 'algorithms', algorithms)
	FROM {schema}.revisions WHERE number = coalesce($1, (SELECT max(number) FROM {schema}.revisions))`

// History lists revisions, newest first, starting at the one numbered from or at
// the [Latest]. A limit of 0 lists them all.
func (s *Store) History(ctx context.Context, from int64, limit int) ([]Revision, error) {
	if from < 0 || limit < 0 {
		return nil, errors.New("pgstore: neither a revision nor a limit can be negative")
	}
	history, err := inspect[[]Revision](ctx, s, inAnyVersion(`
		SELECT json_agg(revision ORDER BY number DESC) FROM (
			SELECT number, `+revisionJSON+` AS revision FROM {schema}.revisions
			WHERE $1::bigint IS NULL OR number <= $1 ORDER BY number DESC LIMIT $2
		) page`), optional(from), optional(limit))
	for i := range history {
		history[i] = history[i].inUTC()
	}
	return history, err
}
