package sqlfilter_test

import (
	"slices"
	"testing"

	"gorm.io/driver/mysql"
	"gorm.io/driver/postgres"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/sqlfilter"
)

// visibleInvoices returns a query on the invoices that pass the filter.
func visibleInvoices(db *gorm.DB, invoices sqlfilter.Table, filter authz.Filter) (*gorm.DB, error) {
	where, args, err := invoices.Where(filter, sqlfilter.QuestionMarks())
	if err != nil {
		return nil, err
	}
	allowed := db.Table("invoices").Where(where, args...)
	return db.Table("(?) AS invoices", allowed).Session(&gorm.Session{}), nil
}

func deleteByGORM(db, visible *gorm.DB) error {
	chosen := visible.Select("id").Where("id = ?", 1).Or("owner_id = ?", "bob")
	return db.Where("id IN (?)", chosen).Delete(&Invoice{}).Error
}

func openGORM(t *testing.T, db database) *gorm.DB {
	dialector := postgres.New(postgres.Config{Conn: db.DB})
	if db.dialect == sqlfilter.MySQL {
		dialector = mysql.New(mysql.Config{Conn: db.DB})
	}
	orm, err := gorm.Open(dialector, &gorm.Config{Logger: logger.Discard})
	must(t, err)
	return orm
}

func TestNoGORMConditionEscapesTheFilter(t *testing.T) {
	onEachServer(t, func(t *testing.T, db database) {
		fillInvoices(t, db)
		orm := openGORM(t, db)
		visible, err := visibleInvoices(orm, invoiceTable(db.dialect), filterOf(t, annsList, ownersRead))
		must(t, err)
		orOthers := func(query *gorm.DB) *gorm.DB { return query.Or("id > 1") }

		for name, query := range map[string]*gorm.DB{
			"nothing":         visible,
			"Or":              visible.Where("id = ?", 1).Or("id > ?", 1),
			"Or alone":        visible.Or("id > 0"),
			"Or of a struct":  visible.Where("id = 1").Or(Invoice{OwnerID: "ann"}),
			"Or in a scope":   visible.Where("id = 1").Scopes(orOthers),
			"OR on a line":    visible.Where("id = 1\nOR id > 1"),
			"Not":             visible.Not("id = 0"),
			"Model, Unscoped": visible.Model(&Invoice{}).Unscoped().Where("id = 1").Or("id > 1"),
			"a join":          visible.Joins("JOIN invoices AS first ON first.id = 1").Where("invoices.id = 1").Or("invoices.id > 1"),
		} {
			var count int64
			var page []Invoice
			err := query.Count(&count).Order("invoices.id").Find(&page).Error
			if err != nil || count != 2 || !slices.Equal(page, []Invoice{allRows[0], allRows[4]}) {
				t.Errorf("%s: got %d, %v, %v", name, count, page, err)
			}
		}
		if err := visible.First(&Invoice{}, 3).Error; err == nil {
			t.Error("found another tenant's invoice by its id")
		}
	})
}

func TestGORMWritesStayWithinTheFilter(t *testing.T) {
	onEachServer(t, func(t *testing.T, db database) {
		fillInvoices(t, db)
		orm := openGORM(t, db)
		visible, err := visibleInvoices(orm, invoiceTable(db.dialect), filterOf(t, annsList, ownersRead))
		must(t, err)

		if visible.Where("id > 0").Delete(&Invoice{}).Error == nil {
			t.Error("a Delete on the subquery ran")
		}
		if visible.Where("id > 0").Update("owner_id", "eve").Error == nil {
			t.Error("an Update on the subquery ran")
		}
		must(t, deleteByGORM(orm, visible))
		var left []Invoice
		must(t, orm.Order("id").Find(&left).Error)
		if !slices.Equal(left, allRows[1:]) {
			t.Errorf("left %v", left)
		}
	})
}
