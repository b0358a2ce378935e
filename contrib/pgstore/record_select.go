package pgstore

import (
	"maps"
	"slices"
	"time"

	"github.com/usher-authz/usher/core/authz"
)

// The statements in this file leave out the assignments that do not count in tenant $1,
// and those on resources whose id is not in $2. Either may be null, to leave out none.

const (
	unexpired = `(a.expires_at IS NULL OR a.expires_at > statement_timestamp())`
	wanted    = unexpired + ` AND ($1::text[] IS NULL OR a.tenant = '' OR a.tenant = ANY ($1))`

	assignmentFields = `'role', a.role, 'tenant', a.tenant, 'everywhere', a.everywhere, 'expires', a.expires_at`
)

// assignmentsOf makes the list of [Assignment] of the holder's row h.
func assignmentsOf(h holderKind) string {
	return `(SELECT coalesce(json_agg(json_build_object('` + h.name + `', a.` + h.column + `, ` + assignmentFields + `)
			ORDER BY a.tenant, a.role), '[]')
		FROM {schema}.` + h.assignments + ` a WHERE a.` + h.column + ` = h.` + h.column + ` AND ` + wanted + `)`
}

// resourceAssignmentsOf makes the list of [ResourceAssignment] of the holder's row h.
func resourceAssignmentsOf(h holderKind) string {
	return `(SELECT json_agg(json_build_object('` + h.name + `', a.` + h.column + `, ` + assignmentFields + `,
				'resource', json_build_object('type', a.resource_type, 'id', a.resource_id))
			ORDER BY a.tenant, a.role, a.resource_type, a.resource_id)
		FROM {schema}.` + h.onResources + ` a WHERE a.` + h.column + ` = h.` + h.column + ` AND ` + wanted + `
			AND ($2::text[] IS NULL OR a.resource_id = ANY ($2)))`
}

// groupFields make a [Group] of the row h of groups, and groupRecordJSON a [GroupRecord].
const groupFields = `'id', h.group_id, 'tenant', h.tenant, 'everywhere', h.everywhere,
	'memberOf', (SELECT json_agg(member_of ORDER BY member_of) FROM {schema}.group_nesting WHERE group_id = h.group_id)`

var groupRecordJSON = `json_build_object(` + groupFields + `,
	'assignments', ` + assignmentsOf(groupHolder) + `, 'onResources', ` + resourceAssignmentsOf(groupHolder) + `)`

// groupsAbove is an array of the groups that start selects, and of all that they are in.
// It ends on a cycle too.
func groupsAbove(start string) string {
	return `ARRAY(WITH RECURSIVE reached (id) AS (` + start + `
			UNION SELECT unnest(ARRAY(SELECT member_of FROM {schema}.group_nesting WHERE group_id = id)) FROM reached)
		SELECT id FROM reached)`
}

// usesGroups says whether subjects have the attribute "groups". An upgrade alone must
// not give it to them, since a condition that failed on it could then pass. Nor may
// deleting the last group take it away, since every deny that reads it would then fail.
var usesGroups = `(` + hasRows("groups", "group_id") + ` OR ` + hasRows("shared_changes WHERE kind = 'group'", "id") + `)`

// foundRecords is what a statement of selectRecords returns.
type foundRecords struct {
	Now time.Time
	// Records lack their Groups, which come once for them all.
	Records []Record
	Groups  []GroupRecord
}

// selectRecords returns the statement for the subjects in an array of ids.
func selectRecords(ids versioned) versioned {
	fields := `'id', h.subject_id, 'type', h.type, 'attrs', h.attrs, 'assignments', ` + assignmentsOf(subjectHolder)
	return versioned{
		`WITH unused AS (SELECT $2::text[])
		SELECT json_build_object('now', statement_timestamp(), 'records', json_agg(json_build_object(` + fields + `) ORDER BY h.subject_id))
		FROM {schema}.subjects h WHERE h.subject_id = ANY (` + ids[0] + `)`,

		`WITH page AS (
			SELECT h.*, (SELECT array_agg(group_id ORDER BY group_id) FROM {schema}.group_members WHERE subject_id = h.subject_id) AS member_of
			FROM {schema}.subjects h WHERE h.subject_id = ANY (` + ids[1] + `))
		SELECT json_build_object('now', statement_timestamp(),
			'records', (SELECT json_agg(json_build_object(` + fields + `,
				'onResources', ` + resourceAssignmentsOf(subjectHolder) + `, 'memberOf', h.member_of) ORDER BY h.subject_id) FROM page h),
			'groups', CASE WHEN ` + usesGroups + ` THEN (
				SELECT coalesce(json_agg(` + groupRecordJSON + ` ORDER BY h.group_id), '[]') FROM {schema}.groups h
				WHERE h.group_id = ANY (` + groupsAbove(`SELECT unnest(member_of) FROM page`) + `)) END)`,
	}
}

// subjects returns the records as an engine takes them.
func (found foundRecords) subjects() ([]authz.Subject, error) {
	groups, err := indexGroups(found.Groups)
	if err != nil {
		return nil, err
	}
	subjects := make([]authz.Subject, len(found.Records))
	for i, record := range found.Records {
		subjects[i], err = record.expand(groups)
		if err != nil {
			return nil, err
		}
	}
	return subjects, nil
}

// assignments returns those of every record and group, the ones on resources too.
func (found foundRecords) assignments() []*Assignment {
	var all []*Assignment
	add := func(across []Assignment, onResources []ResourceAssignment) {
		for i := range across {
			all = append(all, &across[i])
		}
		for i := range onResources {
			all = append(all, &onResources[i].Assignment)
		}
	}
	for _, record := range found.Records {
		add(record.Assignments, record.OnResources)
	}
	for _, group := range found.Groups {
		add(group.Assignments, group.OnResources)
	}
	return all
}

// firstExpiry returns when the first of the roles ends, or zero if none does.
func (found foundRecords) firstExpiry() time.Time {
	var first time.Time
	for _, a := range found.assignments() {
		if !a.Expires.IsZero() && (first.IsZero() || a.Expires.Before(first)) {
			first = a.Expires
		}
	}
	return first
}

func (found foundRecords) putInUTC() {
	for _, a := range found.assignments() {
		a.Expires = a.Expires.UTC()
	}
}

// completed returns the records, each with its groups.
func (found foundRecords) completed() []Record {
	found.putInUTC()
	if found.Groups == nil {
		return found.Records
	}
	byID := map[string]GroupRecord{}
	for _, group := range found.Groups {
		byID[group.ID] = group
	}
	for i, record := range found.Records {
		found.Records[i].Groups = reachedFrom(record.MemberOf, byID)
	}
	return found.Records
}

// reachedFrom returns the groups with these ids, and all that they are in, by id.
func reachedFrom(ids []string, byID map[string]GroupRecord) []GroupRecord {
	reached := map[string]bool{}
	for queue := slices.Clone(ids); len(queue) > 0; queue = queue[1:] {
		if id := queue[0]; !reached[id] {
			reached[id] = true
			queue = append(queue, byID[id].MemberOf...)
		}
	}
	groups := make([]GroupRecord, 0, len(reached))
	for _, id := range slices.Sorted(maps.Keys(reached)) {
		groups = append(groups, byID[id])
	}
	return groups
}
