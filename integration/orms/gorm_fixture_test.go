package orms_test

import (
	"context"
	"database/sql"
	"errors"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"
	"time"

	"gorm.io/datatypes"
	"gorm.io/gorm"

	"github.com/usher-authz/usher/contrib/gormfilter"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/policyfile"
	"github.com/usher-authz/usher/httpguard"
)

type Project struct {
	gorm.Model
	Org      string  `json:"-"`
	Archived bool    `json:"archived"`
	Issues   []Issue `json:"issues"`
	Blocks   []Block `json:"blocks" gorm:"polymorphic:Owner"`
}

// Issue has each kind of column and of association.
type Issue struct {
	gorm.Model
	Org      string         `json:"org"`
	Title    string         `json:"title"`
	AuthorID string         `json:"authorId" gorm:"column:written_by"`
	Type     string         `json:"type"`
	State    sql.NullString `json:"state"`
	Points   *int           `json:"points"`
	Weight   float64        `json:"weight"`
	Locked   bool           `json:"locked"`
	Due      *time.Time     `json:"due"`
	Place    Place          `json:"place" gorm:"embedded;embeddedPrefix:place_"`
	Meta     datatypes.JSON `json:"meta"`

	ProjectID *uint    `json:"projectId"`
	Project   *Project `json:"project"`
	ParentID  *uint    `json:"parentId"`
	Parent    *Issue   `json:"parent"`
	Review    *Review  `json:"review"`
	Shares    []Share  `json:"shares"`
	Blocks    []Block  `json:"blocks" gorm:"polymorphic:Owner"`
	Labels    []*Label `json:"labels" gorm:"many2many:issue_labels"`
}

type Place struct {
	City string `json:"city"`
}

type Review struct {
	ID      uint
	IssueID uint
	Passed  bool `json:"passed"`
}

type Share struct {
	gorm.Model
	IssueID *uint
	UserID  string `json:"userId"`
	Level   int    `json:"level"`
}

type Block struct {
	ID        uint
	OwnerID   uint
	OwnerType string
	UserID    string `json:"userId"`
}

type Label struct {
	ID   uint
	Name string `json:"name"`
}

// trackerPolicy lets a member read what is theirs or shared with them, and change what is theirs.
const trackerPolicy = `
version: 1
roles: {member: {}}
parents:
  issue: {project: projectId}
conditions:
  shared: "any(s in resource.shares: s.userId == subject.id)"
rules:
  - {effect: allow, roles: [member], actions: ["project:read"], when: resource.archived == false}
  - {effect: allow, roles: [member], actions: ["issue:create"]}
  - {effect: allow, roles: [member], actions: ["issue:read"], when: shared()}
  - {effect: allow, roles: [member], actions: ["issue:read", "issue:update", "issue:close", "issue:delete"], when: resource.authorId == subject.id}
  - {effect: deny, actions: ["issue:read", "issue:update", "issue:close", "issue:delete"], when: "any(b in resource.blocks: b.userId == subject.id)"}
`

var (
	ann = authz.Subject{ID: "ann", Roles: []authz.Role{{Name: "member", Tenant: "acme"}}}
	// readable and writable are the issues that trackerPolicy gives to ann.
	readable = []uint{1, 3, 6}
	writable = []uint{1, 6}
)

func trackerRows() ([]Project, []Issue) {
	projects := []Project{{Org: "acme"}, {Org: "acme", Archived: true}, {Org: "globex"}}
	return projects, []Issue{
		{Org: "acme", AuthorID: "ann", ProjectID: new(uint(1))},
		{Org: "acme", AuthorID: "bob", ProjectID: new(uint(1)), Shares: []Share{{UserID: "cy"}}},
		{Org: "acme", AuthorID: "bob", ProjectID: new(uint(1)), Shares: []Share{{UserID: "ann"}}},
		{Org: "globex", AuthorID: "ann", ProjectID: new(uint(3))},
		{Org: "acme", AuthorID: "ann", ProjectID: new(uint(1)), Blocks: []Block{{UserID: "ann"}}},
		{Org: "acme", AuthorID: "ann", ProjectID: new(uint(2))},
	}
}

// tracker is a database whose projects and issues are protected.
type tracker struct {
	db       *gorm.DB
	engine   *authz.Engine
	guard    *httpguard.Guard
	projects *gormfilter.Model[Project]
	issues   *gormfilter.Model[Issue]
}

func engineOf(t testing.TB, policy string) *authz.Engine {
	t.Helper()
	set, err := policyfile.Parse("policy.yaml", []byte(policy))
	must(t, err)
	engine, err := authz.New(set)
	must(t, err)
	return engine
}

func newEmptyTracker(t *testing.T, db *gorm.DB) tracker {
	engine := engineOf(t, trackerPolicy)
	projects, err := gormfilter.Protect[Project](db, engine, gormfilter.Config{Type: "project", Tenant: "Org", Read: "project:read"})
	must(t, err)
	issues, err := gormfilter.Protect[Issue](db, engine, gormfilter.Config{
		Type:   "issue",
		Tenant: "Org",
		Read:   "issue:read",
		Update: []string{"issue:update", "issue:close"},
	})
	must(t, err)
	ctx := t.Context()
	err = db.WithContext(gormfilter.Unfiltered(ctx)).AutoMigrate(&Project{}, &Issue{}, &Review{}, &Share{}, &Block{}, &Label{})
	must(t, err)
	return tracker{db: db, engine: engine, guard: guardForAnn(engine), projects: projects, issues: issues}
}

func guardForAnn(engine *authz.Engine) *httpguard.Guard {
	return httpguard.New(guard.Config{
		Engine:  engine,
		Subject: func(context.Context, guard.Call) (authz.Subject, error) { return ann, nil },
		Tenant:  func(context.Context, guard.Call) (string, error) { return "acme", nil },
	})
}

func onEachTracker(t *testing.T, test func(*testing.T, tracker)) {
	onEachDatabase(t, func(t *testing.T, db *gorm.DB) {
		tr := newEmptyTracker(t, db)
		projects, issues := trackerRows()
		must(t, tr.unfiltered(t).Create(&projects).Error)
		must(t, tr.unfiltered(t).Create(&issues).Error)
		test(t, tr)
	})
}

func (tr tracker) unfiltered(t *testing.T) *gorm.DB {
	return tr.db.WithContext(gormfilter.Unfiltered(t.Context()))
}

// serve sends a request through a guard. It returns the handler's context, or else nil.
func serve(ctx context.Context, middleware func(http.Handler) http.Handler) (granted context.Context, status int) {
	handler := http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { granted = r.Context() })
	response := httptest.NewRecorder()
	middleware(handler).ServeHTTP(response, httptest.NewRequestWithContext(ctx, http.MethodGet, "/", nil))
	return granted, response.Code
}

// granted returns the context of a handler behind a guard that lets ann through.
func (tr tracker) granted(t *testing.T, action, resourceType string, opts ...guard.Option) context.Context {
	t.Helper()
	ctx, status := serve(t.Context(), tr.guard.Require(action, resourceType, opts...))
	if ctx == nil {
		t.Fatalf("%s was refused with %d", action, status)
	}
	return ctx
}

func (tr tracker) onList(t *testing.T, action string) context.Context {
	return tr.granted(t, action, "issue", guard.List())
}

func (tr tracker) onIssue(t *testing.T, action, id string) context.Context {
	return tr.granted(t, action, "issue", withID(id), guard.LoadWithID(tr.issues.Load))
}

func withID(id string) guard.Option {
	return guard.ID(func(context.Context, guard.Call) (string, error) { return id, nil })
}

// rolledBack runs try in a transaction that leaves nothing behind.
func (tr tracker) rolledBack(ctx context.Context, try func(tx *gorm.DB)) {
	tx := tr.db.WithContext(ctx).Begin()
	defer tx.Rollback()
	try(tx)
}

// issuesWhere returns the ids of all issues that meet a condition, softly deleted ones too.
func issuesWhere(t *testing.T, tx *gorm.DB, condition string) []uint {
	t.Helper()
	var ids []uint
	all := tx.WithContext(gormfilter.Unfiltered(t.Context())).Unscoped().Model(&Issue{})
	must(t, all.Where(condition).Order("id").Pluck("id", &ids).Error)
	return ids
}

func idsOf(issues []Issue) []uint {
	var ids []uint
	for _, issue := range issues {
		ids = append(ids, issue.ID)
	}
	return ids
}

func wantIDs[ID uint | int64](t *testing.T, what string, got []ID, err error, want []ID) {
	t.Helper()
	slices.Sort(got)
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("%s: got %v and the error %v, want %v", what, got, err, want)
	}
}

func wantRefusal(t *testing.T, what string, err error) {
	t.Helper()
	if !errors.Is(err, gormfilter.ErrNotGranted) {
		t.Errorf("%s: got the error %v, want ErrNotGranted", what, err)
	}
}
