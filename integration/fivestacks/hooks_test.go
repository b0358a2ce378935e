package fivestacks

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/gofiber/fiber/v2"

	"github.com/usher-authz/usher/core/audit"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
)

// heldWriter keeps records in the log's buffer until release is closed.
type heldWriter struct {
	io.Writer
	release chan struct{}
}

func (w heldWriter) Write(line []byte) (int, error) {
	<-w.release
	return w.Writer.Write(line)
}

// nativeMember reads fiber's own strings, which the next request overwrites.
func nativeMember(ctx context.Context, call guard.Call) (authz.Subject, error) {
	subject, err := member(ctx, call)
	if c, ok := call.Native().(*fiber.Ctx); ok {
		subject.ID = c.Get("X-User")
	}
	subject.Attrs = authz.Attrs{"name": subject.ID}
	return subject, err
}

// Requests of one shape follow each other on one connection, so each lands on the
// bytes of the last. Nothing that the hooks got is read until all are done.
func TestWhatHooksKeepStaysIntact(t *testing.T) {
	const count = 90
	kinds := []string{"open", "shut", "gone"}
	outcomes := map[string]string{"open": "allow", "shut": "deny", "gone": "refuse"}

	onEveryStack(t, func(t *testing.T, start func(app) client) {
		type kept struct {
			request authz.Request
			origin  guard.Origin
		}
		var mu sync.Mutex
		var all []kept
		keep := func(ctx context.Context, request authz.Request) {
			origin, _ := guard.OriginFrom(ctx)
			mu.Lock()
			defer mu.Unlock()
			all = append(all, kept{request, origin})
		}
		var lines auditLines
		held := heldWriter{&lines, make(chan struct{})}
		log := audit.ToWriter(held, audit.Options{Buffer: count})

		engine := must(authz.New(authz.Rules(authz.Allow("read").To("member").When(cond.Eq("resource.open", true)))))
		engine.OnDecision(log.Decision)
		engine.OnDecision(func(ctx context.Context, event authz.Event) { keep(ctx, event.Request) })
		config := guard.Config{
			Engine: engine, Subject: nativeMember, Tenant: guard.Header("X-Tenant"),
			OnRefusal: func(ctx context.Context, refusal guard.Refusal) {
				if log.Refusal(ctx, refusal); !refusal.Decided {
					keep(ctx, refusal.Request)
				}
			},
		}
		load := guard.Load(func(_ context.Context, ref guard.Ref) (authz.Resource, error) {
			if strings.HasPrefix(ref.ID, "gone") {
				return authz.Resource{}, guard.ErrNotFound
			}
			return authz.Resource{Tenant: ref.Tenant, Attrs: authz.Attrs{"open": strings.HasPrefix(ref.ID, "open")}}, nil
		})
		call := start(app{
			config: config,
			routes: []route{{http.MethodGet, "/d/:value", "read", "document", []guard.Option{idParam, load}}},
			handle: func(context.Context) string { return "" },
		})

		var want []auditLine
		for n := range count {
			kind, serial := kinds[n%len(kinds)], fmt.Sprintf("-%03d", n)
			line := auditLine{Outcome: outcomes[kind], Subject: "user" + serial, Tenant: "tenant" + serial, ResourceID: kind + serial, RequestID: "request" + serial}
			_, _, err := call(0, line.ResourceID, map[string]string{"X-User": line.Subject, "X-Tenant": line.Tenant, "X-Request-Id": line.RequestID})
			noError(t, err)
			want = append(want, line)
		}
		close(held.release)
		noError(t, log.Close())

		mu.Lock()
		defer mu.Unlock()
		if len(lines) != count || len(all) != count {
			t.Fatalf("%d requests left %d audit lines and %d hook calls", count, len(lines), len(all))
		}
		for n, want := range want {
			lines[n].Rule, lines[n].Revision = "", ""
			request := all[n].request
			hooked := auditLine{
				Outcome: want.Outcome, Subject: request.Subject.ID, Tenant: request.Tenant,
				ResourceID: request.Resource.ID, RequestID: all[n].origin.RequestID,
			}
			if name := request.Subject.Attrs.(authz.Attrs)["name"]; lines[n] != want || hooked != want || name != want.Subject {
				t.Fatalf("sent %+v\nlogged %+v\nkept %+v, named %q", want, lines[n], hooked, name)
			}
		}
	})
}
