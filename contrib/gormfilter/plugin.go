package gormfilter

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"reflect"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/usher-authz/usher/core/sqlfilter"
)

const pluginName = "usher:gormfilter"

// plugin holds the protected models of one database.
//
// A callback works out the limits of each statement, and the builders of WHERE and FROM
// write them. The limits never join the caller's own conditions. So GORM sees only those
// when it refuses a write with no conditions, and a statement that is used again is
// judged again.
type plugin struct {
	dialect sqlfilter.Dialect
	byType  map[reflect.Type]*model
	// byTable is keyed by [tableKey].
	byTable map[string]*model
	// builders holds the code address of each clause builder that the plugin installed.
	builders map[string]uintptr
}

func tableKey(table string) string { return strings.ToLower(withoutSchema(table)) }

func register(db *gorm.DB, m *model) error {
	p, ok := db.Plugins[pluginName].(*plugin)
	if !ok {
		p = &plugin{dialect: m.dialect, byType: map[reflect.Type]*model{}, byTable: map[string]*model{}}
		if err := db.Use(p); err != nil {
			return err
		}
	}
	key := tableKey(m.schema.Table)
	if p.byTable[key] != nil {
		return fmt.Errorf("the table %s is already protected", key)
	}
	p.byTable[key] = m
	p.byType[m.schema.ModelType] = m
	return nil
}

// Name implements [gorm.Plugin].
func (p *plugin) Name() string { return pluginName }

// Initialize implements [gorm.Plugin].
func (p *plugin) Initialize(db *gorm.DB) error {
	db.ClauseBuilders["WHERE"] = limitedBuilder(db.ClauseBuilders["WHERE"], (*statement).buildWhere)
	db.ClauseBuilders["FROM"] = limitedBuilder(db.ClauseBuilders["FROM"], (*statement).buildFrom)
	p.builders = map[string]uintptr{
		"WHERE": addressOf(db.ClauseBuilders["WHERE"]),
		"FROM":  addressOf(db.ClauseBuilders["FROM"]),
	}
	// A write is judged after the model's hooks, which may change it, and before its associations.
	callbacks := db.Callback()
	return errors.Join(
		callbacks.Query().Before("gorm:query").Register(pluginName, p.callback(reading)),
		callbacks.Row().Before("gorm:row").Register(pluginName, p.callback(reading)),
		callbacks.Row().After("gorm:row").Register(pluginName+":row_error", keepErrorInRow),
		callbacks.Raw().Before("gorm:raw").Register(pluginName, p.callback(reading)),
		callbacks.Create().Before("gorm:save_before_associations").Register(pluginName, p.callback(creating)),
		callbacks.Update().Before("gorm:save_before_associations").Register(pluginName, p.callback(updating)),
		callbacks.Delete().Before("gorm:delete_before_associations").Register(pluginName, p.callback(deleting)),
	)
}

func addressOf(builder clause.ClauseBuilder) uintptr { return reflect.ValueOf(builder).Pointer() }

// checkBuilders fails if another plugin has taken over a clause, which would drop the limits.
func (p *plugin) checkBuilders(db *gorm.DB) error {
	for name, address := range p.builders {
		if addressOf(db.ClauseBuilders[name]) != address {
			return notGranted("another plugin has replaced the builder of %s; install it before calling gormfilter.Protect", name)
		}
	}
	return nil
}

func (p *plugin) callback(op operation) func(*gorm.DB) {
	return func(db *gorm.DB) {
		if db.Error != nil {
			return
		}
		s := &statement{plugin: p, db: db, op: op}
		db.Statement.Clauses[pluginName] = clause.Clause{Expression: s}
		if err := s.prepare(); err != nil {
			s.refuse(err)
		}
	}
}

// limitedBuilder returns a clause builder that lets the statement's limits write the
// clause. They get the builder that it replaces, which may be nil, to write the rest.
func limitedBuilder(plain clause.ClauseBuilder, limited func(*statement, clause.Clause, clause.ClauseBuilder) error) clause.ClauseBuilder {
	if plain == nil {
		plain = clause.Clause.Build
	}
	return func(c clause.Clause, builder clause.Builder) {
		s := statementOf(builder)
		if s == nil {
			plain(c, builder)
			return
		}
		if err := limited(s, c, plain); err != nil {
			s.refuse(err)
		}
	}
}

// statementOf returns nil for a piece of SQL that GORM builds with no callbacks.
func statementOf(builder clause.Builder) *statement {
	stmt, ok := builder.(*gorm.Statement)
	if !ok {
		return nil
	}
	s, ok := stmt.Clauses[pluginName].Expression.(*statement)
	if !ok || s.db.Statement != stmt {
		return nil
	}
	return s
}

// keepErrorInRow makes Row return a row whose Scan gives the statement's error. GORM
// would return nil, on which Scan panics.
func keepErrorInRow(db *gorm.DB) {
	wantsRows, _ := db.Get("rows")
	if db.Error == nil || wantsRows != false {
		return
	}
	failing := sql.OpenDB(failingConnector{db.Error}) // the only way to make a sql.Row with an error
	db.Statement.Dest = failing.QueryRow("")
	_ = failing.Close() // it has no connection
}

type failingConnector struct{ err error }

func (c failingConnector) Connect(context.Context) (driver.Conn, error) { return nil, c.err }
func (c failingConnector) Driver() driver.Driver                        { return nil }
