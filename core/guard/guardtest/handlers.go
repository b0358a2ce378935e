package guardtest

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

// refusesInHandler checks that r passes its guard, and that its handler then answers as a
// guard would. want.events leaves out the guard's own.
func (a *app) refusesInHandler(rule string, r request, want refusal) exchange {
	a.t.Helper()
	x := a.send(r)
	a.checkAnswer(x, want, func(format string, args ...any) {
		a.t.Helper()
		a.t.Errorf("%s\n%v: %s", rule, r, fmt.Sprintf(format, args...))
	})
	if x.handled != 0 || len(x.events) != 1+want.events || len(x.refusals) != 1 {
		a.t.Fatalf("%s\n%v: want %d more engine events and one refusal; got %+v", rule, r, want.events, x.record)
	}
	for _, origin := range x.origins {
		a.check(origin == x.origins[0], "hooks must find the route of a handler's check", x.origins)
	}
	return x
}

// newClosingTracker returns a tracker whose handlers close issues, behind a guard that only reads.
func newClosingTracker(t *testing.T, stack Stack, hide bool) *app {
	a := newTracker(t, stack)
	a.config.HideNotFound = hide
	a.post("own", "issue:read", byID, guard.Load(a.loadRow)).Before = func(ctx context.Context) error {
		grant, _ := guard.From(ctx)
		return grant.Check(ctx, "issue:close", grant.Resource)
	}
	ids := guard.Env("ids", func(_ context.Context, call guard.Call) (any, error) { return call.Header("X-IDs") })
	a.post("batch", "issue:read", guard.List(), ids).Before = func(ctx context.Context) error {
		grant, _ := guard.From(ctx)
		sent, _ := grant.Request().Env.(authz.Getter).Attr("ids")
		_, err := grant.CheckIDs(ctx, "issue:close", "issue", strings.Fields(fmt.Sprint(sent)), guard.LoadWithID(a.loadRow))
		return err
	}
	a.post("failing", "issue:read", guard.List()).Before = func(context.Context) error { return errors.New(secret) }
	a.route("open", Guard{}).Before = func(context.Context) error { return guard.ErrUnauthenticated }
	return a.start()
}

func testChecksInHandlers(t *testing.T, stack Stack) {
	own := func(who, id string) request {
		return request{method: http.MethodPost, route: "own", id: id, who: who, tenant: "acme"}
	}
	batch := func(who, ids string) request {
		return request{method: http.MethodPost, route: "batch", id: "x", who: who, tenant: "acme", header: http.Header{"X-Ids": {ids}}}
	}
	const closing = "issue:close"
	for hide, missing := range map[bool]refusal{false: notFound.naming(closing), true: forbidden.naming(closing)} {
		a := newClosingTracker(t, stack, hide)
		a.allows("a second check may pass", own("max", "1"))
		a.refusesInHandler("a second check refuses as a guard does", own("max", "spam"), denied.naming(closing))

		var audited []string
		for _, event := range a.allows("a batch may pass", batch("max", "1 003")).events[1:] {
			audited = append(audited, event.Request.Resource.ID)
		}
		a.check(slices.Equal(audited, []string{"1", "3"}), "hooks must hear of each id", audited)
		x := a.refusesInHandler("one denial refuses a batch", batch("max", "1 2 3"), denied.after(2).naming(closing))
		a.check(x.refusals[0].Decided && x.refusals[0].Request.Resource.ID == "2", "OnRefusal must see the id", x.refusals[0])
		x = a.refusesInHandler("a missing id is not found", batch("max", "99 2"), missing)
		a.check(!x.refusals[0].Decided && x.refusals[0].Request.Resource.ID == "99", "OnRefusal must see the id", x.refusals[0])
		a.refusesInHandler("nor is another tenant's", batch("max", "theirs 2"), missing.after(1))
		a.refusesInHandler("a batch needs ids", batch("max", ""), badRequest.naming("issue:read"))

		const rule = "a lack of scope is answered alike for every resource"
		lacking := denied.naming(closing).lacking(closing)
		for _, id := range []string{"1", "spam"} {
			a.refusesInHandler(rule, own("read-token", id), lacking)
		}
		for _, id := range []string{"1", "spam", "theirs", "99"} {
			a.refusesInHandler(rule, batch("read-token", id), lacking)
		}

		failing := request{method: http.MethodPost, route: "failing", id: "x", who: "ada", tenant: "acme"}
		a.refusesInHandler("any other error is a 500", failing, internal.naming("issue:read"))
		x = a.send(request{route: "open", id: "x"})
		isRefused := x.status == http.StatusUnauthorized || x.reply.Status == unauthenticated.rpc
		a.check(isRefused && x.handled == 0, "Refuse must work with no grant", x)
	}
}
