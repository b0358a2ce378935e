package server_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/usher-authz/usher/server"
)

func TestFilterSpellsTimesAsTheDatabaseReadsThem(t *testing.T) {
	c := serve(t, server.Config{Engine: engineOf(allowWhen(`resource.due > "2030-06-01T14:00:00.5+02:00"`))})
	for dialect, want := range map[string]string{"mysql": "2030-06-01 12:00:00.5", "postgres": "2030-06-01T12:00:00.5Z"} {
		answer := c.post(t, "/v1/filter", `{"action":"read","resource":{"type":"invoice"},"noTenant":true,"dialect":"`+dialect+`"}`)
		args := decode[struct{ Args []any }](t, answer).Args
		same(t, args[len(args)-1], any(want))
	}
}

func TestFilterTakesRelatedTables(t *testing.T) {
	c := serve(t, server.Config{Engine: engineOf(allowWhen(`any(s in resource.shares: s.level > 1 and resource.locked == false)`))})
	const request = `{"action":"read","resource":{"type":"doc"},"noTenant":true,"dialect":"postgres"`
	const shares = `"table":"shares","on":{"id":"share_id"},"through":{"table":"links","on":{"doc_id":"id"}},"columns":{"level":{"name":"level","kind":"integer"}}`
	described := func(relation string) string {
		return request + `,"table":"docs","relations":{"shares":{` + relation + `}}}`
	}

	got := decode[struct {
		SQL  string
		Args []any
	}](t, c.post(t, "/v1/filter", described(shares+`,"where":{"deleted_at":null,"version":2}`)))
	same(t, got.SQL, "EXISTS (SELECT 1 FROM links AS usher_1, shares AS usher_2 WHERE usher_1.doc_id = docs.id AND usher_2.id = usher_1.share_id"+
		" AND usher_2.deleted_at IS NULL AND usher_2.version = $1 AND usher_2.level > $2::bigint AND docs.locked = FALSE)")
	same(t, got.Args, []any{2.0, 1.0})

	for _, test := range []struct {
		body, mention string
		status        int
	}{
		{request + `}`, "need a list", http.StatusUnprocessableEntity},
		{described(`"table":"shares","on":{"a":"b"}`), "s.level", http.StatusUnprocessableEntity},
		{request + `,"relations":{"shares":{` + shares + `}}}`, "relations need it", http.StatusBadRequest},
		{`{"action":"read","table":"docs"}`, "needs a dialect", http.StatusBadRequest},
		{described(shares + `,"were":{}`), "were", http.StatusBadRequest},
		{described(`"table":"shares","on":{}`), "no On", http.StatusBadRequest},
		{described(shares + `,"where":{"a":[1]}`), "the value must be", http.StatusBadRequest},
		{described(shares + `,"where":{"a":"` + strings.Repeat("x", 129) + `"}`), "128 bytes", http.StatusBadRequest},
		{described(shares + `,"where":{"a":1,"b":1,"c":1,"d":1,"e":1,"f":1,"g":1,"h":1,"i":1}`), "at most 8", http.StatusBadRequest},
	} {
		answer := c.post(t, "/v1/filter", test.body)
		if answer.status != test.status || !strings.Contains(answer.body, test.mention) {
			t.Errorf("%s: got %d %s; want %d about %s", test.body, answer.status, answer.body, test.status, test.mention)
		}
	}
}
