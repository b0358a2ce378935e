package gormfilter_test

import (
	"database/sql"
	"database/sql/driver"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"gorm.io/gorm"

	"github.com/usher-authz/usher/contrib/gormfilter"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/sqlfilter"
)

// secret is stored otherwise than it is read.
type secret string

func (s secret) Value() (driver.Value, error) { return strings.ToUpper(string(s)), nil }

type audited struct {
	Editor string `json:"editor"`
	Hidden int    `json:"count"`
}

type Extra struct{ Note string }

type Sample struct {
	ID        uint           `json:"id"`
	Audited   audited        `json:"audit" gorm:"embedded;embeddedPrefix:audit_"`
	*Extra                   // behind a pointer
	Org       sql.NullString `json:"-"`
	Type      string         `json:"type,omitempty"`
	Renamed   *int64         `json:"a key" gorm:"column:other"`
	Untagged  bool
	Ratio     float64         `json:"ratio"`
	Rounded   float32         `json:"rounded"`
	DeletedAt gorm.DeletedAt  `json:"deletedAt"`
	Due       *time.Time      `json:"due"`
	Secret    secret          `json:"secret"`
	Declared  secret          `json:"declared" usher:"text"`
	Skipped   string          `json:"skipped" gorm:"-"`
	WriteOnly string          `json:"writeOnly" gorm:"->:false;<-"`
	Meta      json.RawMessage `json:"meta" gorm:"type:jsonb"`
	Settings  map[string]any  `json:"settings" gorm:"serializer:json;type:jsonb"`
	InText    map[string]any  `json:"inText" gorm:"serializer:json"`
	Typed     Extra           `json:"typed" gorm:"serializer:json;type:jsonb"`
	Tags      []string        `json:"tags" gorm:"type:text[]"`
	Folders   []int64         `json:"folders" gorm:"type:bigint[]"`
}

func TestColumnsComeFromTheModel(t *testing.T) {
	samples := must(gormfilter.Protect[Sample](dryRun("postgres"), must(authz.New(authz.Rules())), gormfilter.Config{Type: "sample", Tenant: "org"}))
	want := sqlfilter.Columns{
		"id":           {Name: "id", Kind: sqlfilter.Integer},
		"tenant":       {Name: "org", Kind: sqlfilter.CollatedText},
		"attrs.id":     {Name: "id", Kind: sqlfilter.Integer},
		"attrs.type":   {Name: "type", Kind: sqlfilter.CollatedText},
		"audit.editor": {Name: "audit_editor", Kind: sqlfilter.CollatedText},
		"audit.count":  {Name: "audit_hidden", Kind: sqlfilter.Integer},
		`["a key"]`:    {Name: "other", Kind: sqlfilter.Integer},
		"Untagged":     {Name: "untagged", Kind: sqlfilter.Bool},
		"ratio":        {Name: "ratio", Kind: sqlfilter.Number},
		"deletedAt":    {Name: "deleted_at", Kind: sqlfilter.Time},
		"due":          {Name: "due", Kind: sqlfilter.Time},
		"declared":     {Name: "declared", Kind: sqlfilter.Text},
		"meta":         {Name: "meta", Kind: sqlfilter.JSON},
		"settings":     {Name: "settings", Kind: sqlfilter.JSON},
		"tags":         {Name: "tags", Kind: sqlfilter.TextArray},
		"folders":      {Name: "folders", Kind: sqlfilter.IntegerArray},
	}
	got := samples.Table().Columns
	if !maps.Equal(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}

type Left struct {
	Tie    string
	Tagged string `json:"Winner"`
	Deep   string `json:"name"`
}

type Right struct {
	Tie    string `gorm:"column:right_tie"`
	Winner string
}

type Clashing struct {
	ID uint
	Left
	Right
	Name string `json:"name"`
}

func TestNamesThatClashAreSettledAsInJSON(t *testing.T) {
	model := must(gormfilter.Protect[Clashing](dryRun("sqlite"), must(authz.New(authz.Rules())), gormfilter.Config{Type: "row", NoTenant: true}))
	// Each field holds the name of its column.
	row := Clashing{Left: Left{Tie: "tie", Tagged: "tagged", Deep: "deep"}, Right: Right{Tie: "right_tie", Winner: "winner"}, Name: "name"}
	want := map[string]any{}
	if err := json.Unmarshal(must(json.Marshal(model.Resource(row).Attrs)), &want); err != nil {
		t.Fatal(err)
	}
	want["id"], want["ID"] = "id", "id"
	got := map[string]any{}
	for key, column := range model.Table().Columns {
		got[key] = column.Name
	}
	if !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAssociationsFollowThePolicy(t *testing.T) {
	engine := must(authz.New(authz.Rules()))
	issues := must(gormfilter.Protect[Issue](dryRun("sqlite"), engine, gormfilter.Config{Type: "issue", Tenant: "Org"}))
	deny := authz.Deny("*").When(cond.MustParse(`any(b in resource.blocks: b.userId == subject.id)`))
	onProjects := deny
	onProjects.Resources = []string{"project"}
	for _, c := range []struct {
		rule authz.Rule
		want []string
	}{{deny, []string{"blocks"}}, {onProjects, nil}} {
		if err := engine.Replace(authz.Rules(c.rule)); err != nil {
			t.Fatal(err)
		}
		got := slices.Collect(maps.Keys(issues.Table().Relations))
		if !slices.Equal(got, c.want) {
			t.Errorf("a rule on %v: got %v, want %v", c.rule.Resources, got, c.want)
		}
	}
}

func TestANilListInAColumnIsNull(t *testing.T) {
	engine := must(authz.New(authz.Rules(authz.Allow("read").When(cond.MustParse(`resource.tags is null`)))))
	samples := must(gormfilter.Protect[Sample](dryRun("postgres"), engine, gormfilter.Config{Type: "sample", NoTenant: true}))
	for _, tags := range [][]string{nil, {}} {
		decision := engine.Check(t.Context(), authz.Request{Subject: ann, Action: "read", Resource: samples.Resource(Sample{Tags: tags})})
		if decision.Allowed != (tags == nil) {
			t.Errorf("%#v: allowed is %v", tags, decision.Allowed)
		}
	}
}

type (
	twoKeys struct {
		A, B int `gorm:"primaryKey"`
	}
	secretKey struct{ ID secret }
	badKind   struct {
		ID   int
		Name string `usher:"txet"`
	}
	withGetter struct{ ID int }
)

func (*withGetter) Attr(string) (any, bool) { return nil, false }

func protect[T any](db *gorm.DB, config gormfilter.Config) error {
	_, err := gormfilter.Protect[T](db, must(authz.New(authz.Rules())), config)
	return err
}

func TestProtectSaysWhatIsWrong(t *testing.T) {
	db := dryRun("sqlite")
	sound := gormfilter.Config{Type: "row", NoTenant: true}
	if err := protect[Block](db, sound); err != nil {
		t.Fatal(err)
	}
	for want, err := range map[string]error{
		"is nil":                   protect[Issue](nil, sound),
		"not a pointer":            protect[*Issue](db, sound),
		"needs a Type":             protect[Issue](db, gormfilter.Config{NoTenant: true}),
		"either a Tenant":          protect[Issue](db, gormfilter.Config{Type: "issue"}),
		"or NoTenant":              protect[Issue](db, gormfilter.Config{Type: "issue", Tenant: "Org", NoTenant: true}),
		`no field or column "Ogr"`: protect[Issue](db, gormfilter.Config{Type: "issue", Tenant: "Ogr"}),
		"must be one column":       protect[twoKeys](db, sound),
		"kind of ID is not known":  protect[secretKey](db, sound),
		`unknown kind "txet"`:      protect[badKind](db, sound),
		"Attr method":              protect[withGetter](db, sound),
		"already protected":        protect[Block](db, sound),
		"unknown dialect":          protect[Issue](dryRun("sqlserver"), sound),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got the error %v, want one with %q", err, want)
		}
	}
}
