package orms_test

import (
	"context"
	"errors"
	"slices"
	"testing"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

func issueWithID(id uint) *Issue { return &Issue{Model: gorm.Model{ID: id}} }

func (tr tracker) onCreate(t *testing.T) context.Context {
	newIssue := func(context.Context, guard.Ref) (authz.Resource, error) {
		return tr.issues.Resource(Issue{Org: "acme"}), nil
	}
	return tr.granted(t, "issue:create", "issue", guard.Load(newIssue))
}

// touched returns the issues that have been renamed or deleted in any way.
func touched(t *testing.T, tx *gorm.DB) []uint {
	intact := issuesWhere(t, tx, "title = '' AND deleted_at IS NULL")
	return slices.DeleteFunc([]uint{1, 2, 3, 4, 5, 6}, func(id uint) bool { return slices.Contains(intact, id) })
}

type write struct {
	name, action string
	run          chain
}

var writes = []write{
	{"Update", "issue:update", func(db *gorm.DB) *gorm.DB { return db.Model(&Issue{}).Update("title", "x") }},
	{"Updates", "issue:close", func(db *gorm.DB) *gorm.DB { return db.Model(&Issue{}).Updates(Issue{Title: "x"}) }},
	{"UpdateColumn", "issue:update", func(db *gorm.DB) *gorm.DB { return db.Table("issues").UpdateColumn("title", "x") }},
	{"soft Delete", "issue:delete", func(db *gorm.DB) *gorm.DB { return db.Delete(&Issue{}) }},
	{"Delete", "issue:delete", func(db *gorm.DB) *gorm.DB { return db.Unscoped().Delete(&Issue{}) }},
}

func TestNoConditionWidensAWrite(t *testing.T) {
	onEachTracker(t, func(t *testing.T, tr tracker) {
		for _, w := range writes {
			onList := tr.onList(t, w.action)
			for name, widen := range wideningChains {
				tr.rolledBack(onList, func(tx *gorm.DB) {
					err := w.run(widen(tx)).Error
					wantIDs(t, w.name+" with "+name, touched(t, tx), err, writable)
				})
			}
			for _, condition := range unsafeConditions {
				wantRefusal(t, w.name+" with "+condition, w.run(tr.db.WithContext(onList).Unscoped().Where(condition)).Error)
			}
			tr.rolledBack(tr.onIssue(t, w.action, "6"), func(tx *gorm.DB) {
				err := w.run(tx.Where("id = 6").Or("id > 0")).Error
				wantIDs(t, w.name+" under a grant for one issue", touched(t, tx), err, []uint{6})
			})
		}
		wantIDs(t, "in the end", touched(t, tr.db), nil, nil)
	})
}

func TestGenericWritesAreFiltered(t *testing.T) {
	onEachTracker(t, func(t *testing.T, tr tracker) {
		update := tr.onList(t, "issue:update")
		remove := tr.onList(t, "issue:delete")
		title := clause.Assignment{Column: clause.Column{Name: "title"}, Value: "x"}
		for name, run := range map[string]func(gorm.ChainInterface[Issue]) (int, error){
			"Update":  func(all gorm.ChainInterface[Issue]) (int, error) { return all.Update(update, "title", "x") },
			"Updates": func(all gorm.ChainInterface[Issue]) (int, error) { return all.Updates(update, Issue{Title: "x"}) },
			"Set":     func(all gorm.ChainInterface[Issue]) (int, error) { return all.Set(title).Update(update) },
			"Delete":  func(all gorm.ChainInterface[Issue]) (int, error) { return all.Delete(remove) },
		} {
			tr.rolledBack(t.Context(), func(tx *gorm.DB) {
				_, err := run(gorm.G[Issue](tx).Where("id = 1").Or("id > 1"))
				wantIDs(t, name, touched(t, tx), err, writable)
			})
		}
	})
}

func TestAWriteStillNeedsAConditionOfItsOwn(t *testing.T) {
	onEachTracker(t, func(t *testing.T, tr tracker) {
		for _, w := range writes {
			ctx := tr.onList(t, w.action)
			db := tr.db.WithContext(ctx)
			for name, query := range map[string]*gorm.DB{
				"a list":        db,
				"one issue":     tr.db.WithContext(tr.onIssue(t, w.action, "1")),
				"after a count": db.Unscoped().Model(&Issue{}).Count(new(int64)),
			} {
				err := w.run(query).Error
				if !errors.Is(err, gorm.ErrMissingWhereClause) {
					t.Errorf("%s, %s: got the error %v", w.name, name, err)
				}
			}
			tr.rolledBack(ctx, func(tx *gorm.DB) {
				err := w.run(tx.Session(&gorm.Session{AllowGlobalUpdate: true})).Error
				wantIDs(t, w.name+" with AllowGlobalUpdate", touched(t, tx), err, writable)
			})
		}
		wantIDs(t, "in the end", touched(t, tr.db), nil, nil)
	})
}

func TestAGrantPermitsOnlyItsOwnKindOfWrite(t *testing.T) {
	onEachTracker(t, func(t *testing.T, tr tracker) {
		create := write{"Create", "issue:create", func(db *gorm.DB) *gorm.DB { return db.Create(&Issue{Org: "acme", Title: "new"}) }}
		grants := map[string]context.Context{
			"a read of a list":    tr.onList(t, "issue:read"),
			"a read of an issue":  tr.onIssue(t, "issue:read", "1"),
			"a read of a project": tr.granted(t, "project:read", "project", guard.List()),
			"a list of creates":   tr.onList(t, "issue:create"),
		}
		for name, ctx := range grants {
			for _, w := range append(writes, create) {
				wantRefusal(t, w.name+" under "+name, w.run(tr.db.WithContext(ctx).Where("id = 1")).Error)
			}
		}
		updater := tr.db.WithContext(tr.onIssue(t, "issue:update", "1"))
		wantRefusal(t, "Delete under an update", updater.Delete(issueWithID(1)).Error)
		wantRefusal(t, "Create under an update", create.run(updater).Error)
		wantRefusal(t, "Update under a delete", tr.db.WithContext(tr.onList(t, "issue:delete")).Model(issueWithID(1)).Update("title", "x").Error)
		wantIDs(t, "in the end", touched(t, tr.db), nil, nil)

		must(t, create.run(tr.db.WithContext(tr.onCreate(t))).Error)
		wantIDs(t, "created", issuesWhere(t, tr.db, "title = 'new'"), nil, []uint{7})
	})
}

func TestSaveDoesNotFallBackToAnUpsert(t *testing.T) {
	onEachTracker(t, func(t *testing.T, tr tracker) {
		renamed := func(id uint) *Issue {
			var issue Issue
			must(t, tr.unfiltered(t).First(&issue, id).Error)
			issue.Title = "x"
			return &issue
		}
		updater := tr.db.WithContext(tr.onList(t, "issue:update"))
		creator := tr.db.WithContext(tr.onCreate(t))
		wantRefusal(t, "Save of a hidden issue", updater.Save(renamed(2)).Error)
		wantRefusal(t, "Save under a create", creator.Save(renamed(2)).Error)
		wantRefusal(t, "Save of a slice", creator.Save([]*Issue{renamed(2)}).Error)
		wantRefusal(t, "DoUpdates", creator.Clauses(clause.OnConflict{DoUpdates: clause.AssignmentColumns([]string{"title"})}).Create(renamed(2)).Error)
		wantRefusal(t, "OR REPLACE", creator.Clauses(clause.Insert{Modifier: "OR REPLACE"}).Create(renamed(2)).Error)
		wantRefusal(t, "UPDATE OR REPLACE", updater.Clauses(clause.Update{Modifier: "OR REPLACE"}).Model(issueWithID(1)).Update("id", 2).Error)
		must(t, creator.Clauses(clause.OnConflict{DoNothing: true}).Create(renamed(2)).Error)
		must(t, updater.Save(renamed(1)).Error)
		wantIDs(t, "saved", touched(t, tr.db), nil, []uint{1})
	})
}

func TestTheAssociationsOfAHiddenRowAreNotWritten(t *testing.T) {
	onEachTracker(t, func(t *testing.T, tr tracker) {
		updater := tr.db.WithContext(tr.onList(t, "issue:update"))
		remover := tr.db.WithContext(tr.onList(t, "issue:delete"))
		creator := tr.db.WithContext(tr.onCreate(t))
		withShare := func(id uint) *Issue { return &Issue{Model: gorm.Model{ID: id}, Shares: []Share{{UserID: "eve"}}} }
		sharedIssues := func() (ids []uint) {
			must(t, tr.db.Model(&Share{}).Where("issue_id IS NOT NULL").Pluck("issue_id", &ids).Error)
			return ids
		}
		for name, err := range map[string]error{
			"Updates":          updater.Updates(withShare(2)).Error,
			"Updates of a map": updater.Model(issueWithID(2)).Updates(map[string]any{"Shares": []Share{{UserID: "eve"}}}).Error,
			"a map with an id": updater.Model(&Issue{}).Where("id = 0").Updates(map[string]any{"id": 2, "Shares": []Share{{UserID: "eve"}}}).Error,
			"Save":             updater.Save(withShare(2)).Error,
			"Append":           updater.Model(issueWithID(2)).Association("Shares").Append(&Share{UserID: "eve"}),
			"Replace":          updater.Model(issueWithID(2)).Association("Labels").Replace(&Label{Name: "x"}),
			"Append in a read": tr.db.WithContext(tr.onList(t, "issue:read")).Model(issueWithID(1)).Association("Shares").Append(&Share{}),
			"Delete":           remover.Select("Shares").Delete(issueWithID(2)).Error,
			"Delete of two":    remover.Select(clause.Associations).Delete([]*Issue{issueWithID(1), issueWithID(2)}).Error,
			"Create":           creator.Clauses(clause.OnConflict{DoNothing: true}).Create(withShare(2)).Error,
			"Clear":            updater.Model(&Project{Model: gorm.Model{ID: 1}}).Association("Issues").Unscoped().Clear(),
		} {
			wantRefusal(t, name, err)
		}
		wantIDs(t, "after the refusals", sharedIssues(), nil, []uint{2, 3})

		err := updater.Model(issueWithID(1)).Association("Shares").Append(&Share{UserID: "eve"})
		wantIDs(t, "Append to an issue in the grant", sharedIssues(), err, []uint{1, 2, 3})
		err = remover.Select("Shares").Delete(issueWithID(1)).Error
		wantIDs(t, "Delete of an issue in the grant", sharedIssues(), err, []uint{2, 3})
	})
}

func TestTheAssociationsOfAHiddenRowAreNotRemoved(t *testing.T) {
	onEachTracker(t, func(t *testing.T, tr tracker) {
		// Ann may change issue 1, and only read issue 3.
		values := func(id uint) map[string]any {
			return map[string]any{
				"Review": &Review{ID: 10 + id},
				"Shares": &Share{Model: gorm.Model{ID: 10 + id}},
				"Blocks": &Block{ID: 10 + id},
				"Labels": &Label{ID: 10 + id},
			}
		}
		count := func(tx *gorm.DB, id uint, name string) int64 {
			return tx.Model(issueWithID(id)).Association(name).Count()
		}
		for _, id := range []uint{1, 3} {
			for name, value := range values(id) {
				must(t, tr.unfiltered(t).Model(issueWithID(id)).Association(name).Append(value))
			}
		}
		removals := map[string]func(*gorm.Association, any) error{
			"Clear":                func(a *gorm.Association, _ any) error { return a.Clear() },
			"Unscoped Clear":       func(a *gorm.Association, _ any) error { return a.Unscoped().Clear() },
			"Replace with nothing": func(a *gorm.Association, _ any) error { return a.Replace() },
			"Delete":               func(a *gorm.Association, value any) error { return a.Delete(value) },
		}
		for how, remove := range removals {
			for name := range values(0) {
				try := func(ctx context.Context, id uint) (isRemoved bool, err error) {
					tr.rolledBack(ctx, func(tx *gorm.DB) {
						before := count(tx, id, name)
						err = remove(tx.Model(issueWithID(id)).Association(name), values(id)[name])
						isRemoved = count(tx, id, name) < before
					})
					return isRemoved, err
				}
				for what, c := range map[string]struct {
					ctx       context.Context
					id        uint
					isGranted bool
				}{
					"an issue in the list":   {tr.onList(t, "issue:update"), 1, true},
					"an issue to delete":     {tr.onIssue(t, "issue:delete", "1"), 1, true},
					"an issue not in a list": {tr.onList(t, "issue:update"), 3, false},
					"another issue":          {tr.onIssue(t, "issue:update", "6"), 1, false},
					"an issue to read":       {tr.onList(t, "issue:read"), 1, false},
					"with no grant":          {t.Context(), 1, false},
				} {
					isRemoved, err := try(c.ctx, c.id)
					if isRemoved != c.isGranted || (err == nil) != c.isGranted {
						t.Errorf("%s of %s, %s: removed is %v, with the error %v", how, name, what, isRemoved, err)
					}
				}
			}
		}
		both := []*Issue{issueWithID(1), issueWithID(3)}
		wantRefusal(t, "two issues", tr.db.WithContext(tr.onList(t, "issue:update")).Model(&both).Association("Labels").Clear())
		must(t, tr.db.Delete(&Share{}, "issue_id IN ?", []uint{3}).Error) // a statement on shares alone, which are not protected
	})
}

func TestAnUpdateDoesNotInsertAProtectedParent(t *testing.T) {
	onEachTracker(t, func(t *testing.T, tr tracker) {
		var issue Issue
		must(t, tr.unfiltered(t).Preload("Project").First(&issue, 1).Error)
		db := tr.db.WithContext(tr.onIssue(t, "issue:update", "1"))
		wantRefusal(t, "with its project", db.Model(&issue).Update("title", "x").Error)
		err := db.Model(&issue).Omit(clause.Associations).Update("title", "x").Error
		wantIDs(t, "with Omit", touched(t, db), err, []uint{1})
	})
}
