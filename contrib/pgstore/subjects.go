package pgstore

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/usher-authz/usher/core/authz"
)

// Query selects subjects, or groups. The zero Query is the first page of them all.
type Query struct {
	// ID selects one of them.
	ID string
	// After is the last id of the page before.
	After string
	// Limit is the size of a page. The default is 1,000.
	Limit int
}

// selectSubject finds the subject $3.
var selectSubject = selectRecords(inAnyVersion(`$3::text[]`))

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
	return s.lookUp(ctx, id, func(conn *pgx.Conn, args ...any) (foundRecords, error) {
		found, _, err := readPrimary[foundRecords](ctx, s.session(conn), selectSubject, args...)
		return found, err
	})
}

// lookUp has find run selectSubject on the pool, and makes a directory's answer of what it returns.
func (s *Store) lookUp(ctx context.Context, id string, find func(conn *pgx.Conn, args ...any) (foundRecords, error)) (authz.Subject, time.Time, error) {
	if !isText(id) {
		return authz.Subject{}, time.Time{}, notFound(id)
	}
	var found foundRecords
	var asked time.Time
	err := s.withConnection(ctx, func(conn *pgx.Conn) (err error) {
		asked = time.Now()
		found, err = find(conn, nil, nil, spelled(id))
		return err
	})
	switch {
	case err != nil:
		return authz.Subject{}, time.Time{}, err
	case len(found.Records) == 0:
		return authz.Subject{}, time.Time{}, notFound(id)
	case len(found.Records) > 1:
		return authz.Subject{}, time.Time{}, errStoredTwice
	}
	subjects, err := found.subjects()
	if err != nil {
		return authz.Subject{}, time.Time{}, err
	}
	var until time.Time
	if expiry := found.firstExpiry(); !expiry.IsZero() {
		until = asked.Add(expiry.Sub(found.Now))
	}
	return subjects[0], until, nil
}

// selection is a page of subjects.
type selection struct {
	Query
	// ids is an array of the page's ids. It has the Query as $3 to $5, and more from $6 on.
	ids  versioned
	more []any
	// tenant and resourceIDs, if set, leave other assignments out of the records.
	tenant      string
	resourceIDs any
}

func (p selection) arguments() ([]any, error) {
	if p.Limit < 0 || !isText(p.ID) || !isText(p.After) {
		return nil, errors.New("pgstore: a query's limit cannot be negative, and its ids must be UTF-8 text")
	}
	return append([]any{
		optional(spelled(p.tenant)), p.resourceIDs, spelled(p.After), optional(spelled(p.ID)), cmp.Or(p.Limit, 1000),
	}, p.more...), nil
}

// onPage ends a WHERE, so that it finds the page of holders that a [Query] asks for.
func onPage(h holderKind) string {
	return h.column + ` > ` + h.storedID("$3") + ` AND ($4::text[] IS NULL OR ` + h.column + ` = ANY ($4))
		ORDER BY ` + h.column + ` LIMIT $5`
}

// equals matches a column with a [spelled] parameter. Unlike ANY, it becomes one
// equality for a name with one spelling, so that an index gives the order.
func equals(column, parameter string) string {
	return `(` + column + ` = ` + newSpelling(parameter) + ` OR ` + column + ` = (` + parameter + `::text[])[2])`
}

var allSubjects = inAnyVersion(`ARRAY(SELECT subject_id FROM {schema}.subjects WHERE ` + onPage(subjectHolder) + `)`)

// Subjects returns a page of subjects, in the byte order of their ids. A page
// that is shorter than the limit is the last.
func (s *Store) Subjects(ctx context.Context, q Query) ([]Record, error) {
	return s.list(ctx, selection{Query: q, ids: allSubjects})
}

// Members is [Store.Subjects] for those who have an [Assignment] of their own in the
// tenant itself; a role that is held everywhere makes nobody a member. Their records
// leave out other tenants' roles and groups. To count roles that come through groups, or
// are held on resources, use [Store.Holders].
func (s *Store) Members(ctx context.Context, tenant string, q Query) ([]Record, error) {
	if err := checkName("tenant", tenant); err != nil {
		return nil, err
	}
	ids := `ARRAY(SELECT DISTINCT subject_id FROM {schema}.assignments a
		WHERE ` + equals("tenant", "$1") + ` AND ` + unexpired + ` AND ` + onPage(subjectHolder) + `)`
	return s.list(ctx, selection{Query: q, ids: inAnyVersion(ids), tenant: tenant})
}

// GroupMembers is [Store.Subjects] for those who were added to the group itself, and not
// to a group in it. A group that does not exist has none.
func (s *Store) GroupMembers(ctx context.Context, group string, q Query) ([]Record, error) {
	if err := checkName("group", group); err != nil {
		return nil, err
	}
	ids := versioned{
		`ARRAY(SELECT unnest($6::text[]) WHERE false AND $3::text[] = $4::text[] LIMIT $5)`, // none
		`ARRAY(SELECT subject_id FROM {schema}.group_members WHERE ` + equals("group_id", "$6") + ` AND ` + onPage(subjectHolder) + `)`,
	}
	return s.list(ctx, selection{Query: q, ids: ids, more: []any{spelled(group)}})
}

func (s *Store) list(ctx context.Context, page selection) ([]Record, error) {
	args, err := page.arguments()
	if err != nil {
		return nil, err
	}
	found, err := inspect[foundRecords](ctx, s, selectRecords(page.ids), args...)
	if err != nil {
		return nil, err
	}
	if page.tenant != "" {
		found.dropGroupsOutside(page.tenant)
	}
	return found.completed(), nil
}

// dropGroupsOutside leaves out the groups of other tenants, which give no role in this one.
func (found *foundRecords) dropGroupsOutside(tenant string) {
	outside := map[string]bool{}
	for _, group := range found.Groups {
		outside[group.ID] = !group.Everywhere && group.Tenant != tenant
	}
	isOutside := func(id string) bool { return outside[id] }
	found.Groups = slices.DeleteFunc(found.Groups, func(group GroupRecord) bool { return isOutside(group.ID) })
	for i, group := range found.Groups {
		found.Groups[i].MemberOf = slices.DeleteFunc(group.MemberOf, isOutside)
	}
	for i, record := range found.Records {
		found.Records[i].MemberOf = slices.DeleteFunc(record.MemberOf, isOutside)
	}
}
