package cli_test

import (
	"strings"
	"testing"

	"github.com/usher-authz/usher/cmd/usher/internal/clitest"
)

func TestDataTellsSubjectsApartByType(t *testing.T) {
	t.Parallel()
	dir := clitest.Folder(t, map[string]string{
		"policy.yaml": servedPolicy,
		"data.yaml":   `subjects: [{id: "1"}, {id: "1", type: service, roles: [viewer]}]`,
	})
	for _, test := range []struct {
		args, stdin, want string
		code              int
	}{
		{"check --subject 1 --action read --set subject.type=service", "", "", 0},
		{"check --subject 1 --action read --set subject.type=user", "", "", 1},
		{"check --subject 1 --action read --set subject.type=device", "", `has the type "user", not "device"`, 1},
		{"check --subject 1 --action read", "", "give subject.type", 2},
		{"eval", `{"subject":{"id":"1","type":"service"},"action":"read"}`, `"allowed":true`, 0},
		{"eval", `{"subject":{"id":"1"},"action":"read"}`, "give subject.type", 2},
		{"filter --dialect postgres", `{"subject":{"id":"1"},"action":"read"}`, "give subject.type", 2},
	} {
		r := clitest.Command{Dir: dir, Stdin: test.stdin}.Run(t, append(strings.Fields(test.args), servedFiles...)...)
		if r.Code != test.code || !strings.Contains(r.Stdout+r.Stderr, test.want) {
			t.Errorf("want exit %d and %q, got\n%v", test.code, test.want, r)
		}
	}
}
