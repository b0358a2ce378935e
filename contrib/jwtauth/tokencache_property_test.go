package jwtauth_test

import (
	"context"
	"crypto/ecdsa"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/usher-authz/usher/contrib/jwtauth"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

var seeds = flag.Uint64("seeds", 24, "how many random histories to run through the token cache")

// A verifier with a cache and one without live through the same history. They must give
// the same subjects and errors, take as long, and fetch keys and call Custom as often.
func TestACachedVerifierAnswersAsAnUncachedOne(t *testing.T) {
	counter := newHitCounter()
	for seed := range *seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				h := newHistory(seed)
				for step := range 250 {
					h.change()
					h.request(t, step, counter)
				}
			})
		})
	}
	t.Logf("%d hits", counter.hits)
	if !t.Failed() && counter.hits < len(counter.lastID) {
		t.Errorf("only %d hits on %d tokens, so the cache was hardly tested", counter.hits, len(counter.lastID))
	}
}

// richClaims reads every kind of claim that richBody has.
func richClaims() jwtauth.Claims {
	return jwtauth.Claims{
		Tenant:        jwtauth.Claim{"org_id"},
		Roles:         []jwtauth.Claim{{"roles"}},
		ResourceRoles: []jwtauth.Claim{{"grants"}},
		Delegation:    &jwtauth.Delegation{},
		Attrs: map[string]jwtauth.Claim{
			"profile": {"profile"}, "scopes": {"scope"}, "acr": {"acr"}, "amr": {"amr"}, "auth_time": {"auth_time"},
		},
	}
}

func richBody(n int) object {
	return object{
		"sub": fmt.Sprint("user", n), "org_id": "acme", "roles": []string{"clerk", "viewer"},
		"grants": []any{grant("owner", "project", n)}, "scope": "read write", "act": object{"sub": "agent"},
		"acr": "gold", "amr": []string{"pwd", "otp"}, "auth_time": n,
		"profile": object{"teams": []any{object{"name": "sales", "tags": []any{}}}, "boss": nil},
	}
}

// spoilSubject changes all that a handler can reach.
func spoilSubject(subject authz.Subject) {
	clear(subject.Roles)
	spoilValue(subject.Attrs)
	if subject.ResourceRoles != nil {
		*subject.ResourceRoles = authz.ResourceRoles{}
	}
	if subject.Delegation != nil {
		clear(subject.Delegation.Scopes)
		*subject.Delegation = authz.Delegation{AnyScope: true}
	}
}

func spoilValue(value any) {
	switch value := value.(type) {
	case object:
		for _, field := range value {
			spoilValue(field)
		}
		value["spoiled"] = true
	case []any:
		for _, item := range value {
			spoilValue(item)
		}
		clear(value)
	case []string:
		clear(value)
	}
}

var (
	historyKeys   = []*ecdsa.PrivateKey{ecKey, otherKey}
	historyKeyIDs = []string{"a", "b"}
)

// history is one issuer, its tokens and a clock, as two verifiers meet them.
type history struct {
	random *rand.Rand
	leeway time.Duration
	skew   atomic.Int64 // of the verifiers' clock, as a time.Duration

	keyServer issuer
	isDown    atomic.Bool
	isBanned  bool // Custom refuses everyone
	tokens    []string
	edges     []time.Time // at which a token starts or stops being valid

	cached, uncached *side
}

// side is one verifier, with a key server of its own so that its fetches can be counted.
type side struct {
	idp         *issuer
	auth        *jwtauth.Verifier
	customCalls int
}

// outcome is all that can be seen of a request.
type outcome struct {
	subject              authz.Subject
	err                  string
	took                 time.Duration
	fetches, customCalls int
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func newHistory(seed uint64) *history {
	h := &history{random: rand.New(rand.NewPCG(seed, 0))}
	h.leeway = pick(h.random, 0, 1500*time.Millisecond, time.Minute)
	cfg := newIssuer("https://id.test/acme").config()
	cfg.Algorithms = []string{"ES256"}
	cfg.Claims = richClaims()
	cfg.Leeway = h.leeway
	cfg.Clock = h.now
	cfg.Refresh = pick(h.random, 20*time.Second, 2*time.Minute)
	cfg.Issuer = pick(h.random, cfg.Issuer, "https://id.test/{tenantid}")
	if seed%6 == 0 {
		cfg.Key = historyKeys[0].Public()
	} else {
		cfg.JWKSURL = "https://id.test/keys"
	}
	hasCustom := pick(h.random, false, true)

	cfg.DisableTokenCache = true
	h.uncached = h.newSide(cfg, hasCustom)
	cfg.DisableTokenCache = false
	cfg.TokenCacheBytes = pick(h.random, 0, 0, 24<<10)
	h.cached = h.newSide(cfg, hasCustom)

	h.publishKeys()
	h.issueToken()
	return h
}

func (h *history) now() time.Time { return time.Now().Add(time.Duration(h.skew.Load())) }

func (h *history) newSide(cfg jwtauth.Config, hasCustom bool) *side {
	s := &side{idp: newIssuer("")}
	s.idp.answerWith(func(w http.ResponseWriter, r *http.Request) {
		time.Sleep(time.Second) // so a fetch in the background ends after its request
		if h.isDown.Load() {
			outage(w, r)
			return
		}
		h.keyServer.ServeHTTP(w, r)
	})
	cfg.Client = &http.Client{Transport: s.idp}
	if hasCustom {
		cfg.Claims.Custom = func(_ context.Context, claims map[string]any, subject *authz.Subject) error {
			s.customCalls++
			subject.Type = fmt.Sprint(s.customCalls, claims)
			subject.Roles[0].Name += "!"
			spoilValue(claims)
			if h.isBanned {
				return guard.ErrForbidden
			}
			return nil
		}
	}
	s.auth = must(jwtauth.New(cfg))
	return s
}

// change makes one thing happen, or nothing.
func (h *history) change() {
	switch h.random.IntN(30) {
	case 0, 1:
		h.issueToken()
	case 2:
		h.publishKeys()
	case 3:
		h.isDown.Store(h.random.IntN(3) == 0)
	case 4:
		h.isBanned = h.random.IntN(4) == 0
	case 5, 6, 7:
		time.Sleep(pick(h.random, time.Second, 11*time.Second, 25*time.Second, 130*time.Second))
	case 8:
		h.skew.Add(-int64(pick(h.random, time.Second, time.Minute)))
	case 9, 10:
		edge := pick(h.random, h.edges...).Add(pick(h.random, -time.Nanosecond, 0, time.Nanosecond))
		h.skew.Store(int64(time.Until(edge)))
	case 11:
		h.skew.Store(0)
	}
}

// publishKeys may withdraw a key, replace it under its id, or reserve it for another tenant.
func (h *history) publishKeys() {
	var keys []object
	for i, id := range historyKeyIDs {
		key, extra := historyKeys[i], object{}
		switch h.random.IntN(10) {
		case 0:
			continue
		case 1:
			key = historyKeys[1-i]
		case 2:
			extra["issuer"] = "https://id.test/globex"
		}
		keys = append(keys, jwk(id, key.Public(), extra))
	}
	h.keyServer.publish(keys...)
}

// issueToken adds a token, and keeps the last few.
func (h *history) issueToken() {
	now := h.now().Truncate(time.Second)
	body := richBody(h.random.IntN(1000))
	body["iss"], body["aud"] = "https://id.test/acme", "api"
	body["iat"] = now.Unix() + pick[int64](h.random, 0, 3600)

	expiry := now.Add(pick(h.random, time.Minute, 10*time.Minute, time.Hour))
	body["exp"] = float64(expiry.Unix()) + pick(h.random, 0, 0.5)
	h.edges = append(h.edges, expiry.Add(h.leeway))
	if pick(h.random, false, true) {
		start := now.Add(pick(h.random, 0, 10*time.Second))
		body["nbf"] = start.Unix()
		h.edges = append(h.edges, start.Add(-h.leeway))
	}

	i := h.random.IntN(len(historyKeys))
	header := pick(h.random, object{"kid": historyKeyIDs[i]}, object{"kid": historyKeyIDs[i]}, nil)
	h.tokens = append(h.tokens, sign(jwt.SigningMethodES256, historyKeys[i], header, body))
	h.tokens = h.tokens[max(0, len(h.tokens)-4):]
	h.edges = h.edges[max(0, len(h.edges)-6):]
}

// request sends one token to both verifiers at the same moment.
func (h *history) request(t *testing.T, step int, counter *hitCounter) {
	token := pick(h.random, h.tokens...)
	if h.random.IntN(15) == 0 {
		changed := []byte(token)
		changed[h.random.IntN(len(changed))] ^= 1
		token = string(changed)
	}
	ctx, cancel := context.WithTimeout(t.Context(), pick(h.random, time.Minute, time.Minute, time.Millisecond))
	defer cancel()

	var got, want outcome
	var wg sync.WaitGroup
	fetchesBefore := h.cached.idp.fetchCount() + h.uncached.idp.fetchCount()
	wg.Go(func() { got = h.cached.verify(ctx, token) })
	wg.Go(func() { want = h.uncached.verify(ctx, token) })
	wg.Wait()
	synctest.Wait()
	got.fetches, want.fetches = h.cached.idp.fetchCount(), h.uncached.idp.fetchCount()
	if got.fetches+want.fetches > fetchesBefore {
		time.Sleep(2 * time.Second) // until the fetch has ended
	}

	if !reflect.DeepEqual(got, want) {
		t.Fatalf("step %d:\n  cached: %+v\nuncached: %+v", step, got, want)
	}
	if got.err == "" {
		counter.note(token, got.subject)
		spoilSubject(got.subject)
	}
}

func (s *side) verify(ctx context.Context, token string) outcome {
	start := time.Now()
	subject, err := s.auth.Verify(ctx, token)
	seen := outcome{subject: subject, took: time.Since(start), customCalls: s.customCalls}
	if err != nil {
		kinds := []error{guard.ErrUnauthenticated, guard.ErrForbidden, guard.ErrUnavailable}
		kind := slices.IndexFunc(kinds, func(kind error) bool { return errors.Is(err, kind) })
		seen.err = fmt.Sprint(kind, " ", err)
	}
	return seen
}
