package gormfilter_test

import (
	"database/sql/driver"
	"strings"
	"testing"

	"github.com/usher-authz/usher/contrib/gormfilter"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

func TestASharedModelNeedsIDsThatDoNotRepeat(t *testing.T) {
	type Template struct {
		Org string `gorm:"primaryKey"`
		ID  string `gorm:"primaryKey"`
	}
	config := gormfilter.Config{Type: "template", Tenant: "Org", Shared: true}
	_, err := gormfilter.Protect[Template](dryRun("postgres"), must(authz.New(authz.Rules())), config)
	if err == nil || !strings.Contains(err.Error(), "with Shared its primary key") {
		t.Errorf("got %v", err)
	}
}

// slug is text that its driver gets as bytes.
type slug string

func (s slug) Value() (driver.Value, error) { return []byte(s), nil }

func TestAKeyThatIsStoredAsBytesIsItsText(t *testing.T) {
	type Page struct {
		ID slug `usher:"text"`
	}
	config := gormfilter.Config{Type: "page", NoTenant: true}
	pages := must(gormfilter.Protect[Page](dryRun("postgres"), must(authz.New(authz.Rules())), config))
	if got := pages.Resource(Page{ID: "ab"}).ID; got != "ab" {
		t.Errorf("the id is %q", got)
	}
}

func TestADenySeesAnEmbeddedStructThatHasANameButIsNotExported(t *testing.T) {
	type Memo struct {
		ID      uint
		audited `json:"audit"`
	}
	set := authz.Rules(authz.Allow("read").ToAnyone(), authz.Deny("read").When(cond.Eq("resource.audit.editor", "eve")))
	set.Policies[0].Lenient = true
	engine := must(authz.New(set))
	memos := must(gormfilter.Protect[Memo](dryRun("postgres"), engine, gormfilter.Config{Type: "memo", NoTenant: true}))
	resource := memos.Resource(Memo{ID: 1, audited: audited{Editor: "eve"}})
	if decision := engine.Check(t.Context(), authz.Request{Action: "read", Resource: resource}); decision.Allowed {
		t.Error(decision)
	}
}
