package pgstore

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/usher-authz/usher/core/authz"
)

// Record is a stored subject, with the assignments that have not expired, in
// order of tenant and role.
type Record struct {
	Profile
	Assignments []Assignment `json:"assignments"`
}

// Subject returns the record as an engine takes it.
func (r Record) Subject() authz.Subject {
	subject := authz.Subject{ID: r.ID, Type: r.Type, Roles: make([]authz.Role, len(r.Assignments))}
	for i, a := range r.Assignments {
		subject.Roles[i] = authz.Role{Name: a.Role, Tenant: a.Tenant}
	}
	if r.Attrs != nil {
		subject.Attrs = r.Attrs
	}
	return subject
}

// Query selects subjects. The zero Query is the first page of them all.
type Query struct {
	// ID selects one subject.
	ID string
	// After is the last id of the page before.
	After string
	// Limit is the size of a page. The default is 1,000.
	Limit int
}

// recordJSON makes a [Record] of the row s of subjects, with the roles that
// count in tenant $1, or with all of them if that is null.
const recordJSON = `json_build_object('id', s.subject_id, 'type', s.type, 'attrs', s.attrs, 'assignments', (
	SELECT coalesce(json_agg(json_build_object('subject', a.subject_id, 'role', a.role, 'tenant', a.tenant,
		'everywhere', a.everywhere, 'expires', a.expires_at) ORDER BY a.tenant, a.role), '[]')
	FROM {schema}.assignments a
	WHERE a.subject_id = s.subject_id AND ($1::text[] IS NULL OR a.tenant = '' OR a.tenant = ANY ($1)) AND ` + unexpired + `))`

const unexpired = `(a.expires_at IS NULL OR a.expires_at > statement_timestamp())`

// foundSubject is what selectSubject returns.
type foundSubject struct {
	Now    time.Time
	Record *Record
}

const selectSubject = `SELECT json_build_object('now', statement_timestamp(),
	'record', (SELECT ` + recordJSON + ` FROM {schema}.subjects s WHERE s.subject_id = ANY ($2)))`

// newSpelling is the spelling to write, of a [spelled] parameter. It needs the cast
// because an app's driver may put a literal in the parameter's place.
func newSpelling(parameter string) string { return `(` + parameter + `::text[])[1]` }

// storedID is the spelling under which the subject in a parameter is stored, or else is to be.
func storedID(parameter string) string {
	stored := `SELECT subject_id FROM {schema}.subjects WHERE subject_id = ANY (` + parameter + `::text[])`
	return `coalesce((` + stored + `), ` + newSpelling(parameter) + `)`
}

// Subject implements directory.Directory with one query. For a cached
// directory, use a [Follower].
func (s *Store) Subject(ctx context.Context, id string) (authz.Subject, error) {
	subject, _, err := s.SubjectUntil(ctx, id)
	return subject, err
}

// SubjectUntil implements directory.Expiring: it also says when the first of the
// subject's roles ends. The two machines' clocks need not agree.
func (s *Store) SubjectUntil(ctx context.Context, id string) (authz.Subject, time.Time, error) {
	if err := s.checkOnePrimary(ctx); err != nil {
		return authz.Subject{}, time.Time{}, err
	}
	return s.lookUp(ctx, id, func(db session) (foundSubject, error) {
		found, _, err := readPrimary[foundSubject](ctx, db, selectSubject, nil, spelled(id))
		return found, err
	})
}

// lookUp runs find on the pool, and makes a directory's answer of what it returns.
func (s *Store) lookUp(ctx context.Context, id string, find func(session) (foundSubject, error)) (authz.Subject, time.Time, error) {
	if !isText(id) {
		return authz.Subject{}, time.Time{}, notFound(id)
	}
	var found foundSubject
	var asked time.Time
	err := s.withConnection(ctx, func(conn *pgx.Conn) (err error) {
		asked = time.Now()
		found, err = find(s.session(conn))
		return err
	})
	if err != nil {
		return authz.Subject{}, time.Time{}, err
	}
	if found.Record == nil {
		return authz.Subject{}, time.Time{}, notFound(id)
	}
	var until time.Time
	if expiry := found.Record.firstExpiry(); !expiry.IsZero() {
		until = asked.Add(expiry.Sub(found.Now))
	}
	return found.Record.Subject(), until, nil
}

// firstExpiry returns when the first of the roles ends, or zero if none does.
func (r Record) firstExpiry() time.Time {
	var first time.Time
	for _, a := range r.Assignments {
		if !a.Expires.IsZero() && (first.IsZero() || a.Expires.Before(first)) {
			first = a.Expires
		}
	}
	return first
}

// Subjects returns a page of subjects, in the byte order of their ids. A page
// that is shorter than the limit is the last.
func (s *Store) Subjects(ctx context.Context, q Query) ([]Record, error) {
	return s.list(ctx, `SELECT subject_id FROM {schema}.subjects WHERE`, "", q)
}

// Members is [Store.Subjects] for those who hold a role in the tenant itself;
// a role that is held everywhere makes nobody a member. Their records leave out
// what they hold in other tenants.
func (s *Store) Members(ctx context.Context, tenant string, q Query) ([]Record, error) {
	if err := checkName("tenant", tenant); err != nil {
		return nil, err
	}
	// Unlike ANY, this becomes one equality for a name with one spelling, so that the index gives the order.
	const inTenant = `(tenant = ($1::text[])[1] OR tenant = $1[2])`
	return s.list(ctx, `SELECT DISTINCT subject_id FROM {schema}.assignments a WHERE `+inTenant+` AND `+unexpired+` AND`, tenant, q)
}

// list pages through the ids that selectIDs, which ends in an open WHERE, finds.
func (s *Store) list(ctx context.Context, selectIDs, tenant string, q Query) ([]Record, error) {
	if q.Limit < 0 || !isText(q.ID) || !isText(q.After) {
		return nil, errors.New("pgstore: a query's limit cannot be negative, and its ids must be UTF-8 text")
	}
	records, err := inspect[[]Record](ctx, s, `
		SELECT json_agg(`+recordJSON+` ORDER BY s.subject_id)
		FROM (`+selectIDs+` subject_id > `+storedID("$2")+` AND ($3::text[] IS NULL OR subject_id = ANY ($3))
			ORDER BY subject_id LIMIT $4) page
		JOIN {schema}.subjects s USING (subject_id)`,
		optional(spelled(tenant)), spelled(q.After), optional(spelled(q.ID)), cmp.Or(q.Limit, 1000))
	for _, record := range records {
		for i, a := range record.Assignments {
			record.Assignments[i].Expires = a.Expires.UTC()
		}
	}
	return records, err
}
