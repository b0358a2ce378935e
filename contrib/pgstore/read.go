package pgstore

import (
	"cmp"
	"context"
	"errors"
	"slices"
)

// versioned is a SELECT for each version of the tables, since a statement that names a
// table of a later version does not parse. All take the same parameters.
type versioned [latestVersion]string

func inAnyVersion(statement string) versioned { return versioned{statement, statement} }

// lockOrder is the order in which pg_restore locks tables: assignments first, and each
// before those that it refers to. Another order could deadlock a restore.
var lockOrder = versioned{
	`{schema}.assignments, {schema}.subjects`,
	`{schema}.assignments, ` + forLaterTables(`{schema}.{table}`) + `, {schema}.subjects`,
}

// withFields returns the fields, and the value of a version's statement as "answer".
func (v versioned) withFields(fields string, version int) string {
	// A table is locked where it is first named, even in a branch that is never planned.
	locks := `'locks', CASE WHEN false THEN EXISTS (SELECT FROM ` + lockOrder[v.earliestLike(version)-1] + `) END, `
	return `SELECT json_build_object(` + locks + fields + `, 'answer', (` + v[version-1] + `))`
}

// earliestLike returns the first version that has the same statement as this one.
func (v versioned) earliestLike(version int) int { return slices.Index(v[:], v[version-1]) + 1 }

// selectWith runs the statement for the version that the tables have, and fills as much
// of a state as the fields say. It starts with the version that it saw last. An answer
// of the wrong version's statement is dropped, since it could lack a ban.
func selectWith[T any](ctx context.Context, db session, fields string, statement versioned, args ...any) (T, state, error) {
	var none T
	guess := max(int(db.store.lastVersion.Load()), firstVersion)
	const attempts = 3 // a wrong guess, and a change of version after it
	for range attempts {
		var found struct {
			state
			Answer T
		}
		tried := statement.earliestLike(guess)
		err := db.run(ctx, &found, statement.withFields(fields, tried), args...)
		if errors.Is(err, ErrEmpty) && tried > firstVersion {
			guess = firstVersion // as after a restore of an older dump
			continue
		}
		if err != nil {
			return none, state{}, err
		}
		if err := db.store.checkVersion(found.Version); err != nil {
			return none, found.state, err
		}
		db.store.lastVersion.Store(int64(found.Version))
		if tried == statement.earliestLike(found.Version) {
			return found.Answer, found.state, nil
		}
		guess = found.Version
	}
	return none, state{}, db.store.incomplete("lacks a table")
}

// read runs a SELECT on whole tables of a known version, on any server.
func read[T any](ctx context.Context, db session, statement versioned, args ...any) (T, state, error) {
	answer, found, err := selectWith[T](ctx, db, stateFields, statement, args...)
	if err == nil {
		err = db.store.checkTables(found)
	}
	if err != nil {
		var none T
		return none, found, err
	}
	return answer, found, nil
}

// readPrimary is read on the primary alone. The wrong server is the first thing
// to report, since another connection may find whole tables.
func readPrimary[T any](ctx context.Context, db session, statement versioned, args ...any) (T, state, error) {
	answer, found, err := read[T](ctx, db, statement, args...)
	return answer, found, cmp.Or(found.Server.check(), err)
}
