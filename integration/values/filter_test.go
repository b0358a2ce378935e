package values

import (
	"fmt"
	"math/big"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"
	"github.com/uptrace/bun"
	"google.golang.org/protobuf/types/descriptorpb"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

var spellings = []any{
	nil, bun.NullTime{}, uuid.MustParse(lowerID), lowerID, upperID, []uuid.UUID{uuid.MustParse(lowerID)}, []string{upperID},
	decimal.RequireFromString("99.5"), numeric("99.50"), 99.5, "99.5", numeric("99.500000000000000001"), big.NewInt(3), 3,
	descriptorpb.FieldDescriptorProto_LABEL_REPEATED, "LABEL_REPEATED",
	bun.NullTime{Time: now.Add(-time.Minute)}, now.Add(-time.Minute).Unix(), now.Add(-2 * time.Hour).Unix(), "2026-03-10", "1h",
}

// A filter carries the subject's values into its formula. It must then say what
// Check says, for every pair of spellings.
func TestAFilterKeepsWhatAValueMeans(t *testing.T) {
	for _, operator := range []string{"==", "<=", "in", "contains", "starts with", "within"} {
		for _, sides := range [][2]string{{"resource.x", "subject.x"}, {"subject.x", "resource.x"}} {
			when := cond.MustParse(fmt.Sprint(sides[0], " ", operator, " ", sides[1]))
			engine := engineWith(t, authz.Allow("if").When(when), authz.Allow("unless").ToAnyone(), authz.Deny("unless").When(when))
			for _, action := range []string{"if", "unless"} {
				for _, own := range spellings {
					compareFilter(t, engine, authz.Request{Action: action, Subject: authz.Subject{Attrs: authz.Attrs{"x": own}}})
				}
			}
		}
	}
}

func compareFilter(t *testing.T, engine *authz.Engine, req authz.Request) {
	t.Helper()
	filter, err := engine.Filter(ctx, req)
	if err != nil {
		t.Fatal(err)
	}
	for leaf := range filter.Cond().Leaves() {
		expectPlainLiteral(t, leaf.Value)
	}
	translated := engineWith(t, authz.Allow(req.Action).When(filter.Cond()))
	for _, x := range append(spellings, mixedID) {
		req.Resource.Attrs = authz.Attrs{"x": x}
		allowed := engine.Check(ctx, req).Allowed
		if filter.Match(ctx, req.Resource) != allowed {
			t.Errorf("%s: Check gives %v for %v on the %T %v, and the filter does not: %v", req.Action, allowed, req.Subject.Attrs, x, x, filter)
		}
		isMixedCase := fmt.Sprint(x) == mixedID // which plain literals cannot name
		if !allowed && !isMixedCase && translated.Check(ctx, req).Allowed {
			t.Errorf("%s: Check denies %v the %T %v, and Cond lists it: %v", req.Action, req.Subject.Attrs, x, x, filter)
		}
	}
}

// Users' translators know these types, and no others.
func expectPlainLiteral(t *testing.T, literal any) {
	t.Helper()
	switch v := literal.(type) {
	case nil, bool, string, cond.ID, cond.Ref, int64, uint64, float64, time.Time:
	case []any:
		for _, element := range v {
			expectPlainLiteral(t, element)
		}
	default:
		t.Errorf("Filter.Cond holds a %T", literal)
	}
}
