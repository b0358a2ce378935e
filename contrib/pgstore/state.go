package pgstore

import (
	"errors"
	"fmt"
	"strings"
)

// errIncomplete means that rows may be missing, or that changes may go unrecorded.
var errIncomplete = errors.New("pgstore: the store is not whole")

// laterTable is a table of version 2 whose changes are recorded, with the first column of its key.
type laterTable struct{ name, key string }

// laterTables has each table before those that it refers to.
var laterTables = []laterTable{
	{"resource_assignments", "subject_id"},
	{"group_members", "group_id"},
	{"group_nesting", "group_id"},
	{"group_assignments", "group_id"},
	{"group_resource_assignments", "group_id"},
	{"groups", "group_id"},
	{"custom_roles", "tenant"},
}

// forLaterTables repeats SQL for each of laterTables, with commas between.
func forLaterTables(sql string) string {
	var list []string
	for _, table := range laterTables {
		list = append(list, strings.NewReplacer("{table}", table.name, "{key}", table.key).Replace(sql))
	}
	return strings.Join(list, ", ")
}

// hasRows reads one entry of a table's index. EXISTS could scan a table of dead rows, and
// min, if it was planned while the table was empty, all of the index.
func hasRows(table, key string) string {
	return `(SELECT ` + key + ` FROM {schema}.` + table + ` ORDER BY 1 LIMIT 1) IS NOT NULL`
}

// origin says which tables an answer came from.
type origin struct {
	Server  server
	Version int
	// The files that hold the rows are new after a restore or a TRUNCATE.
	SubjectsFile, AssignmentsFile, LaterFiles string
}

// originFields make an [origin], in any version.
var originFields = `
	'server', ` + serverJSON + `,
	'version', (SELECT max(version) FROM {schema}.migrations),
	'subjectsFile', pg_relation_filenode('{schema}.subjects'),
	'assignmentsFile', pg_relation_filenode('{schema}.assignments'),
	'laterFiles', concat_ws(' ', ` + forLaterTables(`pg_relation_filenode(to_regclass('{schema}.{table}'))`) + `)`

// state says whether a database's answer can be trusted. It is read by the same
// statement as the answer, so nothing can change between the two.
type state struct {
	origin
	// PrimaryKeys and Triggers are what is there of [schemaVersion]'s.
	PrimaryKeys int
	Triggers    []string // for each, the transaction that last made or enabled it
	// SubjectsTable is the table's OID, which a TRUNCATE keeps.
	SubjectsTable                  string
	ChangesFile, SharedChangesFile string
	HasSubjects, HasAssignments    bool
	// TriggersOff means that this session's writes fire no trigger.
	TriggersOff bool
}

// stateFields make a [state], in any version. Each list of names is a subquery, so that
// the names are looked up once and not for each row of the catalog.
var stateFields = originFields + `,
	'primaryKeys', (SELECT count(*) FROM pg_index WHERE indisprimary AND indrelid = ANY ((SELECT ARRAY[` + recordedTables + `,
		to_regclass('{schema}.changes'), to_regclass('{schema}.shared_changes'),
		to_regclass('{schema}.revisions'), to_regclass('{schema}.migrations')])::oid[])),
	'triggers', ARRAY(SELECT xmin::text FROM pg_trigger
		WHERE tgrelid = ANY ((SELECT ARRAY[` + recordedTables + `])::oid[]) AND tgenabled IN ('O', 'A') AND (
			tgfoid = ANY ((SELECT ARRAY[to_regproc('{schema}.record_change'), to_regproc('{schema}.record_shared_change')])::oid[])
			OR tgconstrrelid = ANY ((SELECT ARRAY[` + recordedTables + `])::oid[]))
		ORDER BY oid),
	'subjectsTable', '{schema}.subjects'::regclass::oid,
	'changesFile', pg_relation_filenode(to_regclass('{schema}.changes')),
	'sharedChangesFile', pg_relation_filenode(to_regclass('{schema}.shared_changes')),
	'hasSubjects', ` + hasRows("subjects", "subject_id") + `,
	'hasAssignments', ` + hasRows("assignments", "subject_id") + `,
	'triggersOff', current_setting('session_replication_role') = 'replica'`

var recordedTables = `'{schema}.assignments'::regclass, '{schema}.subjects'::regclass, ` + forLaterTables(`to_regclass('{schema}.{table}')`)

// epoch changes when the history of transactions stops explaining the tables:
// after a restart, a failover, an upgrade, a restore or a TRUNCATE, and when the
// triggers are put back after a load that went around them.
func (st state) epoch() string {
	return fmt.Sprint([]string{st.Server.ID, st.SubjectsFile, st.AssignmentsFile, st.LaterFiles, st.ChangesFile, st.SharedChangesFile}, st.Triggers)
}

func (s *Store) checkVersion(version int) error {
	switch {
	case version < firstVersion:
		return s.incomplete("has no version")
	case version > latestVersion:
		return fmt.Errorf("%w: schema %q is at version %d, and this program knows version %d; upgrade Usher",
			ErrSchemaVersion, s.schema, version, latestVersion)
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
	case st.Version == firstVersion && st.SharedChangesFile != "":
		return s.incomplete("has tables of a later version than it says")
	case st.HasAssignments && !st.HasSubjects:
		return s.incomplete("has assignments but no subjects")
	default:
		return nil
	}
}

func (s *Store) incomplete(fault string) error {
	return fmt.Errorf("%w: schema %q %s, as during a restore", errIncomplete, s.schema, fault)
}
