package orms_test

import (
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect/pgdialect"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/sqlfilter"
)

type Doc struct {
	ID    int64 `bun:",pk"`
	Title string
	Tags  []string `bun:",array"`
}

// visibleDocs starts a query on the docs that pass the filter.
func visibleDocs(db bun.IDB, filter authz.Filter) *bun.SelectQuery {
	where, args, err := docs.Where(filter, sqlfilter.QuestionMarks())
	if len(args) == 0 {
		args = nil // or bun logs a warning
	}
	allowed := db.NewSelect().Table("docs").Where(where, args...)
	return db.NewSelect().Model((*Doc)(nil)).ModelTableExpr("(?) AS doc", allowed).Err(err)
}

func TestBunStaysWithinTheFilter(t *testing.T) {
	onEachDocsCase(t, func(t *testing.T, pool *pgxpool.Pool, c docsCase) {
		ctx, filter := t.Context(), c.filter
		db := bun.NewDB(stdlib.OpenDBFromPool(pool), pgdialect.New())
		t.Cleanup(func() { must(t, db.Close()) })

		var page []Doc
		err := visibleDocs(db, filter).Where("title = ?", "plan").WhereOr("id > ?", 0).Limit(50).Scan(ctx, &page)
		var ids []int64
		for _, row := range page {
			ids = append(ids, row.ID)
		}
		wantIDs(t, "Scan", ids, err, c.allowed)

		count, err := visibleDocs(db, filter).Where("id = 1) OR (id > 1").Count(ctx)
		if err != nil || int(count) != len(c.allowed) {
			t.Errorf("counted %d, with the error %v", count, err)
		}

		chosen := visibleDocs(db, filter).Column("id").Where("title = ?", "plan").WhereOr("id > ?", 0)
		_, err = db.NewUpdate().Table("docs").Set("title = ?", "done").Where("id IN (?)", chosen).Exec(ctx)
		wantIDs(t, "Update", changedDocs(t, pool), err, c.allowed)

		fillDocs(t, pool)
		_, err = db.NewDelete().Table("docs").Where("id IN (?)", chosen).Exec(ctx)
		wantIDs(t, "Delete", changedDocs(t, pool), err, c.allowed)
	})
}
