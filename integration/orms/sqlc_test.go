package orms_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/sqlfilter"
	"github.com/usher-authz/usher/integration/orms/sqlcdb"
)

const marker = "FALSE /* usher:filter */"

var errNoMarker = errors.New("the query has no " + marker)

// filtered puts a filter in place of the marker in each query.
type filtered struct {
	db     sqlcdb.DBTX
	table  sqlfilter.Table
	filter authz.Filter
}

func (f filtered) rewrite(query string, args []any) (string, []any, error) {
	if !strings.Contains(query, marker) {
		return "", nil, errNoMarker
	}
	where, more, err := f.table.Where(f.filter, sqlfilter.StartAt(len(args)+1))
	return strings.ReplaceAll(query, marker, "("+where+")"), slices.Concat(args, more), err
}

func (f filtered) Query(ctx context.Context, query string, args ...any) (pgx.Rows, error) {
	query, args, err := f.rewrite(query, args)
	if err != nil {
		return nil, err
	}
	return f.db.Query(ctx, query, args...)
}

func (f filtered) Exec(ctx context.Context, query string, args ...any) (pgconn.CommandTag, error) {
	query, args, err := f.rewrite(query, args)
	if err != nil {
		return pgconn.CommandTag{}, err
	}
	return f.db.Exec(ctx, query, args...)
}

func (f filtered) QueryRow(ctx context.Context, query string, args ...any) pgx.Row {
	query, args, err := f.rewrite(query, args)
	if err != nil {
		return failedRow{err}
	}
	return f.db.QueryRow(ctx, query, args...)
}

type failedRow struct{ err error }

func (r failedRow) Scan(...any) error { return r.err }

func TestSQLCStaysWithinTheFilter(t *testing.T) {
	onEachDocsCase(t, func(t *testing.T, pool *pgxpool.Pool, c docsCase) {
		ctx, filter := t.Context(), c.filter
		queries := sqlcdb.New(filtered{db: pool, table: docs, filter: filter})
		page, err := queries.SearchDocs(ctx, sqlcdb.SearchDocsParams{Title: "plan", After: 0})
		var ids []int64
		for _, row := range page {
			ids = append(ids, row.ID)
		}
		wantIDs(t, "SearchDocs", ids, err, c.allowed)

		for _, row := range docRows {
			_, err := queries.GetDoc(ctx, row.ID)
			if (err == nil) != slices.Contains(c.allowed, row.ID) || (err != nil && !errors.Is(err, pgx.ErrNoRows)) {
				t.Errorf("GetDoc(%d): %v", row.ID, err)
			}
		}

		page, err = sqlcdb.New(pool).SearchDocs(ctx, sqlcdb.SearchDocsParams{Title: "plan"})
		if err != nil || len(page) != 0 {
			t.Errorf("a marker that was not replaced gave %v and the error %v", page, err)
		}

		_, listErr := queries.ListWithNoMarker(ctx)
		_, countErr := queries.CountWithNoMarker(ctx)
		for _, err := range []error{listErr, countErr, queries.DeleteWithNoMarker(ctx)} {
			if !errors.Is(err, errNoMarker) {
				t.Errorf("with no marker: %v", err)
			}
		}

		_, err = queries.DeleteDocs(ctx, sqlcdb.DeleteDocsParams{Title: "plan", After: 0})
		wantIDs(t, "DeleteDocs", changedDocs(t, pool), err, c.allowed)
	})
}
