package pgstore

import (
	"context"
	"fmt"
	"strconv"

	"github.com/usher-authz/usher/core/authz"
)

// maxChanged is how many changed subjects a poll names, and how many shared changes. At
// that many, starting afresh is the simpler answer.
const maxChanged = 1000

// changes names what a follower may have an outdated copy of.
type changes struct {
	Subjects []string
	// Groups stand for all their members, however deeply nested.
	Groups []string
	// Everyone means that any subject may have changed.
	Everyone bool
	// Tenants are those whose custom roles changed.
	Tenants []string
}

// wantedRoles says which custom roles a poll brings.
type wantedRoles string

const (
	noRoles      wantedRoles = "none"
	changedRoles wantedRoles = "changed" // all those of each tenant in changes.Tenants
	allRoles     wantedRoles = "all"
)

// news is what one poll found. The zero value has seen nothing.
type news struct {
	state state
	// Snapshot says which transactions had committed.
	Snapshot string
	// NextXID is the first transaction after those.
	NextXID uint64
	Latest  Revision

	Changed       changes
	SharedChanges int // how many rows of shared_changes were read
	Wanted        wantedRoles
	CustomRoles   []authz.CustomRole
	UsesGroups    bool

	// Filled says which of laterTables have rows.
	Filled map[string]bool
	// KeysFirst means that the tables got their keys before their first rows, which
	// neither a migration nor a full restore does.
	KeysFirst bool
}

// hasAllSharedChanges reports whether n names every group and tenant that changed since last.
func (n news) hasAllSharedChanges(last news) bool {
	return n.state.epoch() == last.state.epoch() && n.NextXID >= last.NextXID && n.SharedChanges < maxChanged
}

// since returns the changes between last and n.
func (n news) since(last news) changes {
	changed := n.Changed
	isComplete := n.hasAllSharedChanges(last) && len(changed.Subjects) < maxChanged
	if !isComplete || n.UsesGroups != last.UsesGroups {
		changed.Everyone = true
	}
	return changed
}

// selectUnseen finds the rows of a table of changes that snapshot $1 did not see: those
// of the transactions that were then running, and of those that began later. Both are
// read as ordered ranges, which keeps the planner on the index even when one bulk load
// wrote nearly every row. The upper bound skips the ids that a dump brought from another
// server.
func selectUnseen(columns, table, condition string) string {
	limit := ` LIMIT ` + strconv.Itoa(maxChanged)
	return `SELECT ` + columns + ` FROM (
			SELECT xid, xid FROM pg_snapshot_xip($1::pg_snapshot) xid
			UNION ALL SELECT pg_snapshot_xmax($1), pg_snapshot_xmax(pg_current_snapshot())
		) unseen (low, high), LATERAL (
			SELECT ` + columns + ` FROM {schema}.` + table + ` WHERE xid BETWEEN low AND high AND ` + condition + `
			ORDER BY xid` + limit + `
		) changed` + limit
}

const newsFields = `
	'latest', (` + selectLatest + `),
	'snapshot', pg_current_snapshot()::text,
	'nextXID', pg_snapshot_xmax(pg_current_snapshot())::text::numeric,
	'keysFirst', (SELECT age(m.xmin) < age(i.xmin) FROM {schema}.migrations m, pg_index i
		WHERE m.version = 1 AND i.indrelid = '{schema}.migrations'::regclass AND i.indisprimary),
	'wanted', $2::text`

var changedSubjects = `ARRAY(` + selectUnseen("subject_id", "changes", "true") + `)`

// selectNews is one statement, so that all of it sees one snapshot.
var selectNews = versioned{
	`SELECT json_build_object(` + newsFields + `, 'changed', json_build_object('subjects', ` + changedSubjects + `))`,

	`WITH shared AS (` + selectUnseen("kind, id", "shared_changes", "kind <> 'lock'") + `)
	SELECT json_build_object(` + newsFields + `,
		'changed', json_build_object(
			'subjects', ` + changedSubjects + `,
			'groups', ARRAY(SELECT id FROM shared WHERE kind = 'group'),
			'everyone', EXISTS (SELECT FROM shared WHERE kind = 'members'),
			'tenants', ARRAY(SELECT id FROM shared WHERE kind = 'tenant')),
		'sharedChanges', (SELECT count(*) FROM shared),
		'customRoles', CASE $2
			WHEN 'all' THEN (` + selectCustomRoles + `)
			WHEN 'changed' THEN (` + selectCustomRoles + ` WHERE tenant = ANY (ARRAY(SELECT id FROM shared WHERE kind = 'tenant')))
			END,
		'usesGroups', ` + usesGroups + `,
		'filled', json_build_object(` + forLaterTables(`'{table}', `+hasRows("{table}", "{key}")) + `))`,
}

func (db session) poll(ctx context.Context, last news, wanted wantedRoles) (news, error) {
	found, readIn, err := readPrimary[news](ctx, db, selectNews, optional(last.Snapshot), wanted)
	found.state = readIn
	return found, err
}

// checkRefilled fails during a data-only restore, until each table that had rows
// has some again. Such a restore starts with a TRUNCATE of the subjects or with
// new, empty tables, and leaves no other sign.
func (s *Store) checkRefilled(before, now news) error {
	if now.state.SubjectsFile == before.state.SubjectsFile {
		return nil
	}
	truncated := now.state.SubjectsTable == before.state.SubjectsTable
	if now.hasEmptied(before) && (truncated || now.KeysFirst) {
		return fmt.Errorf("%w; if it is meant to be empty, restart, or add a row to each table that had some",
			s.incomplete("was emptied and is not loaded again yet"))
	}
	return nil
}

// hasEmptied reports whether a table that had rows before has none.
func (n news) hasEmptied(before news) bool {
	for table, hadRows := range before.Filled {
		if hadRows && !n.Filled[table] {
			return true
		}
	}
	lostSubjects := before.state.HasSubjects && !n.state.HasSubjects
	lostAssignments := before.state.HasAssignments && !n.state.HasAssignments
	return lostSubjects || lostAssignments
}
