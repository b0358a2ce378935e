package values

import (
	"database/sql"
	"database/sql/driver"
	"fmt"
	"math/big"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/pgtype/zeronull"
	"github.com/oapi-codegen/nullable"
	"github.com/oapi-codegen/runtime/types"
	"github.com/shopspring/decimal"
	"github.com/uptrace/bun"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/known/durationpb"
	"google.golang.org/protobuf/types/known/structpb"
	"google.golang.org/protobuf/types/known/timestamppb"
	"google.golang.org/protobuf/types/known/wrapperspb"
	"gorm.io/datatypes"
	"gorm.io/gorm"

	"github.com/usher-authz/usher/core/authz"
)

func numeric(text string) pgtype.Numeric {
	var n pgtype.Numeric
	if err := n.Scan(text); err != nil {
		panic(err)
	}
	return n
}

func TestDecimalsAreExactNumbers(t *testing.T) {
	amount := decimal.RequireFromString("99.50")
	amounts := []any{
		amount, decimal.NewNullDecimal(amount), nullable.NewNullableWithValue(amount), sql.Null[decimal.Decimal]{V: amount, Valid: true},
		numeric("99.50"), numeric("99.5"), big.NewRat(199, 2), big.NewFloat(99.5),
	}
	expect(t, conditions{
		yes:    []string{`resource.x <= 10000`, `resource.x > 99`, `resource.x == 99.5`, `resource.x in [1, 99.5]`, `resource.x < 99.50000001`},
		no:     []string{`resource.x > 99.5`, `resource.x == 99`, `resource.x == "other"`, `resource.x == subject.id`},
		failed: []string{`resource.x < "100"`, `resource.x == true`, `resource.x < env.now`},
	}, amounts...)
	for _, a := range amounts {
		for _, b := range amounts {
			req := authz.Request{Resource: authz.Resource{Attrs: authz.Attrs{"a": a, "b": b}}}
			if got := outcomeOf(t, `resource.a == resource.b`, req); got != "true" {
				t.Errorf("a %T and a %T of 99.5: == is %s", a, b, got)
			}
		}
	}

	expect(t, conditions{yes: []string{`resource.x == 0.1`, `resource.x <= 0.1`, `resource.x >= 0.1`}}, decimal.New(1, -1), big.NewRat(1, 10))
	expect(t, conditions{yes: []string{`resource.x > 10000`, `resource.x != 10000`}}, numeric("10000.000000000000000001"))
	expect(t, conditions{yes: []string{`resource.x > 18446744073709551615`, `resource.x == "18446744073709551616"`}},
		new(big.Int).Lsh(big.NewInt(1), 64))
	expect(t, conditions{yes: []string{`resource.x > 1e300`}}, numeric("Infinity"), new(big.Float).SetInf(false))
	expect(t, conditions{failed: []string{`resource.x > 1`, `resource.x != 1`, `resource.x == resource.x`}}, numeric("NaN"))
}

func TestANumberStillComparesAsItsText(t *testing.T) {
	expect(t, conditions{
		yes: []string{`resource.x == "99.50"`, `resource.x in ["99.50"]`, `resource.x starts with "99."`, `resource.x.length == 5`},
		no:  []string{`resource.x == "99.5"`},
	}, numeric("99.50"))
	expect(t, conditions{yes: []string{`resource.x == id("42")`, `resource.x == 42`}, no: []string{`resource.x == id("042")`}},
		big.NewInt(42), decimal.NewFromInt(42), numeric("42.00"))
}

// orderCode is text that happens to be digits.
type orderCode struct{ digits string }

func (c orderCode) MarshalText() ([]byte, error) { return []byte(c.digits), nil }

// cents holds one number and prints another.
type cents int64

func (c cents) MarshalText() ([]byte, error) { return fmt.Appendf(nil, "%d.%02d", c/100, c%100), nil }

func TestTextThatLooksLikeANumberIsNone(t *testing.T) {
	expect(t, conditions{yes: []string{`resource.x == "99.50"`}, failed: []string{`resource.x <= 10000`, `resource.x == 99.5`}},
		"99.50", sql.NullString{String: "99.50", Valid: true}, orderCode{"99.50"}, cents(9950), optional[string]{"99.50", true})
}

type createdAt time.Time

func TestTimes(t *testing.T) {
	then := now.Add(-time.Hour).In(time.FixedZone("", 2*60*60))
	expect(t, conditions{
		yes: []string{`resource.x < env.now`, `resource.x within 2h`, `resource.x == "2026-03-10T11:00:00Z"`, `resource.x > "2026-03-10"`},
		no:  []string{`resource.x within 59m`, `resource.x == "2026-03-10T13:00:00Z"`, `resource.x is null`},
	},
		createdAt(then), bun.NullTime{Time: then}, gorm.DeletedAt{Time: then, Valid: true}, zeronull.Timestamptz(then),
		pgtype.Timestamptz{Time: then, Valid: true}, timestamppb.New(then), nullable.NewNullableWithValue(then),
	)
	day := time.Date(2045, 1, 1, 0, 0, 0, 0, time.UTC)
	expect(t, conditions{yes: []string{`resource.x == "2045-01-01"`, `resource.x == time("2045-01-01T00:00:00Z")`, `resource.x > env.now`}},
		pgtype.Date{Time: day, Valid: true}, datatypes.Date(day), types.Date{Time: day},
		types.Date{Time: time.Date(2045, 1, 1, 9, 30, 0, 0, time.FixedZone("", -7*60*60))},
	)
	expect(t, conditions{yes: []string{`resource.x > "9999-12-31"`, `resource.x == "infinity"`}, no: []string{`resource.x within 1d`}},
		pgtype.Timestamptz{InfinityModifier: pgtype.Infinity, Valid: true}, pgtype.Date{InfinityModifier: pgtype.Infinity, Valid: true})
	expect(t, conditions{yes: []string{`resource.x < "0001-01-01"`}}, pgtype.Timestamp{InfinityModifier: pgtype.NegativeInfinity, Valid: true})
}

type userID struct{ uuid.UUID }

func TestAUUIDEqualsItsTextInEitherCase(t *testing.T) {
	id := uuid.MustParse(lowerID)
	expect(t, conditions{
		yes: []string{`resource.x == subject.id`, `resource.x == "` + lowerID + `"`, `resource.x in ["` + mixedID + `"]`},
		no:  []string{`resource.x != subject.id`, `resource.x == "admin"`, `resource.x == "` + uuid.Nil.String() + `"`},
	},
		id, userID{id}, uuid.NullUUID{UUID: id, Valid: true}, pgtype.UUID{Bytes: id, Valid: true}, zeronull.UUID(id),
		datatypes.UUID(id), datatypes.BinUUID(id), nullable.NewNullableWithValue(id), sql.Null[uuid.UUID]{V: id, Valid: true},
	)
	expect(t, conditions{yes: []string{`resource.x contains subject.id`}}, []uuid.UUID{id}, uuid.UUIDs{id})
	expect(t, conditions{no: []string{`resource.x == subject.id`}},
		lowerID, sql.NullString{String: lowerID, Valid: true}, optional[string]{lowerID, true}, orderCode{lowerID})
}

// plan is kept by name in a database.
type plan int

func (p plan) Value() (driver.Value, error) { return []string{"free", "team"}[p], nil }

func TestAnEnumEqualsItsNameAndItsNumber(t *testing.T) {
	label := descriptorpb.FieldDescriptorProto_LABEL_REPEATED
	expect(t, conditions{
		yes: []string{`resource.x == 3`, `resource.x > 2`, `resource.x == "LABEL_REPEATED"`, `resource.x in ["LABEL_REPEATED"]`, `resource.x == id("3")`},
		no:  []string{`resource.x == "LABEL_OPTIONAL"`, `resource.x == "3"`},
	}, label)
	expect(t, conditions{yes: []string{`resource.x == 1`, `resource.x == "team"`}, no: []string{`resource.x == "free"`}}, plan(1))
	expect(t, conditions{yes: []string{`resource.x == 5`}, failed: []string{`resource.x == "5ns"`}}, time.Duration(5), durationpb.New(5))
}

func TestAPathGoesIntoTheGoValueFirst(t *testing.T) {
	expect(t, conditions{yes: []string{`resource.x.seconds == 7`}, failed: []string{`resource.x.typo == 7`}},
		&timestamppb.Timestamp{Seconds: 7}, &durationpb.Duration{Seconds: 7})
	expect(t, conditions{yes: []string{`resource.x.value == true`, `resource.x == true`}}, wrapperspb.Bool(true))
	expect(t, conditions{yes: []string{`resource.x.fields.a is defined`}}, must(structpb.NewStruct(map[string]any{"a": 1})))
	expect(t, conditions{yes: []string{`resource.x.length == 0`}}, []byte(nil), datatypes.JSONSlice[string](nil))
	expect(t, conditions{yes: []string{`resource.x.Host == "example.com"`}}, datatypes.URL{Scheme: "https", Host: "example.com"})
	expect(t, conditions{yes: []string{`resource.x.Valid == false`}}, pgtype.Array[string]{}, pgtype.Range[pgtype.Int4]{})
}

func TestAMessageIsABagOfAttributes(t *testing.T) {
	for when, attrs := range map[string]any{
		`resource.type_name == "a" and resource.label == "LABEL_REQUIRED"`: &descriptorpb.FieldDescriptorProto{
			TypeName: new("a"), Label: descriptorpb.FieldDescriptorProto_LABEL_REQUIRED.Enum(),
		},
		`resource.owner.level == 2`: must(structpb.NewStruct(map[string]any{"owner": map[string]any{"level": 2}})),
	} {
		if got := outcomeOf(t, when, authz.Request{Resource: authz.Resource{Attrs: attrs}}); got != "true" {
			t.Errorf("%s is %s on a %T", when, got, attrs)
		}
	}
}
