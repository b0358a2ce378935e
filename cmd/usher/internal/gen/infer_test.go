package gen

import (
	"testing"

	"github.com/usher-authz/usher/core/authz"
)

// A field of the wrong type would make its comparison fail on every request.
func TestAnUnknownOperatorTakesAnyKind(t *testing.T) {
	c := comparison{op: "new", left: &attribute{}, right: &attribute{kind: authz.KindInteger}}
	c.infer()
	if c.left.kind != authz.KindAny {
		t.Errorf("the left side is a %q", c.left.kind)
	}
}
