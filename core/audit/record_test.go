package audit_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"

	"github.com/usher-authz/usher/core/audit"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
)

type record = map[string]any

func newEngine(t testing.TB, log *audit.Log) *authz.Engine {
	t.Helper()
	engine, err := authz.New(authz.Rules(
		authz.Allow("read").To("clerk").Named("small").When(cond.MustParse("resource.amount < 100"))))
	if err != nil {
		t.Fatal(err)
	}
	engine.OnDecision(log.Decision)
	return engine
}

func request() authz.Request {
	return authz.Request{
		Subject:  authz.Subject{ID: "ana", Type: "user", Roles: []authz.Role{{Name: "clerk", Tenant: "acme"}}, Attrs: authz.Attrs{"ssn": "secret"}},
		Action:   "read",
		Resource: authz.Resource{Type: "invoice", ID: "7", Tenant: "acme", Attrs: authz.Attrs{"amount": 5}},
	}
}

func parse(t *testing.T, lines string) (records []record) {
	t.Helper()
	for line := range strings.Lines(lines) {
		var r record
		if err := json.Unmarshal([]byte(line), &r); err != nil {
			t.Fatalf("line %q: %v", line, err)
		}
		records = append(records, r)
	}
	return records
}

// logged returns the one record that a check of req leaves.
func logged(t *testing.T, opts audit.Options, req authz.Request) (record, string) {
	t.Helper()
	var out bytes.Buffer
	newEngine(t, audit.ToWriter(&out, opts)).Check(t.Context(), req)
	records := parse(t, out.String())
	if len(records) != 1 {
		t.Fatalf("got %d records, want 1:\n%s", len(records), &out)
	}
	return records[0], out.String()
}

func TestDecisionRecord(t *testing.T) {
	var out bytes.Buffer
	log := audit.ToWriter(&out, audit.Options{})
	engine := newEngine(t, log)
	var event authz.Event
	engine.OnDecision(func(_ context.Context, e authz.Event) { event = e })
	engine.Check(guard.WithOrigin(t.Context(), guard.Origin{Method: "GET", Pattern: "/invoices/:id", RequestID: "r1"}), request())

	want := []record{{
		"time": event.Time.UTC().Format(time.RFC3339Nano), "outcome": "allow", "subject": "ana", "subject_type": "user", "tenant": "acme",
		"action": "read", "resource": "invoice", "resource_id": "7", "route": "GET /invoices/:id", "request_id": "r1",
		"kind": "check", "cause": "rule", "policy": "default", "rule": "small", "reason": `allowed by rule "small" in policy "default"`,
		"revision": engine.Revision(), "duration_ns": float64(event.Duration),
	}}
	if diff := cmp.Diff(want, parse(t, out.String())); diff != "" {
		t.Error(diff)
	}
}

func TestRefusalRecord(t *testing.T) {
	var out bytes.Buffer
	log := audit.ToLogger(slog.New(slog.NewJSONHandler(&out, nil)), audit.Options{})
	log.Refusal(t.Context(), guard.Refusal{Status: 403, Code: guard.CodeForbidden, Decided: true})
	log.Refusal(t.Context(), guard.Refusal{
		Status: 500, Code: guard.CodeInternal, Err: errors.New("loader: no database"), Revision: "abc", Duration: 5,
		Request: authz.Request{Subject: authz.Subject{ID: "ana"}, Action: "read"},
	})
	got := parse(t, out.String())
	delete(got[0], "time")
	want := []record{{
		"level": "ERROR", "msg": "authorization", "outcome": "refuse", "subject": "ana", "action": "read",
		"cause": "internal", "status": 500.0, "reason": "loader: no database", "revision": "abc", "duration_ns": 5.0,
	}}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("want only the refusal that the engine has not reported:\n%s", diff)
	}
}

func TestEachDenialIsWrittenAsOneDeny(t *testing.T) {
	var out bytes.Buffer
	log := audit.ToWriter(&out, audit.Options{})
	engine := newEngine(t, log)
	refuse := func(err error) {
		log.Refusal(t.Context(), guard.Refusal{Status: 403, Code: guard.CodeForbidden, Err: err})
	}

	clerk := request()
	refuse(engine.CheckRoleChange(authz.Subject{ID: "bo"}, authz.RoleChange{Give: clerk.Subject}))
	clerk.Action = "write"
	refuse(&authz.DeniedError{Decision: engine.Check(t.Context(), clerk)}) // the engine has written its denial
	refuse(guard.ErrForbidden)

	var got []any
	for _, r := range parse(t, out.String()) {
		got = append(got, r["outcome"], r["cause"])
	}
	want := []any{"deny", "forbidden", "deny", "default", "refuse", "forbidden", "refuse", "forbidden"}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestAnotherTenantsResourceIsNamed(t *testing.T) {
	req := request()
	req.Tenant = "globex"
	got, line := logged(t, audit.Options{}, req)
	if got["outcome"] != "deny" || got["cause"] != "tenant_mismatch" || got["tenant"] != "globex" || got["resource_tenant"] != "acme" {
		t.Error(line)
	}
}

func TestAttributesOnlyOnRequest(t *testing.T) {
	req := request()
	req.Resource.Attrs, req.Env = authz.Attrs{"amount": "secret"}, authz.Attrs{"ip": "secret"}
	if _, line := logged(t, audit.Options{}, req); strings.Contains(line, "secret") || !strings.Contains(line, "failed") {
		t.Errorf("want a failed condition and no value: %s", line)
	}
	const want = `"roles":[{"role":"clerk","tenant":"acme"}],"subject_attrs":{"ssn":"secret"},"resource_attrs":{"amount":"secret"},"env":{"ip":"secret"}}`
	if _, line := logged(t, audit.Options{Attributes: true}, req); !strings.HasSuffix(line, want+"\n") {
		t.Errorf("got %s, want it to end with %s", line, want)
	}
}

type panicky struct{}

func (panicky) MarshalJSON() ([]byte, error) { panic("boom") }

func TestAnOddValueNeverCostsTheRecord(t *testing.T) {
	req := request()
	req.Subject.ID = strings.Repeat("界", 1<<16)
	req.Subject.Attrs, req.Env, req.Related = panicky{}, authz.Attrs{"f": func() {}}, authz.Attrs{"big": req.Subject.ID}
	got, line := logged(t, audit.Options{Attributes: true}, req)
	for key, want := range map[string]string{
		"outcome": "allow", "subject": "界…", "subject_attrs_omitted": "boom", "env_omitted": "unsupported type", "related_omitted": "over the limit",
	} {
		if text, _ := got[key].(string); !strings.Contains(text, want) {
			t.Errorf("%s is %.80q, want %q in it", key, text, want)
		}
	}
	if len(line) > 4096 {
		t.Errorf("the line has %d bytes", len(line))
	}
}

func FuzzTextStaysText(f *testing.F) {
	for _, seed := range []string{"a\n{\"outcome\":\"allow\"}\r", "\x1b[2J\u009b31m\x7f", "\u202eadmin\u2028\U000e0041", "\xff\x00", "Zoë 界"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		req := request()
		req.Subject.ID, req.Subject.Attrs = text, authz.Attrs{text: text}
		got, line := logged(t, audit.Options{Attributes: true}, req)
		if strings.ContainsFunc(strings.TrimSuffix(line, "\n"), func(r rune) bool { return !unicode.IsPrint(r) }) || !utf8.ValidString(line) {
			t.Errorf("not printable: %q", line)
		}
		if text != "" && len(text) <= 2048 && utf8.ValidString(text) && got["subject"] != text {
			t.Errorf("%q came back as %q", text, got["subject"])
		}
	})
}

func BenchmarkLog(b *testing.B) {
	for name, opts := range map[string]audit.Options{"direct": {}, "buffered": {Buffer: 4096}} {
		b.Run(name, func(b *testing.B) {
			log := audit.ToWriter(io.Discard, opts)
			engine, req := newEngine(b, log), request()
			b.ReportAllocs()
			for b.Loop() {
				engine.Check(b.Context(), req)
			}
			if err := log.Close(); err != nil {
				b.Fatal(err)
			}
		})
	}
}

func TestDelegationIsRecorded(t *testing.T) {
	req := request()
	req.Subject.Delegation = &authz.Delegation{Scopes: []string{"read"}, Tenant: "acme", AnyResource: true, Actor: "support-9"}
	got, line := logged(t, audit.Options{}, req)
	if got["outcome"] != "allow" || got["subject"] != "ana" || got["actor"] != "support-9" || got["delegated"] != true || got["delegation"] != nil {
		t.Errorf("want the subject and its actor: %s", line)
	}

	req.Subject.Delegation.Scopes = []string{"list"}
	got, line = logged(t, audit.Options{}, req)
	want := record{"scopes": []any{"list"}, "tenant": "acme", "actor": "support-9"}
	if got["cause"] != "delegation_scope" || !cmp.Equal(got["delegation"], want) {
		t.Errorf("want the limits that denied: %s", line)
	}
}

func TestRolesOnResourcesAreAttributes(t *testing.T) {
	held, err := authz.NewResourceRoles(authz.ResourceRole{Name: "clerk", Tenant: "acme", Resource: authz.ResourceRef{Type: "invoice", ID: "7"}})
	if err != nil {
		t.Fatal(err)
	}
	req := request()
	req.Subject.ResourceRoles = held
	const want = `"resource_roles":[{"role":"clerk","tenant":"acme","resource":{"type":"invoice","id":"7"}}]`
	if _, line := logged(t, audit.Options{Attributes: true}, req); !strings.Contains(line, want) {
		t.Errorf("got %s, want %s in it", line, want)
	}
}
