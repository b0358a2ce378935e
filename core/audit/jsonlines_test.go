package audit_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf16"

	"github.com/usher-authz/usher/core/audit"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
)

// twins are a log from ToWriter, and one that makes the same lines the plain way: with
// slog's JSON handler, and then an escape for each character that is not printable.
type twins struct {
	fast, plain       *audit.Log
	fastOut, plainOut bytes.Buffer
}

func newTwins(opts audit.Options) *twins {
	withoutLevelAndMessage := func(_ []string, attr slog.Attr) slog.Attr {
		if attr.Key == slog.LevelKey || attr.Key == slog.MessageKey {
			return slog.Attr{}
		}
		return attr
	}
	w := new(twins)
	w.fast = audit.ToWriter(&w.fastOut, opts)
	w.plain = audit.ToLogger(slog.New(slog.NewJSONHandler(&w.plainOut, &slog.HandlerOptions{ReplaceAttr: withoutLevelAndMessage})), opts)
	return w
}

func (w *twins) lines(write func(*audit.Log)) (fast, plain string) {
	w.fastOut.Reset()
	w.plainOut.Reset()
	write(w.fast)
	write(w.plain)
	var printable strings.Builder
	for _, char := range w.plainOut.String() {
		if char == '\n' || unicode.IsPrint(char) {
			printable.WriteRune(char)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, char) {
			fmt.Fprintf(&printable, `\u%04x`, unit)
		}
	}
	return w.fastOut.String(), printable.String()
}

func (w *twins) compareDecision(t *testing.T, origin guard.Origin, event authz.Event) record {
	t.Helper()
	ctx := guard.WithOrigin(t.Context(), origin)
	fast, plain := w.lines(func(log *audit.Log) { log.Decision(ctx, event) })
	if fast != plain {
		t.Fatalf("got\n%s\nwant\n%s", fast, plain)
	}
	got := parse(t, fast)[0]
	expectText(t, got, "subject", event.Request.Subject.ID)
	expectText(t, got, "route", origin.Route())
	expectText(t, got, "reason", event.Decision.Reason())
	return got
}

func (w *twins) compareRefusal(t *testing.T, origin guard.Origin, refusal guard.Refusal) record {
	t.Helper()
	ctx := guard.WithOrigin(t.Context(), origin)
	fast, plain := w.lines(func(log *audit.Log) { log.Refusal(ctx, refusal) })
	// Each log reads the clock itself, so the first key differs.
	_, fastRest, _ := strings.Cut(fast, ",")
	_, plainRest, _ := strings.Cut(plain, ",")
	if fastRest != plainRest {
		t.Fatalf("got\n%s\nwant\n%s", fast, plain)
	}
	got := parse(t, fast)[0]
	expectText(t, got, "reason", fmt.Sprint(refusal.Err))
	return got
}

// expectText checks that a key holds text, cut to 2 KiB, as encoding/json carries it.
func expectText(t *testing.T, got record, key, text string) {
	t.Helper()
	if len(text) > 2048 {
		text = strings.ToValidUTF8(text[:2048], "") + "…"
	}
	var want any
	if text != "" {
		encoded, _ := json.Marshal(text)
		if err := json.Unmarshal(encoded, &want); err != nil {
			t.Fatal(err)
		}
	}
	if got[key] != want {
		t.Fatalf("%s is %q, want %q", key, got[key], want)
	}
}

var oddPieces = []string{
	"a", "invoice:read", " ", "\t", "\n", "\r", "\b", "\f", "\x00", "\x1b[2J", "\x7f", `"`, `\`, `\u0041`, "/", "<b>&'",
	"\u0085", "\u009b", "\u00a0", "\u00ad", "\u2028", "\u2029", "\u202e", "\ufeff", "\ufffd", "\U000e0041", "\U0010ffff",
	"é", "界", "😀", "\xff", "\xc3", "\xe7\x95", "\xed\xa0\x80",
}

type generator struct{ *rand.Rand }

func oneOf[T any](g generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func (g generator) text() string {
	var text strings.Builder
	if g.IntN(40) == 0 {
		text.WriteString(strings.Repeat("x", 2040+g.IntN(10))) // around the cut
	}
	for range g.IntN(5) {
		text.WriteString(oneOf(g, oddPieces...))
	}
	return text.String()
}

func (g generator) time() time.Time {
	zone := time.FixedZone("", g.IntN(86400)-43200)
	nanoseconds := oneOf(g, 0, 1, 120_000_000, 999_999_999, g.IntN(1e9))
	date := time.Date(oneOf(g, 0, 1, 1969, 2026, 9999), 2, 28+g.IntN(2), g.IntN(24), 59, g.IntN(60), nanoseconds, zone)
	return oneOf(g, date, date, time.Time{}, time.Unix(0, 0))
}

func (g generator) bag() any {
	ownJSON := json.RawMessage(`[ "` + g.text() + `" ]`) // not always valid
	return oneOf[any](g, nil, authz.Attrs{g.text(): g.text(), "amount": g.IntN(200)}, ownJSON, panicky{})
}

func (g generator) request() authz.Request {
	tenant := oneOf(g, "", "acme", g.text())
	req := authz.Request{
		Subject:  authz.Subject{ID: g.text(), Type: g.text(), Roles: []authz.Role{{Name: "clerk"}}, Attrs: g.bag()},
		Action:   oneOf(g, "read", "write", "list", "move", "copy", g.text()),
		Resource: authz.Resource{Type: oneOf(g, "invoice", g.text()), ID: g.text(), Tenant: oneOf(g, tenant, tenant, g.text()), Attrs: g.bag()},
		Tenant:   tenant,
		Env:      g.bag(),
		Related:  oneOf(g, nil, authz.Attrs{"folder": g.text()}),
	}
	if g.IntN(4) == 0 {
		req.Subject.Delegation = &authz.Delegation{Scopes: []string{"read"}, AnyTenant: true, AnyResource: true, Actor: oneOf(g, "bot", g.text())}
	}
	if g.IntN(4) == 0 {
		role := authz.ResourceRole{Name: "clerk", Resource: authz.ResourceRef{Type: "invoice", ID: "7"}}
		req.Subject.ResourceRoles, _ = authz.NewResourceRoles(role) // the list of keys shows that it worked
	}
	return req
}

// engine gives the same ids to rules that decide differently from one call to the next.
func (g generator) engine(t *testing.T) *authz.Engine {
	t.Helper()
	either := oneOf(g, authz.Allow, authz.Deny)
	engine, err := authz.New(authz.PolicySet{
		Default: oneOf(g, authz.EffectAllow, authz.EffectDeny),
		Policies: []authz.Policy{
			{ID: oneOf(g, "billing", `b"é\`), Rules: []authz.Rule{
				either("read").To("clerk").Named(oneOf(g, "first", `<"界">`)),
				either("write").To("clerk").Named("small").When(cond.MustParse("resource.amount < 100")),
			}},
			{ID: "strict", OtherwiseDeny: true, Targets: authz.Targets{Actions: []string{"list", "move"}}, Algorithm: authz.OnlyOneApplicable, Rules: []authz.Rule{
				authz.Allow("move").To("clerk").Named("one"), authz.Allow("move").To("clerk").Named("two"), authz.Allow("list").To("admin"),
			}},
		},
	}, authz.WithLogger(slog.New(slog.DiscardHandler)))
	if err != nil {
		t.Fatal(err)
	}
	return engine
}

func TestLinesAreThoseOfThePlainWay(t *testing.T) {
	logs := []*twins{newTwins(audit.Options{}), newTwins(audit.Options{Attributes: true})}
	seen := map[string]bool{}
	for seed := range uint64(50) {
		g := generator{rand.New(rand.NewPCG(seed, 0))}
		engine := g.engine(t)
		for range 20 {
			req, took := g.request(), time.Duration(oneOf(g, 0, -1, g.Int64N(1e12)))
			origin := guard.Origin{Method: oneOf(g, "GET", g.text()), Pattern: g.text(), RequestID: g.text()}
			event := authz.Event{
				Request: req, Decision: engine.Check(context.Background(), req), Kind: authz.EventKind(g.IntN(3)), Time: g.time(), Duration: took,
			}
			refusal := guard.Refusal{
				Status: 400 + g.IntN(200), Code: guard.Code(g.text()), Fields: oneOf(g, nil, nil, []string{g.text()}), Request: req,
				Err: oneOf(g, nil, authz.ErrDenied, errors.New(g.text()), error((*authz.DeniedError)(nil))), Revision: g.text(), Duration: took,
			}
			w := oneOf(g, logs...)
			for _, got := range []record{w.compareDecision(t, origin, event), w.compareRefusal(t, origin, refusal)} {
				for key := range got {
					seen[key] = true
				}
			}
		}
	}
	for _, key := range strings.Fields(`time outcome subject subject_type delegated actor tenant action resource resource_id
		resource_tenant route request_id kind cause fields status policy rule reason revision duration_ns
		roles resource_roles delegation subject_attrs resource_attrs env related env_omitted`) {
		if !seen[key] {
			t.Errorf("no record had the key %s", key)
		}
	}
}

func FuzzLinesAreThoseOfThePlainWay(f *testing.F) {
	for i, piece := range oddPieces {
		f.Add(piece, oddPieces[len(oddPieces)-1-i], int64(i)<<57)
	}
	f.Fuzz(func(t *testing.T, text, other string, number int64) {
		w := newTwins(audit.Options{Attributes: true})
		origin := guard.Origin{Method: other, Pattern: text, RequestID: text}
		req := authz.Request{Subject: authz.Subject{ID: text, Attrs: authz.Attrs{other: text}}, Action: other, Env: json.RawMessage(text)}
		w.compareDecision(t, origin, authz.Event{Request: req, Time: time.Unix(0, number), Duration: time.Duration(number)})
		w.compareRefusal(t, origin, guard.Refusal{Request: req, Err: errors.New(text), Fields: []string{other}})
	})
}

func TestTheBytesOfALine(t *testing.T) {
	var out bytes.Buffer
	req := request()
	req.Subject.Delegation = &authz.Delegation{AnyScope: true, AnyTenant: true, AnyResource: true, Actor: "bot"}
	req.Resource.ID = "<\b\n\x7f\xff\ufffd\u2028é\U000e0041"
	req.Tenant = "globex"
	ctx := guard.WithOrigin(t.Context(), guard.Origin{Method: "GET", Pattern: "/invoices/:id", RequestID: "r1"})
	audit.ToWriter(&out, audit.Options{}).Decision(ctx, authz.Event{Request: req, Time: time.Unix(1768469400, 120e6), Duration: 1800})

	const want = `{"time":"2026-01-15T09:30:00.12Z","outcome":"deny","subject":"ana","subject_type":"user","delegated":true,"actor":"bot",` +
		`"tenant":"globex","action":"read","resource":"invoice","resource_id":"<\u0008\n\u007f\ufffd` + "\ufffd" + `\u2028é\udb40\udc41",` +
		`"resource_tenant":"acme","route":"GET /invoices/:id","request_id":"r1","kind":"check","cause":"none",` +
		`"reason":"denied: nothing was decided","duration_ns":1800}` + "\n"
	if out.String() != want {
		t.Errorf("got\n%swant\n%s", &out, want)
	}
}

func TestAYearWithoutFourDigitsLeavesTheLineValid(t *testing.T) {
	for year, want := range map[int]string{-1: "-0001-01-01T00:00:00Z", 10000: "10000-01-01T00:00:00Z"} {
		var out bytes.Buffer
		audit.ToWriter(&out, audit.Options{}).Decision(t.Context(), authz.Event{Time: time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC)})
		expectText(t, parse(t, out.String())[0], "time", want)
	}
}

type keepingHandler struct {
	slog.Handler
	kept []slog.Record
}

func (h *keepingHandler) Handle(_ context.Context, r slog.Record) error {
	h.kept = append(h.kept, r)
	return nil
}

func TestAHandlerMayKeepItsRecords(t *testing.T) {
	var out bytes.Buffer
	handler := &keepingHandler{Handler: slog.NewJSONHandler(&out, nil)}
	log := audit.ToLogger(slog.New(handler), audit.Options{Attributes: true})
	for _, text := range []string{"first", "later", "later", "later"} {
		log.Decision(t.Context(), authz.Event{Request: authz.Request{Action: text, Env: authz.Attrs{"k": text}}})
	}
	if err := handler.Handler.Handle(t.Context(), handler.kept[0]); err != nil || strings.Count(out.String(), "first") != 2 {
		t.Errorf("the record changed after it was handled (%v):\n%s", err, &out)
	}
}
