package pgstore

import (
	"context"
	"fmt"
)

// maxChanged is how many changed subjects a poll names. At that many, emptying
// the cache is the simpler answer.
const maxChanged = 1000

// news is what one poll found. The zero value has seen nothing.
type news struct {
	state state
	// Snapshot says which transactions had committed.
	Snapshot string
	// NextXID is the first transaction after those.
	NextXID uint64
	Latest  Revision
	Changed []string
	// KeysFirst means that the tables got their keys before their first rows, which
	// neither a migration nor a full restore does.
	KeysFirst bool
}

// complete reports whether Changed has every subject that changed since last.
func (n news) complete(last news) bool {
	return n.state.epoch() == last.state.epoch() && n.NextXID >= last.NextXID && len(n.Changed) < maxChanged
}

// selectNews is one statement, so that all of it sees one snapshot. The
// transactions that snapshot $1 did not see are those that were then running,
// and those that began later. Both are read as ordered ranges, which keeps the
// planner on the index even when one bulk load wrote nearly every row. The upper
// bound skips the ids that a dump brought from another server.
const selectNews = `SELECT json_build_object(
	'latest', (` + selectLatest + `),
	'snapshot', pg_current_snapshot()::text,
	'nextXID', pg_snapshot_xmax(pg_current_snapshot())::text::numeric,
	'keysFirst', (SELECT age(m.xmin) < age(i.xmin) FROM {schema}.migrations m, pg_index i
		WHERE m.version = 1 AND i.indrelid = '{schema}.migrations'::regclass AND i.indisprimary),
	'changed', ARRAY(
		SELECT subject_id FROM (
			SELECT xid, xid FROM pg_snapshot_xip($1::pg_snapshot) xid
			UNION ALL SELECT pg_snapshot_xmax($1), pg_snapshot_xmax(pg_current_snapshot())
		) unseen (low, high), LATERAL (
			SELECT subject_id FROM {schema}.changes WHERE xid BETWEEN low AND high ORDER BY xid LIMIT $2
		) changed LIMIT $2))`

func (db session) poll(ctx context.Context, last news) (news, error) {
	found, readIn, err := readPrimary[news](ctx, db, selectNews, optional(last.Snapshot), maxChanged)
	found.state = readIn
	return found, err
}

// checkRefilled fails during a data-only restore, until each table that had rows
// has some again. Such a restore starts with a TRUNCATE of the subjects or with
// new, empty tables, and leaves no other sign.
func (s *Store) checkRefilled(before state, found news) error {
	now := found.state
	if now.SubjectsFile == before.SubjectsFile {
		return nil
	}
	truncated := now.SubjectsTable == before.SubjectsTable
	lostRows := (before.HasSubjects && !now.HasSubjects) || (before.HasAssignments && !now.HasAssignments)
	if lostRows && (truncated || found.KeysFirst) {
		return fmt.Errorf("%w; if it is meant to be empty, grant a role or restart", s.incomplete("was emptied and is not loaded again yet"))
	}
	return nil
}
