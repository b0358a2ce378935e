package pgstore

import (
	"context"
	"fmt"
)

// maxMemberships limits the groups that one subject is added to.
const maxMemberships = 1000

// AddMembers puts subjects in a group, and adds those that are new to the store. One that
// is a member already stays so. If there is no such group, the error is [ErrNoGroup].
func (s *Store) AddMembers(ctx context.Context, group string, subjects ...string) error {
	return Writer{store: s}.AddMembers(ctx, group, subjects...)
}

// RemoveMembers takes subjects out of a group. If one of them was not added to it, that is
// an error, and none is taken out. The error is [ErrNotGranted] only if none of them is a
// member, so a caller who ignores that one leaves nobody in the group.
func (s *Store) RemoveMembers(ctx context.Context, group string, subjects ...string) error {
	return Writer{store: s}.RemoveMembers(ctx, group, subjects...)
}

// givenSubjects has the subjects in $2, each in the spelling in which it is stored, or else is to be.
var givenSubjects = `WITH given (id) AS (
	SELECT DISTINCT coalesce((SELECT subject_id FROM {schema}.subjects WHERE subject_id IN (new, other)), new)
	FROM unnest(` + spellingColumns("$2") + `) spellings (new, other))`

// AddMembers is [Store.AddMembers] in the transaction.
func (w Writer) AddMembers(ctx context.Context, group string, subjects ...string) error {
	return w.changeMembers(ctx, group, subjects, func(db session, args ...any) error {
		var full string
		err := db.run(ctx, &full, givenSubjects+`
			SELECT to_json(id) FROM given
			WHERE (SELECT count(*) FROM {schema}.group_members WHERE subject_id = id AND group_id <> ALL ($1::text[])) >= $3::integer
			LIMIT 1`, append(args, maxMemberships)...)
		if err != nil {
			return err
		}
		if full != "" {
			return fmt.Errorf("pgstore: %q is in %d groups, which is the limit; put groups in groups", full, maxMemberships)
		}
		return db.run(ctx, nil, givenSubjects+`, new_subjects AS (
				INSERT INTO {schema}.subjects (subject_id) SELECT id FROM given ORDER BY 1 ON CONFLICT DO NOTHING
			), new_members AS (
				INSERT INTO {schema}.group_members (group_id, subject_id)
				SELECT `+groupHolder.storedID("$1")+`, id FROM given ORDER BY 2 ON CONFLICT DO NOTHING
			) SELECT to_json(true)`, args...)
	})
}

// RemoveMembers is [Store.RemoveMembers] in the transaction.
func (w Writer) RemoveMembers(ctx context.Context, group string, subjects ...string) error {
	return w.changeMembers(ctx, group, subjects, func(db session, args ...any) error {
		var found struct{ Member, Outsider string }
		err := db.run(ctx, &found, givenSubjects+`, named AS (
				SELECT id, (SELECT count(*) FROM {schema}.group_members WHERE group_id = ANY ($1::text[]) AND subject_id = id) > 0 AS is_member
				FROM given
			), removed AS (
				DELETE FROM {schema}.group_members
				WHERE group_id = ANY ($1::text[]) AND subject_id = ANY ($2::text[]) AND (SELECT bool_and(is_member) FROM named)
			) SELECT json_build_object('member', min(id) FILTER (WHERE is_member), 'outsider', min(id) FILTER (WHERE NOT is_member))
			FROM named`, args...)
		switch {
		case err != nil || found.Outsider == "":
			return err
		case found.Member == "":
			return fmt.Errorf("%w: %q was not added to the group %q", ErrNotGranted, found.Outsider, group)
		default:
			return fmt.Errorf("pgstore: %q was not added to the group %q, so nobody was taken out, and %q is still in it",
				found.Outsider, group, found.Member)
		}
	})
}

// changeMembers gives work the group as $1, and the subjects as $2.
func (w Writer) changeMembers(ctx context.Context, group string, subjects []string, work func(db session, args ...any) error) error {
	if err := checkName("group", group); err != nil {
		return err
	}
	for _, id := range subjects {
		if err := checkName("subject", id); err != nil {
			return err
		}
	}
	return w.changeUpgraded(ctx, "groups", func(db session, touched *changes) error {
		if _, err := db.findGroup(ctx, group); err != nil {
			return err
		}
		touched.Subjects = subjects
		return work(db, spelled(group), spelledList(subjects))
	})
}
