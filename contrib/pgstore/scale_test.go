package pgstore_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/usher-authz/usher/contrib/pgstore"
	"github.com/usher-authz/usher/contrib/pgstore/internal/pgtest"
)

const rolesEach = 4

// bulkStore holds the subjects s0, s1, … with rolesEach assignments each.
func bulkStore(t testing.TB, assignments int) (*pgstore.Store, string) {
	store, url := newStore(t)
	pgtest.Exec(t, url, fmt.Sprintf(`
		INSERT INTO usher.subjects SELECT 's' || i FROM generate_series(0, %d / %d - 1) i;
		INSERT INTO usher.assignments (subject_id, tenant, role)
			SELECT 's' || i / %[2]d, 't' || i %% 9973, 'r' || i %% 20 FROM generate_series(0, %[1]d - 1) i;
		ANALYZE`, assignments, rolesEach))
	return store, url
}

// checkPlans fails unless a lookup and a poll use their indexes, and returns the
// lookup's plan.
func checkPlans(t testing.TB, url string) string {
	t.Helper()
	conn := pgtest.Connect(t, url)
	explain := func(indexes []string, statement string, args ...any) string {
		statement = "EXPLAIN (ANALYZE, BUFFERS) " + strings.ReplaceAll(statement, "{schema}", "usher")
		rows, _ := conn.Query(t.Context(), statement, append([]any{pgx.QueryExecModeExec}, args...)...)
		lines, err := pgx.CollectRows(rows, pgx.RowTo[string])
		pgtest.Must(t, err)
		plan := strings.Join(lines, "\n")
		for _, index := range indexes {
			table, _, _ := strings.Cut(index, "_")
			if !strings.Contains(plan, index) || strings.Contains(plan, "Seq Scan on "+table) || strings.Contains(plan, "JIT") {
				t.Errorf("the plan must use %s, and be cheap:\n%s", index, plan)
			}
		}
		return plan
	}
	var snapshot string
	pgtest.Must(t, conn.QueryRow(t.Context(), "SELECT pg_current_snapshot()::text").Scan(&snapshot))
	explain([]string{"changes_by_xid"}, pgstore.SelectNews, snapshot, "changed")
	return explain([]string{"subjects_pkey", "assignments_pkey"}, pgstore.SelectSubject, nil, nil, "{s7}")
}

func TestLookupsAndPollsUseTheirIndexes(t *testing.T) {
	t.Parallel()
	_, url := bulkStore(t, 20_000)
	checkPlans(t, url)
}

// A follower plans its poll once, and perhaps before the tables are loaded.
func TestAPollThatWasPlannedForEmptyTablesSuitsFullOnes(t *testing.T) {
	t.Parallel()
	_, url := newStore(t)
	ctx, conn := t.Context(), pgtest.Connect(t, url)
	pgtest.Exec(t, url, "VACUUM ANALYZE")
	poll := strings.ReplaceAll(pgstore.SelectNews, "{schema}", "usher")
	pgtest.Must(t, errorOf(conn.Exec(ctx, "BEGIN; "+pgstore.PlanOnce+"; SET jit = off; PREPARE poll AS "+poll+"; EXECUTE poll(NULL, 'changed')")))
	pgtest.Exec(t, url, `
		INSERT INTO usher.subjects SELECT i FROM generate_series(1, 900) i;
		INSERT INTO usher.assignments SELECT subject_id, 'acme', false, 'r' FROM usher.subjects;
		INSERT INTO usher.groups SELECT subject_id, 'acme' FROM usher.subjects;
		INSERT INTO usher.group_members SELECT subject_id, subject_id FROM usher.subjects;
		INSERT INTO usher.custom_roles SELECT subject_id, 'custom:x', 'r', '{}' FROM usher.subjects`)
	snapshot := queryOne[string](t, url, "SELECT pg_current_snapshot()::text")
	rows, _ := conn.Query(ctx, "EXPLAIN (ANALYZE, COSTS off) EXECUTE poll('"+snapshot+"', 'changed')")
	plan, err := pgx.CollectRows(rows, pgx.RowTo[string])
	pgtest.Must(t, err)
	readsMany := regexp.MustCompile(`(rows=|Removed by Filter: )\d{3}`)
	if slices.ContainsFunc(plan, readsMany.MatchString) {
		t.Errorf("a poll with no news reads hundreds of rows:\n%s", strings.Join(plan, "\n"))
	}
}

func TestALookupIsPlannedAgainOnceTheTablesAreFull(t *testing.T) {
	t.Parallel()
	_, url := newStore(t)
	pgtest.Exec(t, url, "ALTER TABLE usher.assignments SET (autovacuum_enabled = off); ALTER TABLE usher.subjects SET (autovacuum_enabled = off)")
	pgtest.Exec(t, url, "VACUUM ANALYZE")
	store := open(t, url+"&pool_max_conns=1")
	store.KeepNoPlan()
	r := follow(t, store, listenOnly)
	r.sync(t)
	pgtest.Must(t, holds(r, "ann", "unknown")())
	pgtest.Exec(t, url, `
		INSERT INTO usher.subjects SELECT i FROM generate_series(1, 2000) i;
		INSERT INTO usher.assignments SELECT subject_id, 'acme', false, 'r' FROM usher.subjects`)
	pgtest.Must(t, holds(r, "7", "r@acme")())

	pgtest.Must(t, errorOf(store.Pool().Exec(t.Context(), "SET plan_cache_mode = force_generic_plan")))
	rows, _ := store.Pool().Query(t.Context(), "EXPLAIN (COSTS off) EXECUTE usher_0(NULL, NULL, '{7}')")
	lines, err := pgx.CollectRows(rows, pgx.RowTo[string])
	pgtest.Must(t, err)
	if plan := strings.Join(lines, "\n"); !strings.Contains(plan, "using assignments_pkey") {
		t.Errorf("the plan must use assignments_pkey:\n%s", plan)
	}
}

func TestAFollowerPreparesLookupsOnlyOnTheStoresOwnPool(t *testing.T) {
	t.Parallel()
	writer, url := newStore(t)
	pgtest.Must(t, writer.Grant(t.Context(), annAdmin))
	url += "&pool_max_conns=1"
	for name, tc := range map[string]struct {
		store *pgstore.Store
		opts  pgstore.FollowOptions
		want  string
	}{
		"its own pool":   {open(t, url), listenOnly, "2 auto"},
		"with PollOnly":  {open(t, url), syncOnly, "0 auto"},
		"the app's pool": {onAppsPool(t, url), listenOnly, "0 auto"},
	} {
		r := follow(t, tc.store, tc.opts)
		r.sync(t)
		pgtest.Must(t, errors.Join(holds(r, "ann", "admin@acme")(), holds(r, "bob", "unknown")()))
		var got string
		pgtest.Must(t, tc.store.Pool().QueryRow(t.Context(), `
			SELECT coalesce(sum(generic_plans), 0) || ' ' || current_setting('plan_cache_mode')
			FROM pg_prepared_statements WHERE starts_with(name, 'usher_')`).Scan(&got))
		if got != tc.want {
			t.Errorf("%s: the uses of a kept plan, and the session's setting, are %q, want %q", name, got, tc.want)
		}
	}
}

func reportPercentiles(b *testing.B, samples []time.Duration) {
	slices.Sort(samples)
	for unit, share := range map[string]int{"p50-ms": 50, "p99-ms": 99, "max-ms": 100} {
		b.ReportMetric(samples[(len(samples)*share+99)/100-1].Seconds()*1000, unit)
	}
}

// BenchmarkMillionAssignments times an uncached lookup, and fails if its plan
// does not use the indexes.
func BenchmarkMillionAssignments(b *testing.B) {
	const assignments = 1_000_000
	store, url := bulkStore(b, assignments)
	b.Log(checkPlans(b, url))
	random := rand.New(rand.NewPCG(1, 2))
	var samples []time.Duration
	for b.Loop() {
		start := time.Now()
		subject, err := store.Subject(b.Context(), fmt.Sprint("s", random.IntN(assignments/rolesEach)))
		if samples = append(samples, time.Since(start)); err != nil || len(subject.Roles) != rolesEach {
			b.Fatal(subject, err)
		}
	}
	reportPercentiles(b, samples)
}

// BenchmarkUncachedLookup times a follower's lookup of a subject that is not cached.
func BenchmarkUncachedLookup(b *testing.B) {
	const assignments = 100_000
	_, url := bulkStore(b, assignments)
	for name, opts := range map[string]pgstore.FollowOptions{"prepared": listenOnly, "poll-only": syncOnly} {
		b.Run(name, func(b *testing.B) {
			opts.Cache.Size = 1
			r := readyReplica(b, url, opts)
			var samples []time.Duration
			for b.Loop() {
				start := time.Now()
				pgtest.Must(b, errorOf(r.Subject(b.Context(), fmt.Sprint("s", len(samples)%(assignments/rolesEach)))))
				samples = append(samples, time.Since(start))
			}
			reportPercentiles(b, samples)
		})
	}
}

// fleet is followers that each have their own pool, and default options.
type fleet []replica

func newFleet(b *testing.B, url string, size int) fleet {
	replicas := make(fleet, size)
	for i := range replicas {
		replicas[i] = readyReplica(b, url+"&pool_max_conns=1", pgstore.FollowOptions{})
	}
	return replicas
}

// reach makes a change, and waits until each replica passes the check.
func (f fleet) reach(b *testing.B, change func() error, check func(replica) func() error) time.Duration {
	ctx, cancel := context.WithTimeout(b.Context(), pgtest.Patience)
	defer cancel()
	start := time.Now()
	pgtest.Must(b, change())
	var waiting sync.WaitGroup
	for _, r := range f {
		waiting.Go(func() {
			for check(r)() != nil && ctx.Err() == nil {
				time.Sleep(time.Millisecond)
			}
		})
	}
	waiting.Wait()
	pgtest.Must(b, ctx.Err())
	return time.Since(start)
}

// BenchmarkFiftyFollowers times a change from the start of the write until the
// last of 50 followers, each with its own pool and default options, answers by
// it. They are asked every millisecond. Use -benchtime 500x for a sound p99.
func BenchmarkFiftyFollowers(b *testing.B) {
	store, url := newStore(b)
	pgtest.Must(b, store.Grant(b.Context(), annAdmin))
	reach := newFleet(b, url, 50).reach

	b.Run("push", func(b *testing.B) {
		var samples []time.Duration
		for b.Loop() {
			action := pgtest.Name()
			samples = append(samples, reach(b,
				func() error { _, err := store.Push(b.Context(), allowing(action), byAnn); return err },
				func(r replica) func() error { return r.allows(action) }))
		}
		reportPercentiles(b, samples)
	})
	b.Run("revoke", func(b *testing.B) {
		var samples []time.Duration
		for b.Loop() {
			reach(b, func() error { return store.Grant(b.Context(), annAdmin) },
				func(r replica) func() error { return holds(r, "ann", "admin@acme") })
			samples = append(samples, reach(b, func() error { return store.Revoke(b.Context(), annAdmin) },
				func(r replica) func() error { return holds(r, "ann", "") }))
		}
		reportPercentiles(b, samples)
	})
}

// BenchmarkLargeGroup times a change of a group of 100,000 members, from the start of the
// write until the last of 10 followers, each with 100 of the members cached, answers by it.
func BenchmarkLargeGroup(b *testing.B) {
	const members, cached = 100_000, 100
	store, url := crowdedStore(b, members)
	ctx := b.Context()
	pgtest.Must(b, store.SetCustomRole(ctx, billing))
	pgtest.Must(b, store.Grant(ctx, forGroup("all", billing.Name)))
	replicas := newFleet(b, url, 10)
	closes := func(want bool) func(replica) func() error {
		return func(r replica) func() error { return r.decides("s1", "issue:close", want) }
	}
	pays := func(want bool) func(replica) func() error {
		return func(r replica) func() error { return r.decides("s1", "invoice:pay", want) }
	}
	maintainers := forGroup("all", "maintainer")
	for _, tc := range []struct {
		name       string
		give, take func() error
		check      func(want bool) func(replica) func() error
	}{
		{"revoke", func() error { return store.GrantOn(ctx, project7, maintainers) }, func() error { return store.RevokeOn(ctx, project7, maintainers) }, closes},
		{"unnest", func() error { return store.SetGroup(ctx, acmeGroup("crowd", "all")) }, func() error { return store.SetGroup(ctx, acmeGroup("crowd")) }, pays},
		{"narrow", func() error { return store.SetCustomRole(ctx, billing) }, func() error { return store.SetCustomRole(ctx, billingWith()) }, pays},
	} {
		b.Run(tc.name, func(b *testing.B) {
			var samples []time.Duration
			for b.Loop() {
				replicas.reach(b, tc.give, tc.check(true))
				for _, r := range replicas {
					for i := range cached {
						pgtest.Must(b, errorOf(r.Subject(ctx, fmt.Sprint("s", i+1))))
					}
				}
				samples = append(samples, replicas.reach(b, tc.take, tc.check(false)))
			}
			reportPercentiles(b, samples)
			pgtest.Must(b, tc.give())
		})
	}
	b.Run("holders", func(b *testing.B) {
		for b.Loop() {
			page, err := store.Holders(ctx, pgstore.Place{Tenant: "acme"}, pgstore.HolderQuery{Query: pgstore.Query{After: "s5", Limit: 100}})
			if err != nil || len(page) != 100 {
				b.Fatal(len(page), err)
			}
		}
	})
}
