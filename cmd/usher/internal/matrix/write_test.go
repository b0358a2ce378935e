package matrix_test

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/cmd/usher/internal/matrix"
	"github.com/usher-authz/usher/core/authz"
)

func TestJSONIsWhatEncodingJSONWouldWrite(t *testing.T) {
	for _, set := range []authz.PolicySet{{}, authz.Rules(authz.Allow("a").To("r")), authz.Rules(authz.Allow("a", "b").To("r", "s"))} {
		p, err := access.New(set)
		if err != nil {
			t.Fatal(err)
		}
		m, err := matrix.New(p, matrix.Selection{})
		if err != nil {
			t.Fatal(err)
		}
		want, err := json.MarshalIndent(map[string]any{"roles": m.Roles, "rows": slices.AppendSeq([]matrix.Row{}, m.Rows())}, "", "  ")
		if err != nil {
			t.Fatal(err)
		}
		var got strings.Builder
		if err := m.WriteJSON(&got); err != nil || got.String() != string(want)+"\n" {
			t.Errorf("got %s (%v), want %s", got.String(), err, want)
		}
	}
}
