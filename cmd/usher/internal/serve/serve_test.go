package serve

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/usher-authz/usher/core/authz"
)

// Nothing is bound here: an Endpoint only listens in Serve.
func TestAnyAddressWillDoWithAKey(t *testing.T) {
	if _, err := NewEndpoint(":3100", Access{}); err == nil {
		t.Error("a keyless server may listen on every interface")
	}
	t.Setenv(KeyVariable, "0f3c9a7e51b24d68")
	if endpoint, err := NewEndpoint(":3100", Access{}); err != nil || endpoint.Authenticate() == nil {
		t.Errorf("with a key: %v", err)
	}
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

// decideWith makes count decisions under an audit log, and stops it.
func decideWith(t *testing.T, a Audit, out writerFunc, count int, action string) (logged string, err error) {
	engine, err := authz.New(authz.PolicySet{})
	if err != nil {
		t.Fatal(err)
	}
	// When stop gives up on a stuck log, nothing else orders these writes before the read.
	var log strings.Builder
	var mu sync.Mutex
	stop, err := a.Start(engine, out, slog.New(slog.NewTextHandler(writerFunc(func(p []byte) (int, error) {
		mu.Lock()
		defer mu.Unlock()
		return log.Write(p)
	}), nil)), new(Metrics))
	if err != nil {
		t.Fatal(err)
	}
	for range count {
		engine.Check(context.Background(), authz.Request{Action: action})
	}
	err = stop()
	synctest.Wait()
	mu.Lock()
	defer mu.Unlock()
	return log.String(), err
}

func TestAuditLosesNothingByDefault(t *testing.T) {
	for path, want := range map[string]int{"-": 2 * auditBuffer, "off": 0} {
		synctest.Test(t, func(t *testing.T) {
			lines := 0
			logged, err := decideWith(t, Audit{Path: path}, func(p []byte) (int, error) { lines++; return len(p), nil }, 2*auditBuffer, "read")
			if lines != want || logged != "" || err != nil {
				t.Errorf("--audit %s: %d lines, the log %q and the error %v", path, lines, logged, err)
			}
		})
	}
}

func TestAuditSaysWhatItLost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		logged, err := decideWith(t, Audit{Path: "-"}, func([]byte) (int, error) { return 0, errors.New("disk full") }, 3, "read")
		if err == nil || strings.Count(logged, "disk full") != 1 {
			t.Errorf("a full disk: the log %q and the error %v", logged, err)
		}

		unread := make(chan struct{})
		defer close(unread)
		logged, err = decideWith(t, Audit{Path: "-", Drop: true}, func(p []byte) (int, error) { <-unread; return len(p), nil }, 2*auditBuffer, "read")
		if err == nil || !strings.Contains(logged, "records were lost") {
			t.Errorf("a log that nobody reads: the log %q and the error %v", logged, err)
		}
	})
}

func TestFewLongAuditRecordsAreQueued(t *testing.T) {
	const count = 2 * longRecords
	long := strings.Repeat("x", longNames+1)
	synctest.Test(t, func(t *testing.T) {
		lines := 0
		slow := func(p []byte) (int, error) {
			time.Sleep(time.Millisecond)
			lines++
			return len(p), nil
		}
		if _, err := decideWith(t, Audit{Path: "-"}, slow, count, long); lines != count || err != nil {
			t.Errorf("by default, %d of %d are written (%v)", lines, count, err)
		}

		lines = 0
		logged, _ := decideWith(t, Audit{Path: "-", Drop: true}, slow, count, long)
		if lines > longRecords+1 || !strings.Contains(logged, fmt.Sprint("dropped=", count-lines)) {
			t.Errorf("%d were queued, and the log says %q", lines, logged)
		}
	})
}
