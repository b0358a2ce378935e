package server_test

import (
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
