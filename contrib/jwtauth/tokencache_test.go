package jwtauth_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"

	"github.com/golang-jwt/jwt/v5"

	"github.com/usher-authz/usher/contrib/jwtauth"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

// hitCounter tells hits from misses. A token that is parsed again gives its id in new
// memory, and a cached one in the same.
type hitCounter struct {
	lastID map[string]string
	hits   int
}

func newHitCounter() *hitCounter { return &hitCounter{lastID: map[string]string{}} }

func (c *hitCounter) note(token string, subject authz.Subject) {
	if reflect.ValueOf(subject.ID).Pointer() == reflect.ValueOf(c.lastID[token]).Pointer() {
		c.hits++
	}
	c.lastID[token] = subject.ID
}

// hitsOf verifies valid tokens, and returns how many of them were hits.
func (c *hitCounter) hitsOf(auth *jwtauth.Verifier, tokens ...string) int {
	before := c.hits
	for _, token := range tokens {
		c.note(token, must(auth.Verify(context.Background(), token)))
	}
	return c.hits - before
}

func withCustom(cfg *jwtauth.Config) {
	cfg.Claims.Custom = func(context.Context, map[string]any, *authz.Subject) error { return nil }
}

// cheapConfig is for tests that need many tokens.
func cheapConfig(cacheBytes int) jwtauth.Config {
	return jwtauth.Config{Issuer: "https://id.test", Audience: "api", Algorithms: []string{"HS256"}, Secret: secret, TokenCacheBytes: cacheBytes}
}

func cheapToken(changes object) string {
	return sign(jwt.SigningMethodHS256, secret, nil, (&issuer{url: "https://id.test"}).claims(changes))
}

// cheapTokens returns tokens that are valid for an hour.
func cheapTokens(name string, count int) []string {
	tokens := make([]string, count)
	for n := range tokens {
		tokens[n] = cheapToken(object{"sub": fmt.Sprint(name, n), "exp": time.Now().Add(time.Hour).Unix()})
	}
	return tokens
}

func TestTheCacheIsOnUnlessDisabled(t *testing.T) {
	for name, tc := range map[string]struct {
		bytes    int
		padding  int
		disable  bool
		wantHits int
	}{
		"by default":                    {wantHits: 2},
		"disabled":                      {disable: true},
		"a token larger than the cache": {bytes: 16 << 10, padding: 16 << 10},
	} {
		cfg := cheapConfig(tc.bytes)
		cfg.DisableTokenCache = tc.disable
		token := cheapToken(object{"padding": strings.Repeat("x", tc.padding)})
		if hits := newHitCounter().hitsOf(must(jwtauth.New(cfg)), token, token, token); hits != tc.wantHits {
			t.Errorf("%s: %d hits, want %d", name, hits, tc.wantHits)
		}
	}
}

func TestMistakesInTheCacheSettings(t *testing.T) {
	both := cheapConfig(1 << 20)
	both.DisableTokenCache = true
	for name, tc := range map[string]struct {
		cfg  jwtauth.Config
		want string
	}{
		"negative":           {cheapConfig(-1), "set DisableTokenCache"},
		"meant as MiB":       {cheapConfig(64), "give it in bytes"},
		"meant as a count":   {cheapConfig(10_000), "give it in bytes"},
		"sized and disabled": {both, "only one of TokenCacheBytes"},
	} {
		if _, err := jwtauth.New(tc.cfg); err == nil || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("%s: got %v, want an error with %q", name, err, tc.want)
		}
	}
}

func TestAllocationsOfAHit(t *testing.T) {
	token := usualToken(1)
	for name, tc := range map[string]struct {
		change func(*jwtauth.Config)
		want   float64
	}{
		"two for Attrs and one for Roles": {func(*jwtauth.Config) {}, 3},
		"two more for a delegation":       {withDelegation, 5},
	} {
		cfg := usualConfig()
		tc.change(&cfg)
		auth := must(jwtauth.New(cfg))
		if got := testing.AllocsPerRun(100, func() { must(auth.Verify(t.Context(), token)) }); got > tc.want {
			t.Errorf("%s: got %v allocations", name, got)
		}
	}
}

func TestAHitDoesNotIndexResourceRolesAgain(t *testing.T) {
	cfg := cheapConfig(0)
	cfg.Claims.GlobalResourceRoles = []jwtauth.Claim{{"grants"}}
	auth := must(jwtauth.New(cfg))
	token := cheapToken(object{"grants": listOf(200, func(n int) any { return grant("owner", "project", n) })})
	if got := testing.AllocsPerRun(20, func() { must(auth.Verify(t.Context(), token)) }); got > 3 {
		t.Errorf("got %v allocations for 200 roles, want 3 at most", got)
	}
}

func grant(role any, resourceType string, id any) object {
	return object{"role": role, "resource": object{"type": resourceType, "id": id}}
}

func listOf(count int, item func(n int) any) []any {
	items := make([]any, count)
	for n := range items {
		items[n] = item(n)
	}
	return items
}

func TestEveryByteOfACachedTokenCounts(t *testing.T) {
	auth := must(jwtauth.New(cheapConfig(0)))
	token := cheapToken(nil)
	expect(t, auth, token, nil, "")
	for i := range token {
		changed := []byte(token)
		changed[i] ^= 1
		expect(t, auth, string(changed), guard.ErrUnauthenticated, "")
		expect(t, auth, token[:i], guard.ErrUnauthenticated, "")
	}
	for _, suffix := range []string{"\x00", ".", ".e30"} {
		expect(t, auth, token+suffix, guard.ErrUnauthenticated, "malformed")
	}
}

// On fiber a token is a view of a buffer, which the next request overwrites.
func TestTheCacheKeepsNoViewOfARequest(t *testing.T) {
	auth := must(jwtauth.New(cheapConfig(0)))
	buffer := []byte(cheapToken(nil))
	token := unsafe.String(&buffer[0], len(buffer))
	expect(t, auth, token, nil, "")
	buffer[strings.Index(token, ".")+1] ^= 1
	expect(t, auth, token, guard.ErrUnauthenticated, "")
}

func TestARefusalByCustomIsNotCached(t *testing.T) {
	cfg, counter, token := cheapConfig(0), newHitCounter(), cheapToken(nil)
	cfg.Claims.Custom = func(_ context.Context, _ map[string]any, subject *authz.Subject) error {
		counter.note(token, *subject)
		return errors.New("not today")
	}
	auth := must(jwtauth.New(cfg))
	expect(t, auth, token, guard.ErrUnauthenticated, "not today")
	expect(t, auth, token, guard.ErrUnauthenticated, "not today")
	if counter.hits != 0 {
		t.Error("the token was cached")
	}
}

func TestACachedTokenExpiresWhileItWaitsForKeys(t *testing.T) {
	inFakeTime(t, func(t *testing.T, idp *issuer, auth *jwtauth.Verifier) {
		token := idp.token(object{"exp": time.Now().Add(time.Hour).Unix()})
		expect(t, auth, token, nil, "")
		idp.answerWith(func(w http.ResponseWriter, r *http.Request) {
			time.Sleep(2 * time.Second)
			newIssuer(idp.url).ServeHTTP(w, r)
		})
		time.Sleep(time.Hour - time.Second)
		expect(t, auth, token, guard.ErrUnauthenticated, "expired")
	})
}

// Anyone can cause a fetch, with a key id that is made up.
func TestAFetchKeepsTheTokensOfKeysThatStay(t *testing.T) {
	inFakeTime(t, func(t *testing.T, idp *issuer, auth *jwtauth.Verifier) {
		counter, token := newHitCounter(), idp.token(nil)
		counter.hitsOf(auth, token)
		idp.publish(jwk("next", otherKey.Public(), nil), jwk("ec", ecKey.Public(), nil))
		time.Sleep(time.Minute)
		expect(t, auth, idp.tokenByOtherKey("made up"), guard.ErrUnauthenticated, "made up")
		if hits := counter.hitsOf(auth, token); hits != 1 || idp.fetchCount() != 2 {
			t.Errorf("got %d hits after %d fetches, want 1 after 2", hits, idp.fetchCount())
		}
	})
}

func TestACachedTokenWithoutAKeyIDLastsAsLongAsItsOwnKey(t *testing.T) {
	own, other := jwk("own", ecKey.Public(), nil), jwk("other", otherKey.Public(), nil)
	for name, tc := range map[string]struct {
		before, after []object
		want          error
	}{
		"its key was first, and goes":       {[]object{own, other}, []object{other}, guard.ErrUnauthenticated},
		"its key was last, and goes":        {[]object{other, own}, []object{other}, guard.ErrUnauthenticated},
		"its key stays, and the other goes": {[]object{other, own}, []object{own}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			inFakeTime(t, func(t *testing.T, idp *issuer, auth *jwtauth.Verifier) {
				token := sign(jwt.SigningMethodES256, ecKey, nil, idp.claims(nil))
				idp.publish(tc.before...)
				expect(t, auth, token, nil, "")
				idp.publish(tc.after...)
				time.Sleep(time.Hour)
				expect(t, auth, token, tc.want, "")
			})
		})
	}
}

// smallCache holds about 90 of the cheap tokens.
const smallCache = 140 << 10

func TestAFloodEvictsNoRegularToken(t *testing.T) {
	for name, send := range map[string]func(*testing.T, *jwtauth.Verifier, string){
		"valid": func(t *testing.T, auth *jwtauth.Verifier, token string) { expect(t, auth, token, nil, "") },
		"valid, each sent twice": func(t *testing.T, auth *jwtauth.Verifier, token string) {
			expect(t, auth, token, nil, "")
			expect(t, auth, token, nil, "")
		},
		"invalid": func(t *testing.T, auth *jwtauth.Verifier, token string) {
			expect(t, auth, token+"A", guard.ErrUnauthenticated, "")
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				auth, counter, regulars := must(jwtauth.New(cheapConfig(smallCache))), newHitCounter(), cheapTokens("regular", 50)
				counter.hitsOf(auth, regulars...)
				counter.hitsOf(auth, regulars...)
				for round := range 3 {
					for _, token := range cheapTokens(fmt.Sprint("flood", round, "-"), 600) {
						send(t, auth, token)
						time.Sleep(90 * time.Millisecond)
					}
					if hits := counter.hitsOf(auth, regulars...); hits != len(regulars) {
						t.Errorf("round %d: %d of %d regular tokens were hits", round, hits, len(regulars))
					}
				}
			})
		})
	}
}

func TestATokenBecomesRegularDuringAFlood(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		auth, counter, newcomer := must(jwtauth.New(cheapConfig(smallCache))), newHitCounter(), cheapToken(nil)
		counter.hitsOf(auth, cheapTokens("before", 300)...)
		for round := range 20 {
			counter.hitsOf(auth, newcomer)
			counter.hitsOf(auth, cheapTokens(fmt.Sprint("flood", round, "-"), 40)...)
		}
		if counter.hits != 19 {
			t.Errorf("got %d hits, want all but the first of 20", counter.hits)
		}
	})
}

func TestTokensThatWereRegularMakeWay(t *testing.T) {
	for name, tc := range map[string]struct{ lastUse, thenIdle time.Duration }{
		"when they fall idle":      {0, 2 * time.Minute},
		"when they expire":         {time.Hour - time.Second, time.Second},
		"when the clock goes back": {30 * time.Minute, -30 * time.Minute},
	} {
		t.Run(name, func(t *testing.T) {
			now := time.Now()
			cfg := cheapConfig(smallCache)
			cfg.Clock = func() time.Time { return now }
			auth, counter := must(jwtauth.New(cfg)), newHitCounter()
			expiry := now.Add(time.Hour).Unix()
			now = now.Add(tc.lastUse)
			var successors []string
			for n := range 200 {
				token := cheapToken(object{"sub": fmt.Sprint("old", n), "exp": expiry})
				counter.hitsOf(auth, token, token)
				successors = append(successors, cheapToken(object{"sub": fmt.Sprint("new", n)}))
			}
			now = now.Add(tc.thenIdle)
			counter.hitsOf(auth, successors[:50]...)
			if hits := counter.hitsOf(auth, successors[:50]...); hits != 50 {
				t.Errorf("%d of 50 new tokens were hits", hits)
			}
		})
	}
}

func TestRequestsAtOnceGetSubjectsOfTheirOwn(t *testing.T) {
	cfg := cheapConfig(16 << 10)
	cfg.Claims = richClaims()
	var tokens []string
	for n := range 12 {
		tokens = append(tokens, cheapToken(richBody(n)))
	}
	auth := must(jwtauth.New(cfg))
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			for i := range 200 {
				n := i / 2 % len(tokens)
				subject, err := auth.Verify(t.Context(), tokens[n])
				if err != nil || subject.ID != fmt.Sprint("user", n) || subject.Roles[0].Name != "clerk" {
					t.Errorf("token %d gave %+v and %v", n, subject, err)
					return
				}
				spoilSubject(subject)
			}
		})
	}
	wg.Wait()
}
