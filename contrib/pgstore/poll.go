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

// checkRefilled fails from a TRUNCATE of the subjects until each table that had
// rows has some again. A data-only restore starts that way, and leaves no other sign.
func (s *Store) checkRefilled(before, now state) error {
	truncated := now.SubjectsTable == before.SubjectsTable && now.SubjectsFile != before.SubjectsFile
	emptied := (before.HasSubjects && !now.HasSubjects) || (before.HasAssignments && !now.HasAssignments)
	if truncated && emptied {
		return fmt.Errorf("%w; if it is meant to be empty, grant a role or restart", s.incomplete("was truncated and is not loaded again yet"))
	}
	return nil
}
