package pgstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
)

// errIncomplete means that rows may be missing, or that changes may go unrecorded.
var errIncomplete = errors.New("pgstore: the store is not whole")

// origin says which tables an answer came from.
type origin struct {
	Server  server
	Version int
	// The files that hold the rows are new after a restore or a TRUNCATE.
	SubjectsFile, AssignmentsFile string
}

// originFields make an [origin]. They first lock assignments and then subjects, as
// pg_restore does: another order could deadlock a restore.
const originFields = `
	'locks', (SELECT true FROM {schema}.assignments, {schema}.subjects WHERE false),
	'server', ` + serverJSON + `,
	'version', (SELECT max(version) FROM {schema}.migrations),
	'subjectsFile', pg_relation_filenode('{schema}.subjects'),
	'assignmentsFile', pg_relation_filenode('{schema}.assignments')`

// state says whether a database's answer can be trusted. It is read by the same
// statement as the answer, so nothing can change between the two.
type state struct {
	origin
	// PrimaryKeys and Triggers are what is there of [schemaVersion]'s.
	PrimaryKeys int
	Triggers    []string // for each, the transaction that last made or enabled it
	// SubjectsTable is the table's OID, which a TRUNCATE keeps.
	SubjectsTable               string
	ChangesFile                 string
	HasSubjects, HasAssignments bool
	// TriggersOff means that this session's writes fire no trigger.
	TriggersOff bool
}

// stateFields make a [state]. The list of tables is a subquery, so that their names
// are looked up once and not for each row of pg_index.
const stateFields = originFields + `,
	'primaryKeys', (SELECT count(*) FROM pg_index WHERE indisprimary AND indrelid = ANY ((SELECT ARRAY[
		'{schema}.assignments'::regclass, '{schema}.subjects'::regclass,
		to_regclass('{schema}.changes'), to_regclass('{schema}.revisions'), to_regclass('{schema}.migrations')])::oid[])),
	'triggers', ARRAY(SELECT xmin::text FROM pg_trigger
		WHERE tgrelid IN ` + recordedTables + ` AND tgenabled IN ('O', 'A')
			AND (tgfoid = to_regproc('{schema}.record_change') OR tgconstrrelid IN ` + recordedTables + `)
		ORDER BY oid),
	'subjectsTable', '{schema}.subjects'::regclass::oid,
	'changesFile', pg_relation_filenode(to_regclass('{schema}.changes')),
	'hasSubjects', (SELECT min(subject_id) FROM {schema}.subjects) IS NOT NULL,
	'hasAssignments', (SELECT min(subject_id) FROM {schema}.assignments) IS NOT NULL,
	'triggersOff', current_setting('session_replication_role') = 'replica'`

const recordedTables = `('{schema}.assignments'::regclass, '{schema}.subjects'::regclass)`

// epoch changes when the history of transactions stops explaining the tables:
// after a restart, a failover, a restore or a TRUNCATE, and when the triggers are
// put back after a load that went around them.
func (st state) epoch() string {
	return fmt.Sprint([]string{st.Server.ID, st.SubjectsFile, st.AssignmentsFile, st.ChangesFile}, st.Triggers)
}

func (s *Store) checkVersion(version int) error {
	switch {
	case version < 1:
		return s.incomplete("has no version")
	case version > len(versions):
		return fmt.Errorf("%w: schema %q is at version %d, and this program knows version %d; upgrade Usher",
			ErrSchemaVersion, s.schema, version, len(versions))
	default:
		return nil
	}
}

// checkTables fails unless the tables are whole, and of a version that this code knows.
func (s *Store) checkTables(st state) error {
	if err := s.checkVersion(st.Version); err != nil {
		return err
	}
	want := versions[st.Version-1]
	switch {
	case st.PrimaryKeys < want.primaryKeys:
		return s.incomplete("lacks a table or a primary key")
	case len(st.Triggers) < want.triggers:
		return s.incomplete("has a trigger or a foreign key that is missing or disabled")
	case st.HasAssignments && !st.HasSubjects:
		return s.incomplete("has assignments but no subjects")
	default:
		return nil
	}
}

func (s *Store) incomplete(fault string) error {
	return fmt.Errorf("%w: schema %q %s, as during a restore", errIncomplete, s.schema, fault)
}

// selectWith returns the fields, and a statement's value as "answer".
func selectWith(fields, statement string) string {
	return `SELECT json_build_object(` + fields + `, 'answer', (` + statement + `))`
}

// read runs a SELECT on whole tables of a known version, on any server.
func read[T any](ctx context.Context, db session, statement string, args ...any) (T, state, error) {
	var found struct {
		state
		Answer T
	}
	err := db.run(ctx, &found, selectWith(stateFields, statement), args...)
	if err == nil {
		err = db.store.checkTables(found.state)
	}
	if err != nil {
		var none T
		return none, found.state, err
	}
	return found.Answer, found.state, nil
}

// readPrimary is read on the primary alone. The wrong server is the first thing
// to report, since another connection may find whole tables.
func readPrimary[T any](ctx context.Context, db session, statement string, args ...any) (T, state, error) {
	answer, found, err := read[T](ctx, db, statement, args...)
	return answer, found, cmp.Or(found.Server.check(), err)
}

// checkWritable fails unless a write would reach every follower. Its locks keep a
// restore from starting until the transaction ends.
func (db session) checkWritable(ctx context.Context) error {
	_, found, err := readPrimary[bool](ctx, db, `SELECT true`)
	if err == nil && found.TriggersOff {
		return errors.New("pgstore: session_replication_role is replica, so no follower would learn of a change")
	}
	return err
}
