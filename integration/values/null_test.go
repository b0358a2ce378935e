package values

import (
	"database/sql"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"testing"

	entsql "entgo.io/ent/dialect/sql"
	"github.com/google/uuid"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/pgtype/zeronull"
	"github.com/oapi-codegen/nullable"
	"github.com/shopspring/decimal"
	"github.com/uptrace/bun"
	"google.golang.org/protobuf/types/known/structpb"
	"google.golang.org/protobuf/types/known/timestamppb"
	"google.golang.org/protobuf/types/known/wrapperspb"
	"gorm.io/datatypes"
	"gorm.io/gorm"
)

// optional is a team's own nullable type, which speaks only JSON.
type optional[T any] struct {
	held T
	set  bool
}

func (o optional[T]) MarshalJSON() ([]byte, error) {
	if !o.set {
		return []byte("null"), nil
	}
	return json.Marshal(o.held)
}

// parentID keeps "no parent" as -1.
type parentID int64

func (id parentID) Value() (driver.Value, error) {
	if id < 0 {
		return nil, nil
	}
	return int64(id), nil
}

func TestEverySpellingOfNullIsNull(t *testing.T) {
	expect(t, conditions{
		yes: []string{`resource.x is null`, `resource.x is defined`, `resource.x != 0`},
		no:  []string{`resource.x is not null`, `resource.x == ""`, `resource.x < 1`, `resource.x < env.now`},
	},
		sql.NullString{}, sql.NullTime{}, sql.NullInt64{}, sql.Null[uuid.UUID]{}, sql.Null[[]byte]{}, sql.RawBytes(nil), []byte(nil),
		pgtype.Text{}, pgtype.Numeric{}, pgtype.UUID{}, pgtype.Date{}, pgtype.Timestamptz{}, pgtype.Interval{}, pgtype.Hstore(nil),
		pgtype.Array[string]{}, pgtype.Range[pgtype.Int4]{}, pgtype.Multirange[pgtype.Range[pgtype.Int4]](nil),
		zeronull.Text(""), zeronull.Int8(0), zeronull.Float8(0), zeronull.UUID{}, zeronull.Timestamptz{},
		bun.NullTime{}, gorm.DeletedAt{}, entsql.NullString{}, entsql.NullTime{}, uuid.NullUUID{}, decimal.NullDecimal{},
		datatypes.JSON(nil), datatypes.JSON("null"), datatypes.JSONMap(nil), datatypes.JSONSlice[string](nil), datatypes.NullString{},
		datatypes.NewJSONType[*struct{}](nil), json.RawMessage(nil), json.RawMessage(" null "),
		nullable.NewNullNullable[string](), nullable.NewNullableWithValue(sql.NullString{}),
		(*timestamppb.Timestamp)(nil), (*wrapperspb.StringValue)(nil), structpb.NewNullValue(),
		optional[string]{}, parentID(-1),
	)
}

func TestANullableThatWasNotSentIsNotDefined(t *testing.T) {
	expect(t, conditions{no: []string{`resource.x is not null`, `resource.x is defined`, `resource.x == ""`}},
		nullable.Nullable[string](nil), nullable.Nullable[string]{})
}

// password keeps itself out of JSON.
type password string

func (password) MarshalJSON() ([]byte, error) { return []byte("null"), nil }

func TestWhatHoldsAValueIsNotNull(t *testing.T) {
	expect(t, conditions{yes: []string{`resource.x == "a"`, `resource.x.length == 1`}, no: []string{`resource.x is null`, `resource.x == "A"`}},
		sql.NullString{String: "a", Valid: true}, pgtype.Text{String: "a", Valid: true}, zeronull.Text("a"), datatypes.NewNull("a"),
		nullable.NewNullableWithValue("a"), wrapperspb.String("a"), structpb.NewStringValue("a"),
		optional[string]{"a", true}, password("a"), datatypes.JSON(`"a"`),
	)
	expect(t, conditions{yes: []string{`resource.x == 0`, `resource.x < 1`}, no: []string{`resource.x is null`}},
		sql.NullInt64{Valid: true}, pgtype.Int4{Valid: true}, nullable.NewNullableWithValue(0), wrapperspb.Int64(0),
		wrapperspb.Double(0), optional[int]{0, true}, parentID(0), decimal.Decimal{},
	)
	expect(t, conditions{yes: []string{`resource.x is not null`, `resource.x.length == 0`}},
		[]string(nil), []byte{}, pgtype.FlatArray[string](nil), pgtype.Array[string]{Valid: true}, wrapperspb.Bytes(nil), datatypes.JSON(`[]`),
	)
}

func TestListsInWrappers(t *testing.T) {
	expect(t, conditions{
		yes:    []string{`resource.x contains "a"`, `resource.x.0 == "a"`, `resource.x.length == 1`},
		no:     []string{`resource.x contains "b"`, `resource.x.1 is defined`},
		failed: []string{`resource.x.id is defined`},
	},
		sql.Null[[]string]{V: []string{"a"}, Valid: true}, nullable.NewNullableWithValue([]string{"a"}), datatypes.JSONSlice[string]{"a"},
		pgtype.Array[string]{Elements: []string{"a"}, Dims: []pgtype.ArrayDimension{{Length: 1}}, Valid: true},
		[]pgtype.Text{{String: "a", Valid: true}}, []*wrapperspb.StringValue{wrapperspb.String("a")},
		must(structpb.NewList([]any{"a"})), json.RawMessage(`["a"]`),
	)
	square := pgtype.Array[string]{Elements: []string{"a"}, Dims: []pgtype.ArrayDimension{{Length: 1}, {Length: 1}}, Valid: true}
	expect(t, conditions{failed: []string{`resource.x contains "a"`}}, square)
}

type settings struct {
	Public bool `json:"public"`
}

func TestDocumentsAreReadByTheirKeys(t *testing.T) {
	expect(t, conditions{
		yes:    []string{`resource.x.public == true`, `resource.x is not null`},
		no:     []string{`resource.x.typo is defined`},
		failed: []string{`resource.x.typo == true`, `resource.x == "a"`},
	},
		json.RawMessage(`{"public": true}`), datatypes.JSON(`{"public": true}`), datatypes.JSONMap{"public": true},
		datatypes.NewJSONType(settings{true}), nullable.NewNullableWithValue(settings{true}),
		must(structpb.NewStruct(map[string]any{"public": true})),
	)
	expect(t, conditions{failed: []string{`resource.x is not null`, `resource.x.public is defined`}}, json.RawMessage(`{"public": tr`))
}

// brokenColumn cannot say what it is.
type brokenColumn struct{ panics bool }

func (c brokenColumn) Value() (driver.Value, error) {
	if c.panics {
		panic("bug")
	}
	return nil, errors.New("not initialised")
}

func TestAMethodThatFailsFailsTheCondition(t *testing.T) {
	expect(t, conditions{failed: []string{`resource.x is null`, `resource.x is not null`, `resource.x != 1`}},
		brokenColumn{}, brokenColumn{panics: true}, &timestamppb.Timestamp{Nanos: -1})
}

// member and team point to each other, as an ORM's models do.
type (
	member struct{ Team *team }
	team   struct{ Members []*member }
)

func (m *member) MarshalJSON() ([]byte, error) {
	type plain member
	return json.Marshal((*plain)(m))
}

func TestAModelThatContainsItselfIsNotMarshalled(t *testing.T) {
	ann := &member{Team: &team{}}
	ann.Team.Members = []*member{ann}
	expect(t, conditions{yes: []string{`resource.x is not null`, `resource.x.Team.Members.length == 1`}}, ann)
}
