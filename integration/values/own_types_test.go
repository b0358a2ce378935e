package values

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"math/big"
	"net"
	"testing"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/shopspring/decimal"
	"google.golang.org/grpc/binarylog/grpc_binarylog_v1"
	"gorm.io/datatypes"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/guard"
)

// option has the methods of samber/mo's Option, whose text is its JSON, quotes and all.
type option[T any] struct{ optional[T] }

func some[T any](held T) option[T] { return option[T]{optional[T]{held, true}} }

func (o option[T]) Get() (T, bool) { return o.held, o.set }

func (o option[T]) MarshalText() ([]byte, error) { return o.MarshalJSON() }

func TestAnOptionIsWhatItHolds(t *testing.T) {
	expect(t, conditions{yes: []string{`resource.x is null`}}, option[string]{})
	expect(t, conditions{yes: []string{`resource.x == "a"`}}, some("a"), some(some("a")))
	expect(t, conditions{yes: []string{`resource.x == subject.id`}}, some(uuid.MustParse(lowerID)))
	expect(t, conditions{yes: []string{`resource.x < 100`}}, some(decimal.RequireFromString("99.50")))
	expect(t, conditions{yes: []string{`resource.x contains "a"`}}, some([]string{"a"}))
	expect(t, conditions{yes: []string{`resource.x.public == true`}}, some(settings{true}))
}

// scaled is the Numeric of pgx v4: it has no method of a number, and writes 9950e-2.
type scaled struct {
	Int *big.Int
	Exp int32
}

func (s scaled) Value() (driver.Value, error) { return fmt.Sprintf("%ve%d", s.Int, s.Exp), nil }

type price struct{ amount decimal.Decimal }

func (p price) String() string { return p.amount.StringFixed(2) }

// nullAmount is text in a database. Only JSON says that it is a number.
type nullAmount struct{ sql.NullString }

func (a nullAmount) MarshalJSON() ([]byte, error) { return []byte(a.String), nil }

func TestATypeThatHoldsANumberAndSpellsOneIsOne(t *testing.T) {
	amount := decimal.RequireFromString("99.50")
	expect(t, conditions{yes: []string{`resource.x == 99.5`, `resource.x < 100`}},
		scaled{big.NewInt(9950), -2}, scaled{big.NewInt(995), -1}, price{amount}, optional[decimal.Decimal]{amount, true},
		nullAmount{sql.NullString{String: "99.50", Valid: true}})
}

// apiKey is masked in JSON.
type apiKey[T any] struct{ key T }

func (apiKey[T]) MarshalJSON() ([]byte, error) { return []byte(`"***"`), nil }

// sealed is stored in another form than it has in Go.
type sealed struct{ Plain string }

func (s sealed) Value() (driver.Value, error) {
	return base64.StdEncoding.EncodeToString([]byte(s.Plain)), nil
}

type email struct{ Local, Domain string }

func (e email) Value() (driver.Value, error) { return e.Local + "@" + e.Domain, nil }

func TestTextThatHidesWhatAStructHoldsDoesNotStandForIt(t *testing.T) {
	expect(t, conditions{yes: []string{`resource.x is not null`}, failed: []string{`resource.x == "secret"`, `resource.x == resource.x`}},
		apiKey[string]{"secret"}, apiKey[[]byte]{[]byte("secret")}, sealed{"secret"})
	expect(t, conditions{yes: []string{`resource.x == "ann@example.com"`}}, email{"ann", "example.com"})
}

// passwordHash is in the database, and keeps itself out of JSON.
type passwordHash struct{ hash string }

func (h passwordHash) Value() (driver.Value, error) { return h.hash, nil }

func (passwordHash) MarshalJSON() ([]byte, error) { return []byte("null"), nil }

// legalHold gets the methods of the part that it embeds.
type legalHold struct {
	sql.NullTime
	Reason string
}

// patch tells null from a key that was not sent.
type patch struct {
	sql.NullString
	Sent bool
}

func TestAStructThatShowsAValueIsNotNull(t *testing.T) {
	expect(t, conditions{yes: []string{`resource.x is not null`}}, passwordHash{"a"}, legalHold{Reason: "audit"})
	expect(t, conditions{yes: []string{`resource.x is null`}}, passwordHash{}, legalHold{}, patch{Sent: true})
}

// As null it would lie in no network, and pass a deny rule.
func TestAnAddressThatDidNotParseFails(t *testing.T) {
	expect(t, conditions{failed: []string{`resource.x in cidr "10.0.0.0/8"`}}, net.ParseIP("10.0.0.1, 10.0.0.2"))
}

// comment leads back to itself through an interface, as a polymorphic association does.
type comment struct{ Parent json.Marshaler }

func (c *comment) MarshalJSON() ([]byte, error) {
	type plain comment
	return json.Marshal((*plain)(c))
}

func TestAModelWithAnInterfaceIsNotMarshalled(t *testing.T) {
	first := &comment{}
	first.Parent = first
	expect(t, conditions{yes: []string{`resource.x is not null`}}, first)
}

type menu struct {
	Public bool   `json:"public"`
	Items  []menu `json:"items"`
}

// If its keys were only missing, a lenient deny rule would take them for null.
func TestAKeyOfADocumentThatIsNotMarshalledFails(t *testing.T) {
	expect(t, conditions{yes: []string{`resource.x is not null`}, failed: []string{`resource.x.public is defined`}},
		datatypes.NewJSONType(menu{Public: true}))
}

func TestTheMemberOfAOneofIsAField(t *testing.T) {
	entry := &grpc_binarylog_v1.GrpcLogEntry{
		Payload: &grpc_binarylog_v1.GrpcLogEntry_ClientHeader{ClientHeader: &grpc_binarylog_v1.ClientHeader{Authority: "a"}},
	}
	expect(t, conditions{
		yes: []string{`resource.x.client_header.authority == "a"`, `resource.x.Payload.ClientHeader.authority == "a"`},
		no:  []string{`resource.x.trailer is defined`},
	}, entry)
	expect(t, conditions{no: []string{`resource.x.client_header is defined`}}, &grpc_binarylog_v1.GrpcLogEntry{})

	// A directory copies the attributes, to put a token's among them.
	users := directory.Func(func(_ context.Context, id string) (authz.Subject, error) {
		return authz.Subject{ID: id, Attrs: entry}, nil
	})
	authenticate := func(context.Context, guard.Call) (authz.Subject, error) { return authz.Subject{ID: "ann"}, nil }
	subject := must(directory.ForGuardKeeping(users, authenticate, "scopes")(ctx, guard.Call{}))
	if got := outcomeOf(t, `subject.client_header.authority == "a"`, authz.Request{Subject: subject}); got != "true" {
		t.Errorf("through a directory the condition is %s", got)
	}
}

func TestATypeWithAValidFlagAllocatesOnlyForItsValue(t *testing.T) {
	engine := engineWith(t, authz.Allow("read").When(cond.MustParse(`resource.x < env.now or resource.x is null`)))
	for x, most := range map[*pgtype.Timestamptz]float64{{Valid: true}: 1, {}: 0} {
		req := authz.Request{Action: "read", Resource: authz.Resource{Attrs: authz.Attrs{"x": x}}}
		allocations := testing.AllocsPerRun(10, func() {
			if !engine.Check(ctx, req).Allowed {
				t.Error("denied")
			}
		})
		if allocations > most {
			t.Errorf("%v: %v allocations, want at most %v", *x, allocations, most)
		}
	}
}
