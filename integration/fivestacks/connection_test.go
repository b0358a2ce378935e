package fivestacks

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"net/netip"
	"testing"

	"github.com/usher-authz/usher/core/audit"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

func membersRead() guard.Config {
	return guard.Config{Engine: must(authz.New(authz.Rules(authz.Allow("read").To("member")))), Subject: member}
}

func readRoute(options ...guard.Option) []route {
	return []route{{http.MethodGet, "/d/:value", "read", "document", options}}
}

func TestProxyOnAUnixSocket(t *testing.T) {
	clientIP := func(ctx context.Context) string {
		grant, _ := guard.From(ctx)
		if ip, known := grant.Request().Env.(authz.Getter).Attr("ip"); known {
			return *ip.(*string)
		}
		return "missing"
	}
	onEveryStack(t, func(t *testing.T, start func(app) client) {
		for _, tc := range []struct {
			unixSocket, trusted bool
			forwarded, want     string
		}{
			{true, true, "192.0.2.9", "192.0.2.9"},
			{true, true, "198.51.100.1, 192.0.2.9, 10.0.0.1", "192.0.2.9"},
			{true, true, "192.0.2.9, unix:", "missing"},
			{true, true, "", "missing"},
			{true, false, "192.0.2.9", "missing"},
			{false, true, "192.0.2.9", "127.0.0.1"},
		} {
			config := membersRead()
			config.TrustUnixSockets = tc.trusted
			config.TrustedProxies = []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}
			call := start(app{config: config, routes: readRoute(), handle: clientIP, unixSocket: tc.unixSocket})
			_, got, err := call(0, "7", map[string]string{"X-User": "ann", "X-Forwarded-For": tc.forwarded})
			if got != tc.want || err != nil {
				t.Errorf("%+v: got %q, %v", tc, got, err)
			}
		}
	})
}

func TestIDWithASlash(t *testing.T) {
	checkedID := func(ctx context.Context) string {
		grant, _ := guard.From(ctx)
		return grant.Resource.ID
	}
	onEveryStack(t, func(t *testing.T, start func(app) client) {
		call := start(app{config: membersRead(), routes: readRoute(guard.ID(guard.ParamWithSlashes("value"))), handle: checkedID})
		for _, id := range []string{"app", "team/app", "a b/100%/%2F"} {
			if _, got, err := call(0, id, map[string]string{"X-User": "ann"}); got != id || err != nil {
				t.Errorf("sent %q, got %q, %v", id, got, err)
			}
		}
	})
}

func TestHangUpDuringTheLoaderIsNoOutage(t *testing.T) {
	for _, stack := range stacks {
		if stack.name == "fiber" || stack.name == "fiberv3" {
			continue // it does not tell a handler that the client has gone
		}
		t.Run(stack.name, func(t *testing.T) {
			var logged bytes.Buffer
			log := audit.ToLogger(slog.New(slog.NewJSONHandler(&logged, nil)), audit.Options{})
			hangUp, refused := make(chan struct{}), make(chan struct{})
			config := membersRead()
			config.OnRefusal = func(ctx context.Context, refusal guard.Refusal) {
				log.Refusal(ctx, refusal)
				close(refused)
			}
			load := guard.Load(func(ctx context.Context, _ guard.Ref) (authz.Resource, error) {
				close(hangUp)
				<-ctx.Done()
				return authz.Resource{}, errors.New("the driver's own words")
			})
			call := stack.start(t, app{config: config, routes: readRoute(idParam, load), hangUp: hangUp})
			if _, _, err := call(0, "7", map[string]string{"X-User": "ann"}); err == nil {
				t.Error("the client did not hang up")
			}
			<-refused

			type record struct {
				Level, Cause string
				Status       int
			}
			var got record
			noError(t, json.Unmarshal(logged.Bytes(), &got))
			if got != (record{Level: "INFO", Cause: "canceled", Status: 499}) {
				t.Errorf("logged %s", &logged)
			}
		})
	}
}
