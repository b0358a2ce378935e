package delegation

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"encoding/json"
	"log/slog"
	"maps"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/usher-authz/usher/contrib/jwtauth"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/policyfile"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func noError(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// now is the time of every decision.
var now = time.Date(2030, time.March, 4, 12, 0, 0, 0, time.UTC)

func newEngine() *authz.Engine {
	policy := must(policyfile.Parse("policy.yaml", must(os.ReadFile("testdata/policy.yaml"))))
	return must(authz.New(policy, authz.WithClock(func() time.Time { return now }), authz.WithLogger(slog.New(slog.DiscardHandler))))
}

var people = must(directory.ParseFile("data.yaml", must(os.ReadFile("testdata/data.yaml"))))

var signingKey = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))

// issuerConfig accepts what newToken makes.
func issuerConfig() jwtauth.Config {
	return jwtauth.Config{Issuer: "https://id.test", Audience: "tracker", Algorithms: []string{"EdDSA"}, Key: signingKey.Public()}
}

// newToken returns a token for acme that has no roles.
func newToken(user, scope string, more jwt.MapClaims) string {
	claims := jwt.MapClaims{"iss": "https://id.test", "aud": "tracker", "sub": user, "org_id": "acme", "exp": time.Now().Add(time.Hour).Unix()}
	if scope != "" {
		claims["scope"] = scope
	}
	maps.Copy(claims, more)
	return must(jwt.NewWithClaims(jwt.SigningMethodEdDSA, claims).SignedString(signingKey))
}

var issues = map[string]authz.Resource{
	"1": {Tenant: "acme", Attrs: authz.Attrs{"projectId": "7", "author": "vic"}},
	"2": {Tenant: "acme", Attrs: authz.Attrs{"projectId": "8", "author": "olga"}},
	"3": {Tenant: "globex", Attrs: authz.Attrs{"projectId": "7", "author": "gus"}},
}

func loadIssue(_ context.Context, ref guard.Ref) (authz.Resource, error) {
	issue, ok := issues[ref.ID]
	if !ok {
		return authz.Resource{}, guard.ErrNotFound
	}
	return issue, nil
}

// verbs are the routes of every stack. Each needs "issue:VERB" on the issue that "value" names.
var verbs = []string{"read", "close", "delete", "approve"}

var theIssue = []guard.Option{guard.ID(guard.Param("value")), guard.Load(loadIssue), signIn}

// answer is what a client got, in HTTP's terms.
type answer struct {
	status    int
	challenge string
}

var (
	allowed   = answer{status: 200}
	forbidden = answer{status: 403}
	notFound  = answer{status: 404}
)

func lacks(scope string) answer {
	return answer{403, `Bearer error="insufficient_scope", scope="` + scope + `"`}
}

// client asks for a verb on an issue.
type client func(verb, id string, header map[string]string) answer

func bearer(token string) map[string]string {
	return map[string]string{"Authorization": "Bearer " + token}
}

// expect checks the answer to a request such as "read 1".
func (c client) expect(t *testing.T, header map[string]string, request string, want answer) {
	t.Helper()
	verb, id, _ := strings.Cut(request, " ")
	got := c(verb, id, header)
	if got != want {
		t.Errorf("%s: got %+v, want %+v", request, got, want)
	}
}

// auditFile collects an audit log.
type auditFile struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (f *auditFile) Write(data []byte) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.text.Write(data)
}

// expect checks the outcome, subject, actor and action of each record.
func (f *auditFile) expect(t *testing.T, want ...string) {
	t.Helper()
	var got []string
	for line := range bytes.Lines(f.text.Bytes()) {
		var record struct{ Outcome, Subject, Actor, Action string }
		noError(t, json.Unmarshal(line, &record))
		got = append(got, strings.Join([]string{record.Outcome, record.Subject, record.Actor, record.Action}, " "))
	}
	if strings.Join(got, "\n") != strings.Join(want, "\n") {
		t.Errorf("the audit log has %q, want %q", got, want)
	}
}
