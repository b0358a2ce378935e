package gormfilter_test

import (
	"context"
	"errors"
	"fmt"

	"gorm.io/gorm"
	"gorm.io/gorm/logger"
	"gorm.io/gorm/utils/tests"

	"github.com/usher-authz/usher/contrib/gormfilter"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/sqlfilter"
)

type Issue struct {
	ID     uint    `json:"id"`
	Org    string  `json:"org"`
	Locked bool    `json:"locked"`
	Blocks []Block `json:"blocks"`
}

type Block struct {
	ID      uint
	IssueID uint
	UserID  string `json:"userId"`
}

var ann = authz.Subject{ID: "ann", Roles: []authz.Role{{Name: "member", Tenant: "acme"}}}

// namedDialector writes SQL for a database that is not there.
type namedDialector struct {
	tests.DummyDialector
	name string
}

func (d namedDialector) Name() string { return d.name }

func dryRun(dialect string) *gorm.DB {
	return must(gorm.Open(namedDialector{name: dialect}, &gorm.Config{DryRun: true, SkipDefaultTransaction: true, Logger: logger.Discard}))
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func Example() {
	db := dryRun("sqlite")
	engine := must(authz.New(authz.Rules(authz.Allow("issue:read").To("member").When(cond.Eq("resource.locked", false)))))
	must(gormfilter.Protect[Issue](db, engine, gormfilter.Config{Type: "issue", NoTenant: true}))

	// Behind a guard, the request's own context has the grant.
	request := authz.Request{Subject: ann, Action: "issue:read", Resource: authz.Resource{Type: "issue"}, Tenant: "acme"}
	ctx := must(gormfilter.Authorize(context.Background(), engine, request))

	query := db.WithContext(ctx).Where("id = 1").Or("id = 2").Find(&[]Issue{})
	fmt.Println(query.Statement.SQL.String())

	err := db.WithContext(ctx).Delete(&Issue{}, 1).Error
	fmt.Println("a read grant refuses a delete:", errors.Is(err, gormfilter.ErrNotGranted))
	// Output:
	// SELECT * FROM `issues` WHERE (`issues`.`locked` IN (0, 1) AND `issues`.`locked` = 0) AND (id = 1 OR id = 2)
	// a read grant refuses a delete: true
}

func ExampleUnfiltered() {
	db := dryRun("sqlite")
	must(gormfilter.Protect[Issue](db, must(authz.New(authz.Rules())), gormfilter.Config{Type: "issue", Tenant: "Org"}))

	ctx := context.Background()
	fmt.Println(errors.Is(db.WithContext(ctx).Find(&[]Issue{}).Error, gormfilter.ErrNotGranted))
	fmt.Println(db.WithContext(gormfilter.Unfiltered(ctx)).Find(&[]Issue{}).Statement.SQL.String())
	// Output:
	// true
	// SELECT * FROM `issues`
}

func ExampleModel_Resource() {
	engine := must(authz.New(authz.Rules(
		authz.Allow("issue:read").To("member"),
		authz.Deny("issue:read").When(cond.MustParse(`any(b in resource.blocks: b.userId == subject.id)`)),
	)))
	issues := must(gormfilter.Protect[Issue](dryRun("sqlite"), engine, gormfilter.Config{Type: "issue", Tenant: "Org"}))

	preloaded := Issue{ID: 7, Org: "acme", Blocks: []Block{}}
	notPreloaded := Issue{ID: 7, Org: "acme"}
	for _, issue := range []Issue{preloaded, notPreloaded} {
		decision := engine.Check(context.Background(), authz.Request{Subject: ann, Action: "issue:read", Resource: issues.Resource(issue)})
		fmt.Println(decision.Allowed, errors.Is(decision.Err(), authz.ErrNotLoaded))
	}
	// Output:
	// true false
	// false true
}

func ExampleModel_Resources() {
	engine := must(authz.New(authz.Rules(
		authz.Allow("issue:edit").To("member"),
		authz.Deny("issue:edit").When(cond.MustParse(`any(b in resource.blocks: b.userId == subject.id)`)),
	)))
	issues := must(gormfilter.Protect[Issue](dryRun("sqlite"), engine, gormfilter.Config{Type: "issue", Tenant: "Org"}))

	ctx := context.Background()
	page := []Issue{{ID: 7, Org: "acme"}} // found with no Preload
	for _, resource := range must(issues.Resources(ctx, page)) {
		fmt.Println(resource.ID, engine.Permitted(ctx, authz.Request{Subject: ann, Resource: resource}, "issue:edit"))
	}
	// Output: 7 [issue:edit]
}

func ExampleModel_Load() {
	engine := must(authz.New(authz.Rules(authz.Allow("issue:read").To("member"))))
	issues := must(gormfilter.Protect[Issue](dryRun("sqlite"), engine, gormfilter.Config{Type: "issue", Tenant: "Org"}))

	// A route takes it as guard.LoadWithID(issues.Load).
	_, err := issues.Load(context.Background(), guard.Ref{ID: "7", Tenant: "acme"})
	fmt.Println(err)
	// Output: guard: not found
}

func ExampleModel_Covers() {
	engine := must(authz.New(authz.Rules(authz.Allow("issue:read").To("member").When(cond.Eq("resource.lokced", false)))))
	issues := must(gormfilter.Protect[Issue](dryRun("sqlite"), engine, gormfilter.Config{Type: "issue", Tenant: "Org"}))

	err := issues.Covers("issue:read")
	fmt.Println(errors.Is(err, sqlfilter.ErrUnmapped))
	// Output: true
}

func ExampleModel_Edit() {
	issues := must(gormfilter.Protect[Issue](dryRun("sqlite"), must(authz.New(authz.Rules())), gormfilter.Config{Type: "issue", Tenant: "Org"}))

	old := issues.Resource(Issue{ID: 7, Org: "acme"})
	edited := must(issues.Edit(old, func(issue *Issue) { issue.Locked = true }))
	for _, resource := range []authz.Resource{old, edited} {
		issue, _ := issues.Row(resource)
		fmt.Println(resource.Tenant, resource.ID, issue.Locked)
	}
	// Output:
	// acme 7 false
	// acme 7 true
}
