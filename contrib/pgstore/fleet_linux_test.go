package pgstore_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/usher-authz/usher/contrib/pgstore"
	"github.com/usher-authz/usher/contrib/pgstore/internal/pgtest"
)

func TestThreeProcessesFollowThroughKillsAndACrash(t *testing.T) {
	t.Parallel()
	server := pgtest.NewServer(t)
	store := open(t, server.URL)
	push(t, store, "v0")
	pgtest.Exec(t, server.URL, fmt.Sprintf(`
		INSERT INTO usher.subjects SELECT 's' || i FROM generate_series(0, %d) i;
		INSERT INTO usher.assignments (subject_id, tenant, role) SELECT subject_id, 'acme', 'admin' FROM usher.subjects`, fleetSubjects-1))
	fleet := []*replicaProcess{
		startReplica(t, server.URL, "listen"), startReplica(t, server.URL, "poll"), startReplica(t, server.URL, "both"),
	}

	// The writer pushes and revokes in turn, and repeats each until it is acknowledged.
	var acknowledged []pgstore.Revision
	var rounds, goal atomic.Int64
	ctx, stop := context.WithCancel(t.Context())
	var writing sync.WaitGroup
	defer writing.Wait()
	defer stop()
	persist := func(write func() error) {
		for write() != nil && ctx.Err() == nil {
			time.Sleep(10 * time.Millisecond)
		}
	}
	writing.Go(func() {
		for ; ctx.Err() == nil; time.Sleep(time.Millisecond) {
			round := rounds.Load()
			if round == goal.Load() {
				continue
			}
			persist(func() error {
				revision, err := store.Push(ctx, allowing(fmt.Sprint("v", round+1)), byAnn)
				if err == nil {
					acknowledged = append(acknowledged, revision)
				}
				return err
			})
			persist(func() error {
				err := store.Revoke(ctx, pgstore.Assignment{Subject: fmt.Sprint("s", round), Role: "admin", Tenant: "acme"})
				if errors.Is(err, pgstore.ErrNotGranted) { // an earlier try was committed, but not acknowledged
					return nil
				}
				return err
			})
			rounds.Add(1)
		}
	})
	reached := func(n int64) func() error {
		return func() error {
			if done := rounds.Load(); done < n {
				return fmt.Errorf("%d of %d rounds are written", done, n)
			}
			return nil
		}
	}

	kill := func() { pgtest.KillConnections(t, server.URL) }
	crash := func() {
		server.Crash()
		for _, r := range fleet {
			if state := r.state(t); state.Action == "" {
				t.Errorf("with the database down, a replica stopped deciding: %+v", state)
			}
		}
		server.Start()
	}
	random := rand.New(rand.NewPCG(1, 2))
	for _, fault := range []func(){func() {}, kill, kill, crash, kill} {
		total := goal.Add(10)
		pgtest.Eventually(t, reached(total-8+random.Int64N(3)))
		fault()
		pgtest.Eventually(t, reached(total))
		want := replicaState{Revision: acknowledged[len(acknowledged)-1].String(), Action: fmt.Sprint("v", total), Revoked: int(total)}
		for _, r := range fleet {
			pgtest.Eventually(t, func() error {
				if got := r.state(t); got != want {
					return fmt.Errorf("the replica %q is at %+v, want %+v", r.mode, got, want)
				}
				return nil
			})
		}
	}

	server.Crash() // right after the last acknowledgement
	server.Start()
	after := open(t, server.URL)
	for i, revision := range acknowledged {
		wantPolicy(t, after, revision.Number, revision, fmt.Sprint("v", i+1))
		pgtest.Must(t, holds(after, fmt.Sprint("s", i), "")())
	}
	for _, r := range fleet {
		r.stop(t)
	}
}

func TestThroughATransactionModePooler(t *testing.T) {
	t.Parallel()
	pooler := pgtest.NewPooler(t, pgtest.Database(t))
	store := open(t, pooler.URL)
	push(t, store, "v1")
	listening := readyReplica(t, pooler.URL, pgstore.FollowOptions{PollInterval: 20 * time.Millisecond}) // it hears nothing
	r := readyReplica(t, pooler.URL, pollOnly)
	checkFollows(t, store, r)
	push(t, store, "last")
	pgtest.Eventually(t, listening.allows("last"))
}

func TestSettingsHoldThroughAPooler(t *testing.T) {
	t.Parallel()
	url := pgtest.EncodedDatabase(t, "LATIN1")
	shadowCatalog(t, url)
	pooled := pgtest.NewPooler(t, url).URL
	store := open(t, pooled)
	checkEveryStatement(t, pooled, store)
	pgtest.Must(t, store.DeleteSubject(t.Context(), "ann"))
	insertRole(t, pgtest.InUTF8(url)+"&search_path=pg_catalog", "rené")
	wantOnly(t, store, "rené", time.Time{})
	wantOnly(t, onAppsPool(t, pgtest.InUTF8(pooled)), "rené", time.Time{})
}
