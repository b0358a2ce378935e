package orms_test

import (
	"context"
	"database/sql"
	"errors"
	"sync"
	"testing"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/usher-authz/usher/contrib/gormfilter"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/sqlfilter"
)

type chain = func(*gorm.DB) *gorm.DB

// wideningChains each choose every issue, in a way that gets round a plain Where(filter).
var wideningChains = map[string]chain{
	"Where":          func(db *gorm.DB) *gorm.DB { return db.Where("id > ?", 0) },
	"Or":             func(db *gorm.DB) *gorm.DB { return db.Where("id = ?", 1).Or("id > ?", 1) },
	"Or alone":       func(db *gorm.DB) *gorm.DB { return db.Or("id > 0") },
	"Or of a struct": func(db *gorm.DB) *gorm.DB { return db.Where(Issue{Org: "acme"}).Or(Issue{Org: "globex"}) },
	"Not":            func(db *gorm.DB) *gorm.DB { return db.Not("id = 0").Or("id > 0") },
	"OR on a line":   func(db *gorm.DB) *gorm.DB { return db.Where("id = 1\nOR\nid > 1") },
	"OR, no spaces":  func(db *gorm.DB) *gorm.DB { return db.Where("(id = 1)OR(id > 1)") },
	"a named OR":     func(db *gorm.DB) *gorm.DB { return db.Where("id = @n\nOR id > @n", sql.Named("n", 1)) },
	"marks in text":  func(db *gorm.DB) *gorm.DB { return db.Where("title <> ') -- ;' /* ( */ OR id > 0") },
	"Unscoped":       func(db *gorm.DB) *gorm.DB { return db.Unscoped().Where("id = 1").Or("id > 1") },
	"Table":          func(db *gorm.DB) *gorm.DB { return db.Table("issues").Where("id = 1").Or("id > 1") },
	"Scopes": func(db *gorm.DB) *gorm.DB {
		return db.Where("id = 1").Scopes(func(db *gorm.DB) *gorm.DB { return db.Or("id > 1") })
	},
	"a scope that starts again": func(db *gorm.DB) *gorm.DB {
		return db.Scopes(func(db *gorm.DB) *gorm.DB {
			db.Statement.Clauses = map[string]clause.Clause{}
			return db.Where("id > 0")
		})
	},
	"a scope that makes a session": func(db *gorm.DB) *gorm.DB {
		return db.Scopes(func(db *gorm.DB) *gorm.DB { return db.Where("id = 1").Or("id > 1").Session(&gorm.Session{}) })
	},
	"Session": func(db *gorm.DB) *gorm.DB {
		return db.Session(&gorm.Session{NewDB: true, SkipHooks: true, PrepareStmt: true}).Where("id = 1").Or("id > 1")
	},
	"Clauses": func(db *gorm.DB) *gorm.DB {
		return db.Clauses(clause.Where{Exprs: []clause.Expression{clause.Eq{Column: "id", Value: 1}, clause.Or(clause.Gt{Column: "id", Value: 1})}})
	},
	"a subquery": func(db *gorm.DB) *gorm.DB {
		return db.Where("id = 1").Or("id NOT IN (?)", db.Model(&Label{}).Select("id"))
	},
	"a statement that has run": func(db *gorm.DB) *gorm.DB {
		counted := db.Model(&Issue{}).Where("id = 1").Count(new(int64))
		delete(counted.Statement.Clauses, "FROM") // or GORM would write UPDATE issues FROM issues
		return counted.Or("id > 1")
	},
}

// unsafeConditions reach out of any parentheses that are put round them.
var unsafeConditions = []string{
	"id = 1) OR (id > 1",
	"id = 1)) OR ((id > 1",
	"id > 0 --",
	"id = 1) OR id > 1 -- ",
	"id > 0 /*",
	"id = 1 /* ( */) OR (id > 1 /* ) */",
	"title = '(') OR (title <> ')'",
	"(id > 0",
	"title <> '",
	"id > 0; SELECT 1",
}

func TestEachWayToReadIsFiltered(t *testing.T) {
	onEachTracker(t, func(t *testing.T, tr tracker) {
		ctx := tr.onList(t, "issue:read")
		db := tr.db.WithContext(ctx)
		var page []Issue
		err := db.Find(&page).Error
		wantIDs(t, "Find", idsOf(page), err, readable)
		err = db.Model(&Issue{}).Scan(&page).Error
		wantIDs(t, "Scan", idsOf(page), err, readable)
		page, err = gorm.G[Issue](tr.db).Where("id = 1").Or("id > 1").Find(ctx)
		wantIDs(t, "generic Find", idsOf(page), err, readable)

		for _, table := range []string{"issues", "issues i", "issues AS i", db.Statement.Quote("issues") + " " + db.Statement.Quote("i")} {
			var ids []uint
			err = db.Table(table).Where("id = 1").Or("id > 1").Pluck("id", &ids).Error
			wantIDs(t, "Pluck from "+table, ids, err, readable)
		}

		var ids []uint
		err = db.FindInBatches(&page, 2, func(*gorm.DB, int) error {
			ids = append(ids, idsOf(page)...)
			return nil
		}).Error
		wantIDs(t, "FindInBatches", ids, err, readable)

		rows, err := db.Model(&Issue{}).Select("id").Rows()
		must(t, err)
		ids = nil
		for rows.Next() {
			var id uint
			must(t, rows.Scan(&id))
			ids = append(ids, id)
		}
		wantIDs(t, "Rows", ids, errors.Join(rows.Err(), rows.Close()), readable)

		var byRow, byCount int64
		must(t, db.Model(&Issue{}).Select("count(*)").Row().Scan(&byRow))
		must(t, db.Model(&Issue{}).Count(&byCount).Error)
		byGenerics, err := gorm.G[Issue](tr.db).Count(ctx, "*")
		if err != nil || byRow != 3 || byCount != 3 || byGenerics != 3 {
			t.Errorf("counted %d, %d and %d, with the error %v", byRow, byCount, byGenerics, err)
		}

		_, genericErr := gorm.G[Issue](tr.db).Where("id = ?", 2).First(ctx)
		for name, err := range map[string]error{
			"First":         db.First(&Issue{}, 2).Error,
			"Take":          db.Take(&Issue{Model: gorm.Model{ID: 4}}).Error,
			"Last":          db.Last(&Issue{}, "id = ?", 5).Error,
			"generic First": genericErr,
		} {
			if !errors.Is(err, gorm.ErrRecordNotFound) {
				t.Errorf("%s of a hidden issue: %v", name, err)
			}
		}
	})
}

func TestNoConditionWidensARead(t *testing.T) {
	onEachTracker(t, func(t *testing.T, tr tracker) {
		db := tr.db.WithContext(tr.onList(t, "issue:read"))
		for name, widen := range wideningChains {
			var page []Issue
			err := widen(tr.unfiltered(t)).Find(&page).Error
			wantIDs(t, name+", unfiltered", idsOf(page), err, []uint{1, 2, 3, 4, 5, 6})
			err = widen(db).Find(&page).Error
			wantIDs(t, name, idsOf(page), err, readable)
		}
		for _, condition := range unsafeConditions {
			wantRefusal(t, condition, db.Unscoped().Where(condition).Find(&[]Issue{}).Error)
			subquery := db.Unscoped().Model(&Issue{}).Select("id").Where(condition)
			if db.Where("id NOT IN (?)", subquery).Find(&[]Label{}).Error == nil {
				t.Errorf("a subquery ran with %s", condition)
			}
			// Beside the test of deleted_at, GORM's own parentheses balance some of them.
			var page []Issue
			err := db.Where(condition).Find(&page).Error
			if !errors.Is(err, gormfilter.ErrNotGranted) {
				wantIDs(t, condition, idsOf(page), err, readable)
			}
		}
		wantRefusal(t, "a comment in a join", db.Joins("LEFT JOIN labels ON 1 = 0 -- ").Find(&[]Issue{}).Error)
		wantRefusal(t, "a comment in Select", db.Select("* FROM issues -- ").Find(&[]Issue{}).Error)
	})
}

func TestAStatementThatIsUsedAgainIsJudgedAgain(t *testing.T) {
	onEachTracker(t, func(t *testing.T, tr tracker) {
		used := tr.unfiltered(t).Model(&Issue{}).Count(new(int64))
		var page []Issue
		used = used.WithContext(tr.onList(t, "issue:read")).Find(&page)
		wantIDs(t, "after Unfiltered", idsOf(page), used.Error, readable)
		used = used.WithContext(tr.onList(t, "issue:update")).Find(&page)
		wantIDs(t, "after another grant", idsOf(page), used.Error, writable)
		wantRefusal(t, "with no grant", used.WithContext(t.Context()).Find(&page).Error)
	})
}

func TestOneSessionServesRequestsAtOnce(t *testing.T) {
	onEachTracker(t, func(t *testing.T, tr tracker) {
		shared := tr.db.Where("id > 0").Session(&gorm.Session{})
		var requests sync.WaitGroup
		for action, want := range map[string][]uint{"issue:read": readable, "issue:update": writable} {
			ctx := tr.onList(t, action)
			requests.Go(func() {
				for range 10 {
					var page []Issue
					err := shared.WithContext(ctx).Find(&page).Error
					wantIDs(t, action, idsOf(page), err, want)
				}
			})
		}
		requests.Wait()
	})
}

func TestAStatementNeedsAGrant(t *testing.T) {
	onEachTracker(t, func(t *testing.T, tr tracker) {
		db := tr.db
		_, genericErr := gorm.G[Issue](db).Find(t.Context())
		for name, err := range map[string]error{
			"Find":    db.Find(&[]Issue{}).Error,
			"generic": genericErr,
			"Table":   db.Table("issues").Count(new(int64)).Error,
			"Row":     db.Model(&Issue{}).Select("id").Row().Scan(new(int)),
			"Scan":    db.Model(&Issue{}).Scan(&[]Issue{}).Error,
			"Create":  db.Create(&Issue{Org: "acme"}).Error,
			"Update":  db.Model(&Issue{}).Where("id = 1").Update("title", "x").Error,
			"Delete":  db.Delete(&Issue{}, 1).Error,
			"Raw":     db.Raw("SELECT * FROM issues").Scan(&[]Issue{}).Error,
		} {
			wantRefusal(t, name, err)
		}
		must(t, db.Find(&[]Label{}).Error)

		// GORM drops the error of a subquery, so the database must be the one to fail.
		err := db.Where("issue_id NOT IN (?)", db.Model(&Issue{}).Select("id")).Find(&[]Share{}).Error
		if err == nil {
			t.Error("a subquery ran with no grant")
		}
	})
}

func TestAllowNoGrantLiftsOnlyTheNeedForOne(t *testing.T) {
	db := openGORM(t, "sqlite")
	engine := engineOf(t, trackerPolicy)
	_, err := gormfilter.Protect[Project](db, engine, gormfilter.Config{Type: "project", Tenant: "org", AllowNoGrant: true})
	must(t, err)
	must(t, db.AutoMigrate(&Project{}))
	projects, _ := trackerRows()
	must(t, db.Create(&projects).Error)

	var ids []uint
	err = db.Model(&Project{}).Pluck("id", &ids).Error
	wantIDs(t, "with no grant", ids, err, []uint{1, 2, 3})

	request := authz.Request{Subject: ann, Action: "project:read", Resource: authz.Resource{Type: "project"}, Tenant: "acme"}
	ctx, err := gormfilter.Authorize(t.Context(), engine, request)
	must(t, err)
	err = db.WithContext(ctx).Model(&Project{}).Pluck("id", &ids).Error
	wantIDs(t, "with a grant", ids, err, []uint{1})

	request.Action, request.Resource.Type = "issue:read", "issue"
	ctx, err = gormfilter.Authorize(t.Context(), engine, request)
	must(t, err)
	wantRefusal(t, "with another type's grant, and no Read", db.WithContext(ctx).Find(&projects).Error)
}

func TestTheLastGrantInAContextHolds(t *testing.T) {
	onEachTracker(t, func(t *testing.T, tr tracker) {
		check := func(ctx context.Context, what string, want ...uint) {
			var page []Issue
			err := tr.db.WithContext(ctx).Find(&page).Error
			wantIDs(t, what, idsOf(page), err, want)
		}
		ctx, _ := serve(gormfilter.Unfiltered(t.Context()), tr.guard.Require("issue:read", "issue", guard.List()))
		check(ctx, "a guard after Unfiltered", readable...)
		ctx = gormfilter.Unfiltered(ctx)
		check(ctx, "Unfiltered after a guard", 1, 2, 3, 4, 5, 6)
		ctx, _ = serve(ctx, tr.guard.Require("issue:read", "issue", withID("3"), guard.LoadWithID(tr.issues.Load)))
		check(ctx, "a second guard, for one issue", 3)

		request := authz.Request{Subject: ann, Action: "issue:delete", Resource: authz.Resource{Type: "issue"}, Tenant: "acme"}
		ctx, err := gormfilter.Authorize(ctx, tr.engine, request)
		must(t, err)
		check(ctx, "Authorize after a guard", writable...)
		request.Subject = authz.Subject{ID: "eve"}
		ctx, err = gormfilter.Authorize(ctx, tr.engine, request)
		must(t, err)
		check(ctx, "Authorize for an outsider")
	})
}

func TestRawSQLOnAProtectedTableIsRefused(t *testing.T) {
	onEachTracker(t, func(t *testing.T, tr tracker) {
		ctx := tr.onList(t, "issue:read")
		db := tr.db.WithContext(ctx)
		_, genericErr := gorm.G[Issue](tr.db).Raw("SELECT * FROM issues").Find(ctx)
		for name, err := range map[string]error{
			"Raw":                 db.Raw("SELECT * FROM issues").Scan(&[]Issue{}).Error,
			"Raw, quoted":         db.Raw("select * from " + db.Statement.Quote("issues")).Find(&[]Issue{}).Error,
			"generic Raw":         genericErr,
			"Exec":                db.Exec("DELETE FROM Issues").Error,
			"a second join":       db.Joins("JOIN labels ON 1 = 1 JOIN issues ON issues.id = shares.issue_id").Find(&[]Share{}).Error,
			"a cross join":        db.Joins("CROSS JOIN issues").Find(&[]Share{}).Error,
			"two tables":          db.Table("shares, issues").Count(new(int64)).Error,
			"a table as arg":      db.Table("?", clause.Table{Name: "issues"}).Count(new(int64)).Error,
			"text as arg":         db.Table("?", gorm.Expr("issues")).Count(new(int64)).Error,
			"text in parentheses": db.Table("(?) AS hidden", gorm.Expr("issues")).Count(new(int64)).Error,
			"a column as table":   db.Table("?", clause.Column{Name: "issues"}).Count(new(int64)).Error,
			"a join of text":      db.Joins("JOIN ? i ON 1 = 1", gorm.Expr("?", gorm.Expr("issues"))).Find(&[]Share{}).Error,
			"a named table":       db.Joins("JOIN @t i ON 1 = 1", sql.Named("t", clause.Table{Name: "issues"})).Find(&[]Share{}).Error,
			"a table in a map":    db.Joins("JOIN @t i ON 1 = 1", map[string]any{"t": clause.Table{Name: "issues"}}).Find(&[]Share{}).Error,
			"a pointer":           db.Clauses(clause.From{Joins: []clause.Join{{Expression: &clause.Expr{SQL: "JOIN issues i ON 1 = 1"}}}}).Find(&[]Share{}).Error,
			"clause.From":         db.Clauses(clause.From{Tables: []clause.Table{{Name: "issues"}}}).Table("shares").Count(new(int64)).Error,
		} {
			wantRefusal(t, name, err)
		}
		must(t, db.Raw("SELECT count(*) AS issues FROM labels").Scan(new(int)).Error)

		var ids []uint
		visible := db.Model(&Issue{})
		err := db.WithContext(gormfilter.Unfiltered(ctx)).Raw("SELECT id FROM (?) AS visible WHERE id = 1 OR id > 1", visible).Scan(&ids).Error
		wantIDs(t, "Raw round a subquery", ids, err, readable)

		grant, _ := guard.From(ctx)
		where, args, err := tr.issues.Table().Where(grant.Filter, sqlfilter.QuestionMarks())
		must(t, err)
		err = tr.unfiltered(t).Raw("SELECT id FROM issues WHERE "+where, args...).Scan(&ids).Error
		wantIDs(t, "Raw with the model's Table", ids, err, readable)
	})
}

func TestASubqueryInTextIsRefused(t *testing.T) {
	onEachTracker(t, func(t *testing.T, tr tracker) {
		const highest = "(SELECT max(id) FROM issues)"
		db := tr.db.WithContext(tr.onList(t, "issue:read"))
		shares := db.Model(&Share{}).Session(&gorm.Session{})
		for name, query := range map[string]*gorm.DB{
			"Where":            shares.Where("issue_id < " + highest),
			"a group":          shares.Where("id = 0").Or(db.Not("issue_id > " + highest).Where("id > 0")),
			"a named argument": shares.Where("issue_id < @n", sql.Named("n", gorm.Expr(highest))),
			"a map":            shares.Where(map[string]any{"issue_id": gorm.Expr(highest)}),
			"a table as arg":   shares.Where("issue_id IN (SELECT id FROM ?)", clause.Table{Name: "issues"}),
			"a named table":    shares.Where("issue_id IN (SELECT id FROM @t)", sql.Named("t", clause.Table{Name: "issues"})),
			"text as arg":      shares.Where("issue_id IN (SELECT id FROM ?)", gorm.Expr("issues")),
			"Select":           shares.Select(highest + " AS id"),
			"Select with args": shares.Select(highest+" + ? AS id", 0),
			"Order":            shares.Order(highest),
			"Having":           shares.Select("id").Group("id").Having("id < " + highest),
			"Raw in Where":     shares.Where("issue_id IN (?)", db.Raw("SELECT id FROM issues")),
			"Raw in Table":     db.Table("(?) AS hidden", db.Raw("SELECT id FROM issues")),
			"Raw in Joins":     shares.Joins("JOIN (?) AS hidden ON 1 = 1", db.Raw("SELECT id FROM issues")),
			"ON of a join":     db.Model(&Issue{}).Joins("Review", db.Where("issue_id < "+highest)),
		} {
			wantRefusal(t, name, query.Find(&[]Share{}).Error)
		}
		wantRefusal(t, "Pluck", shares.Pluck(highest, &[]uint{}).Error)
		wantRefusal(t, "Update", shares.Where("id = 1").Update("level", gorm.Expr(highest)).Error)

		var ids []uint
		err := shares.Where("issue_id IN (?)", tr.unfiltered(t).Raw("SELECT id FROM issues")).Pluck("issue_id", &ids).Error
		wantIDs(t, "a subquery that is Unfiltered", ids, err, []uint{2, 3})
		err = db.Model(&Issue{}).Where("EXISTS (SELECT 1 FROM shares WHERE issue_id = issues.id)").Pluck("id", &ids).Error
		wantIDs(t, "a subquery on a table that is not protected", ids, err, []uint{3})
		err = shares.Where("user_id <> 'issues' AND user_id <> ?", highest).Pluck("issue_id", &ids).Error
		wantIDs(t, "a table's name as a value", ids, err, []uint{2, 3})
	})
}

func TestAJoinInTextGivesTheReadableRows(t *testing.T) {
	onEachTracker(t, func(t *testing.T, tr tracker) {
		db := tr.db.WithContext(tr.onList(t, "issue:read"))
		shares := db.Model(&Share{}).Where("i.id > ?", 0).Session(&gorm.Session{})
		for name, query := range map[string]*gorm.DB{
			"an alias":     shares.Joins("JOIN issues i ON i.id = shares.issue_id"),
			"an OR":        shares.Joins("left outer join issues as i\n\ton i.id = shares.issue_id or i.id = ?", 2),
			"a named arg":  shares.Joins("INNER JOIN "+db.Statement.Quote("issues")+" i ON i.id = shares.issue_id AND i.org = @org", sql.Named("org", "acme")),
			"a subquery":   shares.Joins("JOIN (?) i ON i.id = shares.issue_id", db.Model(&Issue{})),
			"after others": shares.Joins("LEFT JOIN blocks ON blocks.owner_type = 'issues'").Joins("JOIN issues i ON i.id = shares.issue_id"),
		} {
			var ids []uint
			err := query.Pluck("i.id", &ids).Error
			wantIDs(t, name, ids, err, []uint{3})
		}

		// Issue 6 is readable, and its project is not.
		var count int64
		var page []Issue
		err := db.Model(&Issue{}).Joins("JOIN projects ON projects.id = issues.project_id").Count(&count).Find(&page).Error
		wantIDs(t, "two protected tables", idsOf(page), err, []uint{1, 3})
		if count != 2 {
			t.Errorf("counted %d", count)
		}
		wantRefusal(t, "with no grant", tr.db.Joins("JOIN issues USING (id)").Find(&[]Share{}).Error)
	})
}

func TestOtherProtectedModelsGiveTheirReadableRows(t *testing.T) {
	onEachTracker(t, func(t *testing.T, tr tracker) {
		db := tr.db.WithContext(tr.granted(t, "project:read", "project", withID("1"), guard.LoadWithID(tr.projects.Load)))
		var project Project
		err := db.Preload("Issues").First(&project).Error
		wantIDs(t, "Preload", idsOf(project.Issues), err, []uint{1, 3})

		var page []Issue
		err = db.Model(&project).Association("Issues").Find(&page)
		wantIDs(t, "Association", idsOf(page), err, []uint{1, 3})

		var ids []uint
		err = db.Model(&Share{}).Joins("JOIN (?) AS issues ON issues.id = shares.issue_id", db.Model(&Issue{})).Pluck("issues.id", &ids).Error
		wantIDs(t, "a join of a subquery", ids, err, []uint{3})

		err = db.Model(&Share{}).Joins("JOIN (?) issues ON issues.id = shares.issue_id", db.Model(&Issue{})).Pluck("issues.id", &ids).Error
		wantIDs(t, "an alias without AS", ids, err, []uint{3})

		rightJoin := clause.Join{Type: clause.RightJoin, Table: clause.Table{Name: "issues"}, Using: []string{"id"}}
		err = db.Table("labels").Clauses(clause.From{Joins: []clause.Join{rightJoin}}).Pluck("issues.id", &ids).Error
		wantIDs(t, "a right join", ids, err, readable)

		// Issue 6 is readable, and its project is not.
		ctx := tr.onList(t, "issue:read")
		db = tr.db.WithContext(ctx)
		err = db.InnerJoins("Project").Where("issues.id = 1").Or("issues.id > 1").Find(&page).Error
		wantIDs(t, "InnerJoins", idsOf(page), err, []uint{1, 3})
		page, err = gorm.G[Issue](tr.db).Joins(clause.Has("Project").As("p"), nil).Find(ctx)
		wantIDs(t, "generic Joins", idsOf(page), err, []uint{1, 3})
		for name, query := range map[string]*gorm.DB{"Joins": db.Joins("Project"), "Preload": db.Preload("Project")} {
			page = nil
			must(t, query.Order("issues.id").Find(&page).Error)
			if len(page) != 3 || page[0].Project == nil || page[2].Project != nil {
				t.Errorf("%s: got %+v", name, page)
			}
		}

		// A model that is not protected is not filtered.
		page = nil
		must(t, db.Preload("Shares").Find(&page, 3).Error)
		if len(page) != 1 || len(page[0].Shares) != 1 {
			t.Errorf("got %+v", page)
		}
	})
}

func TestAnotherResourcesRelatedObjectDecidesNoRead(t *testing.T) {
	tr := newEmptyTracker(t, openGORM(t, "sqlite"))
	must(t, tr.unfiltered(t).Create(&Issue{Org: "acme"}).Error)
	plan := guard.Related("plan", func(context.Context, guard.Call, authz.Resource) (any, error) {
		return authz.Attrs{"frozen": false}, nil
	})
	for deny, want := range map[string][]uint{`plan.frozen == true`: nil, `resource.locked == true`: {1}} {
		set := authz.Rules(authz.Allow("project:read", "issue:read").To("member"), authz.Deny("issue:read").When(cond.MustParse(deny)))
		set.Policies[0].Lenient = true
		must(t, tr.engine.Replace(set))
		var page []Issue
		err := tr.db.WithContext(tr.granted(t, "project:read", "project", plan)).Find(&page).Error
		wantIDs(t, deny, idsOf(page), err, want)
	}
}

func TestAPluginThatWouldDropTheFilterStopsStatements(t *testing.T) {
	tr := newEmptyTracker(t, openGORM(t, "sqlite"))
	tr.db.ClauseBuilders["WHERE"] = clause.Clause.Build
	wantRefusal(t, "Find", tr.db.WithContext(tr.onList(t, "issue:read")).Find(&[]Issue{}).Error)
}
