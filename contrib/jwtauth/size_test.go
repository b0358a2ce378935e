package jwtauth_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/usher-authz/usher/contrib/jwtauth"
)

func liveHeap() int {
	runtime.GC()
	runtime.GC() // a sync.Pool is emptied in two steps
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func nested(depth int, wrap func(inner any) any) (value any) {
	for range depth {
		value = wrap(value)
	}
	return value
}

func objectOf(count int) object {
	fields := object{}
	for n := range count {
		fields[fmt.Sprint(n)] = n
	}
	return fields
}

func TestTheCacheStaysWithinItsBytes(t *testing.T) {
	const limit = 1 << 20
	x := jwtauth.Claim{"x"}
	asAttr := jwtauth.Claims{Attrs: map[string]jwtauth.Claim{"x": x}}
	asRoles := jwtauth.Claims{GlobalRoles: []jwtauth.Claim{x}, Split: []jwtauth.Split{{Claim: x, At: ","}}}
	asGrants := jwtauth.Claims{GlobalResourceRoles: []jwtauth.Claim{x}}
	asScopes := jwtauth.Claims{Delegation: &jwtauth.Delegation{Scopes: x}}
	manyAttrs := jwtauth.Claims{Attrs: map[string]jwtauth.Claim{}}
	for name := range objectOf(120) {
		manyAttrs.Attrs[name] = jwtauth.Claim{name}
	}
	forCustom := cheapConfig(0)
	withCustom(&forCustom)

	for name, tc := range map[string]struct {
		claims jwtauth.Claims
		value  any
		tokens int // enough to fill the cache
	}{
		"a small token":        {asAttr, "sales", 1500},
		"long text":            {asAttr, strings.Repeat("x", 20_000), 60},
		"many numbers":         {asAttr, listOf(2100, func(n int) any { return n }), 20},
		"many empty objects":   {asAttr, listOf(2100, func(int) any { return object{} }), 20},
		"a wide object":        {asAttr, objectOf(900), 20},
		"deep objects":         {asAttr, nested(1000, func(inner any) any { return object{"a": inner} }), 10},
		"deep lists":           {asAttr, nested(900, func(inner any) any { return []any{inner} }), 40},
		"claims for Custom":    {forCustom.Claims, listOf(100, func(int) any { return objectOf(9) }), 20},
		"absent attributes":    {manyAttrs, nil, 200},
		"many roles":           {asRoles, strings.Repeat("a,", 2100), 20},
		"a role in much space": {asRoles, "role" + strings.Repeat(" ", 20_000), 80},
		"many scopes":          {asScopes, strings.Repeat("a ", 2100), 40},
		"roles on resources": {asGrants, listOf(65, func(n int) any {
			return grant(fmt.Sprint("role", n), "project", fmt.Sprintf("ABCDEF00-0000-4000-8000-%012d", n))
		}), 40},
		"roles on many types":     {asGrants, listOf(65, func(n int) any { return grant("owner", fmt.Sprint("type", n), n) }), 40},
		"many roles on a long id": {asGrants, []any{grant(listOf(100, func(n int) any { return n }), "project", strings.Repeat("x", 200))}, 40},
	} {
		t.Run(name, func(t *testing.T) {
			cfg := cheapConfig(limit)
			cfg.Claims = tc.claims
			auth := must(jwtauth.New(cfg))
			before := liveHeap()
			for n := range tc.tokens {
				expect(t, auth, cheapToken(object{"jti": n, "x": tc.value}), nil, "")
			}
			held := liveHeap() - before
			runtime.KeepAlive(auth)
			t.Logf("%d%% of the limit", 100*held/limit)
			if held > limit || held < limit/10 {
				t.Errorf("the cache holds %d bytes, want at most %d and at least a tenth of that", held, limit)
			}
		})
	}
}

func TestNewTokensClearOutExpiredOnes(t *testing.T) {
	now := time.Now()
	cfg := cheapConfig(0)
	cfg.Clock = func() time.Time { return now }
	cfg.Claims.Attrs = map[string]jwtauth.Claim{"x": {"x"}}
	auth := must(jwtauth.New(cfg))
	before := liveHeap()
	for n := range 100 {
		expect(t, auth, cheapToken(object{"jti": n, "x": strings.Repeat("x", 10_000), "exp": now.Unix() + 60}), nil, "")
	}
	full := liveHeap() - before
	now = now.Add(time.Minute)
	for n := range 10 {
		expect(t, auth, cheapToken(object{"jti": n}), nil, "")
	}
	if left := liveHeap() - before; left > full/4 {
		t.Errorf("%d of %d bytes are still held", left, full)
	}
	runtime.KeepAlive(auth)
}
