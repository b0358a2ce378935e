package orms_test

import (
	"context"
	"strings"
	"testing"

	"entgo.io/ent/dialect"
	entsql "entgo.io/ent/dialect/sql"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/sqlfilter"
	"github.com/usher-authz/usher/integration/orms/entdb"
	"github.com/usher-authz/usher/integration/orms/entdb/doc"
	"github.com/usher-authz/usher/integration/orms/entdb/predicate"
)

// within returns a predicate that limits all those before it to the filter.
func within(table sqlfilter.Table, filter authz.Filter) (func(*entsql.Selector), error) {
	where, args, err := table.Where(filter, sqlfilter.QuestionMarks())
	return func(s *entsql.Selector) {
		others := s.P()
		s.SetP(entsql.P(func(b *entsql.Builder) {
			for i, text := range strings.Split(where, "?") {
				if i > 0 {
					b.Arg(args[i-1]) // ent numbers the placeholder
				}
				b.WriteString(text)
			}
			if others != nil {
				b.WriteString(" AND ").Wrap(func(b *entsql.Builder) { b.Join(others) })
			}
		}))
	}, err
}

// protectDocs takes a function that gives a context's filter for reading, updating or deleting.
func protectDocs(client *entdb.Client, filterFor func(ctx context.Context, verb string) authz.Filter) {
	client.Doc.Intercept(entdb.TraverseFunc(func(ctx context.Context, query entdb.Query) error {
		limit, err := within(docs, filterFor(ctx, "read"))
		query.(*entdb.DocQuery).Where(limit)
		return err
	}))
	client.Doc.Use(func(next entdb.Mutator) entdb.Mutator {
		return entdb.MutateFunc(func(ctx context.Context, mutation entdb.Mutation) (entdb.Value, error) {
			verb := "update"
			if mutation.Op().Is(entdb.OpDelete | entdb.OpDeleteOne) {
				verb = "delete"
			}
			limit, err := within(docs, filterFor(ctx, verb))
			if err != nil {
				return nil, err
			}
			mutation.(*entdb.DocMutation).Where(limit) // which a create ignores
			return next.Mutate(ctx, mutation)
		})
	})
}

func TestEntStaysWithinTheFilter(t *testing.T) {
	onEachDocsCase(t, func(t *testing.T, pool *pgxpool.Pool, c docsCase) {
		ctx := t.Context()
		client := entdb.NewClient(entdb.Driver(entsql.OpenDB(dialect.Postgres, stdlib.OpenDBFromPool(pool))))
		t.Cleanup(func() { must(t, client.Close()) })
		filters := map[string]authz.Filter{"read": c.filter, "update": c.filter}
		protectDocs(client, func(_ context.Context, verb string) authz.Filter { return filters[verb] })

		everyDoc := map[string][]predicate.Doc{
			"nothing":     nil,
			"Or":          {doc.Or(doc.Title("plan"), doc.IDGT(0))},
			"Not":         {doc.Not(doc.Title("other"))},
			"a raw OR":    {doc.IDGT(0), func(s *entsql.Selector) { s.Where(entsql.ExprP("id = 1 OR id > 1")) }},
			"Selector.Or": {doc.ID(1), func(s *entsql.Selector) { s.Or().Where(entsql.GT("id", 1)) }},
		}
		for name, predicates := range everyDoc {
			page, err := client.Doc.Query().Where(predicates...).Limit(50).All(ctx)
			var ids []int64
			for _, row := range page {
				ids = append(ids, int64(row.ID))
			}
			wantIDs(t, name, ids, err, c.allowed)
			count, err := client.Doc.Query().Where(predicates...).Count(ctx)
			if err != nil || count != len(c.allowed) {
				t.Errorf("%s: counted %d, with the error %v", name, count, err)
			}
		}

		_, getErr := client.Doc.Get(ctx, foreignDoc)
		for _, err := range []error{getErr, client.Doc.UpdateOneID(foreignDoc).SetTitle("x").Exec(ctx), client.Doc.DeleteOneID(foreignDoc).Exec(ctx)} {
			if !entdb.IsNotFound(err) {
				t.Errorf("another tenant's doc: %v", err)
			}
		}
		_, err := client.Doc.Delete().Exec(ctx)
		wantIDs(t, "Delete with no filter for it", changedDocs(t, pool), err, nil)
		for _, id := range c.allowed {
			must(t, client.Doc.UpdateOneID(int(id)).SetTitle("plan").Exec(ctx))
		}

		filters["delete"] = c.filter
		for name, predicates := range everyDoc {
			fillDocs(t, pool)
			err := client.Doc.Update().Where(predicates...).SetTitle("x").Exec(ctx)
			wantIDs(t, "Update with "+name, changedDocs(t, pool), err, c.allowed)
			fillDocs(t, pool)
			_, err = client.Doc.Delete().Where(predicates...).Exec(ctx)
			wantIDs(t, "Delete with "+name, changedDocs(t, pool), err, c.allowed)
		}
	})
}
