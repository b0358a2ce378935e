package guardtest

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
)

// plainRequests are respelled. There is one for each route at least.
var plainRequests = []string{
	"GET /admin/users", "DELETE /admin/users/7", "GET /admin/files/a", "GET /admin/files/", "GET /api/getUserList", "GET /api/getSecrets",
	"GET /users", "POST /users", "GET /users.csv", "GET /users/me", "GET /users/@me", "GET /users/7", "DELETE /users/7", "GET /reports/",
	"GET /files/public/a", "GET /files/private/a", "GET /files/secret.txt", "GET /docs/1",
}

// rareSpellings look like an allowed path and may reach another route. Chance seldom makes them.
var rareSpellings = []string{
	"GET /users/%40me", "GET /users/%6De", "GET /users/ME", "GET /users/", "GET /users/me/", "GET /docs/1/", "GET /docs/1/2", "GET /files",
}

// testPathSpellings holds each odd spelling to the handler that really ran. The path that was
// judged must be one that this handler serves when it is spelled plainly, and the table
// must allow it. The reference is the route list and the table, written out as Go.
func testPathSpellings(t *testing.T, stack Stack) {
	const requests = 600
	for seed, table := range []struct {
		policy authz.PolicySet
		allows func(method, path string) bool
	}{{allowTable(), allowTableAllows}, {denyTable(), denyTableAllows}} {
		a := newPathApp(t, stack, table.policy).startPaths()
		random := rand.New(rand.NewPCG(uint64(seed), 1))
		served := 0
		lines := slices.Clone(rareSpellings)
		for range requests {
			lines = append(lines, respell(random, plainRequests[random.IntN(len(plainRequests))]))
		}
		for _, line := range lines {
			x := a.sendLine("vic", line)
			if x.handled == 0 {
				continue
			}
			served++
			if len(x.grants) != 1 || x.handled != 1 {
				t.Fatalf("%q: one handler must run, with a grant; these ran: %v", line, x.ran)
			}
			method, path := x.grants[0].Action, x.grants[0].Resource.Type
			if plainRouteOf(method, path) != x.ran[0] || !table.allows(method, path) {
				t.Errorf("%q was judged as %s %s, and ran the handler of %s", line, method, path, x.ran[0])
			}
		}
		a.check(served > 10, "some spellings must be served, or nothing was tested", served)
	}
}

func allowTableAllows(method, path string) bool {
	isListed := slices.Contains([]string{"/users", "/users/me", "/users/@me", "/reports/", "/api/getUserList"}, path)
	return method == http.MethodGet && (isListed || fits(path, "/docs/:id") || fits(path, "/files/public/*"))
}

func denyTableAllows(_, path string) bool {
	denied := []string{"/api/getSecrets", "/reports", "/users/@me", "/files/secret.txt", "/users.csv", "/users/7"}
	return !fits(path, "/admin/*") && !fits(path, "/files/private/*") && !slices.Contains(denied, strings.TrimSuffix(path, "/"))
}

// plainRouteOf returns the first of pathRoutes that takes a clean path letter for letter, or "".
func plainRouteOf(method, path string) string {
	isUnclean := func(part string) bool { return strings.Contains(path+"/", part) }
	if strings.Contains(path, "//") || slices.ContainsFunc([]string{"/./", "/../", `\`, "\x00", "\n"}, isUnclean) {
		return ""
	}
	for _, route := range pathRoutes {
		pattern, hasMethod := strings.CutPrefix(route, method+" ")
		if hasMethod && fits(path, pattern) {
			return route
		}
	}
	return ""
}

// fits knows patterns that end in :id or *.
func fits(path, pattern string) bool {
	if prefix, ok := strings.CutSuffix(pattern, "*"); ok {
		return strings.HasPrefix(path, prefix)
	}
	if prefix, ok := strings.CutSuffix(pattern, ":id"); ok {
		id, hasPrefix := strings.CutPrefix(path, prefix)
		return hasPrefix && id != "" && !strings.Contains(id, "/")
	}
	return path == pattern
}

// respell changes a request line in up to three ways.
func respell(random *rand.Rand, line string) string {
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	method, path, _ := strings.Cut(line, " ")
	for range 1 + random.IntN(3) {
		i := random.IntN(len(path))
		before, letter, after := path[:i], path[i:i+1], path[i+1:]
		switch random.IntN(8) {
		case 0:
			path = before + pick(strings.ToUpper(letter), strings.ToLower(letter)) + after
		case 1:
			path = before + fmt.Sprintf(pick("%%%02X", "%%%02x", "%%25%02X"), letter[0]) + after
		case 2:
			slash := max(strings.LastIndex(path[:i+1], "/"), 0)
			path = path[:slash] + pick("//", "/./", "/x/../", "/%2e/", "/x/%2E%2e/", "/..;/", ";x/", "%2F", `/\`, ".x/") + path[slash+1:]
		case 3:
			path += pick("/", "//", "/.", "/x/..", ".", ".json", ";x", "%00", "%0A", "%3F", "%3Fx", "%20", "%2F", "?x=/", "#x", "*", ":x")
		case 4:
			path = pick("/old", "/docs/..", "/files/public/../..", "/files/public/%2e%2e/%2e%2e", "/") + path
		case 5:
			path = "/" + strings.Trim(path, "/")
		case 6:
			path = pick(strings.ToUpper(path), strings.ToLower(path))
		default:
			method = pick(http.MethodHead, http.MethodHead, http.MethodGet, strings.ToLower(method))
		}
	}
	return method + " " + path
}
