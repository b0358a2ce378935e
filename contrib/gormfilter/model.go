package gormfilter

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"sync/atomic"

	"gorm.io/gorm"
	"gorm.io/gorm/schema"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/sqlfilter"
)

// Config says how a model stands to the policy.
type Config struct {
	// Type is the model's resource type. It is required.
	Type string

	// Tenant names the field, or the column, that holds a row's tenant. Either it or
	// NoTenant is required.
	Tenant   string
	NoTenant bool
	// Shared says that rows with no tenant belong to every tenant. Without it no grant
	// reaches them.
	Shared bool

	// Read is the action that chooses the rows to read under a grant that names none of
	// them, as when a project's route preloads its issues. If it is empty, such a read is
	// [ErrNotGranted].
	// Each statement that uses Read makes a filter, and so one event for hooks.
	Read string
	// Create, Update and Delete list the actions whose grants permit such a statement.
	// Nil stands for one action, such as "issue:update" for the type "issue".
	Create, Update, Delete []string

	// AllowNoGrant runs a statement unfiltered if its context has no grant at all. It is
	// for moving an application over step by step: a handler that forgets to pass its
	// context then reaches every row. Prefer [Unfiltered].
	AllowNoGrant bool
}

// Model is a protected GORM model. It is safe for concurrent use.
type Model[T any] struct{ model *model }

// model is a [Model] without its type parameter.
type model struct {
	config  Config
	db      *gorm.DB
	engine  *authz.Engine
	dialect sqlfilter.Dialect
	schema  *schema.Schema
	shapes  shapes
	// id is the primary key. tenant is nil under NoTenant.
	id, tenant *schema.Field
	latest     atomic.Pointer[mapping]
}

// Protect limits every later statement on T's table, through db or any session of it, to
// what the statement's context grants. Call it at start-up, before db is in use and after
// other plugins are installed. The engine's policy says which associations matter.
func Protect[T any](db *gorm.DB, engine *authz.Engine, config Config) (*Model[T], error) {
	rowType := reflect.TypeFor[T]()
	m, err := newModel(db, engine, rowType, config)
	if err == nil {
		err = register(db, m)
	}
	if err != nil {
		return nil, fmt.Errorf("gormfilter: cannot protect %v: %w", rowType, err)
	}
	return &Model[T]{m}, nil
}

func newModel(db *gorm.DB, engine *authz.Engine, rowType reflect.Type, config Config) (*model, error) {
	switch {
	case db == nil || engine == nil:
		return nil, errors.New("the database or the engine is nil")
	case rowType.Kind() != reflect.Struct:
		return nil, errors.New("the model must be a struct, and not a pointer to one")
	case reflect.PointerTo(rowType).Implements(reflect.TypeFor[authz.Getter]()):
		return nil, errors.New("it has an Attr method, so its fields do not say what conditions read")
	case config.Type == "":
		return nil, errors.New("its Config needs a Type")
	case (config.Tenant != "") == config.NoTenant:
		return nil, errors.New("its Config needs either a Tenant or NoTenant")
	}
	config.Create = actionsOr(config.Create, config.Type+":create")
	config.Update = actionsOr(config.Update, config.Type+":update")
	config.Delete = actionsOr(config.Delete, config.Type+":delete")

	parsed := gorm.Statement{DB: db}
	if err := parsed.Parse(reflect.New(rowType).Interface()); err != nil {
		return nil, err
	}
	m := &model{
		config:  config,
		db:      db.Session(&gorm.Session{NewDB: true}),
		engine:  engine,
		dialect: sqlfilter.Dialect(db.Name()),
		schema:  parsed.Schema,
		shapes:  shapes{},
	}
	m.shapes.add(m.schema, m.dialect)
	if err := m.findKeys(); err != nil {
		return nil, err
	}
	return m, m.mapping().table.Validate()
}

func actionsOr(actions []string, usual string) []string {
	if actions == nil {
		return []string{usual}
	}
	return slices.Clone(actions)
}

// findKeys finds the fields of the id and the tenant.
func (m *model) findKeys() error {
	if !m.config.NoTenant {
		m.tenant = m.schema.LookUpField(m.config.Tenant)
		if m.tenant == nil || m.tenant.DBName == "" {
			return fmt.Errorf("it has no field or column %q for the tenant; its columns are %v", m.config.Tenant, m.schema.DBNames)
		}
	}
	keys := slices.Clone(m.schema.PrimaryFields)
	if len(keys) > 1 && m.config.Shared {
		return errors.New("with Shared its primary key must be one column, or one id could name both a tenant's row and a shared one")
	}
	if len(keys) > 1 {
		keys = slices.DeleteFunc(keys, func(key *schema.Field) bool { return key == m.tenant })
	}
	if len(keys) != 1 {
		return errors.New("its primary key must be one column, with or without the tenant beside it")
	}
	m.id = keys[0]
	for _, key := range []*schema.Field{m.id, m.tenant} {
		if key != nil && kindOf(key, m.dialect) == "" {
			return fmt.Errorf(`the kind of %s is not known; give it a tag such as %s:"text"`, key.Name, kindTag)
		}
	}
	return nil
}

// Table describes the model's table, for SQL of your own. It maps the associations that
// the policy reads, so ask for it on each use. Do not change its maps.
func (m *Model[T]) Table() sqlfilter.Table { return m.model.mapping().table }

// Covers returns nil if the model has all that a filter for one of the actions can ask of
// it. Call it at start-up, with the actions of your list routes. See [sqlfilter.Table.Covers].
func (m *Model[T]) Covers(actions ...string) error {
	err := m.Table().Covers(m.model.engine, m.model.config.Type, actions...)
	if errors.Is(err, sqlfilter.ErrUnmapped) {
		const hint = `its json tags name its attributes, and a field whose type converts itself needs a tag such as usher:"text"`
		return errors.Join(err, fmt.Errorf("gormfilter: %s: %s", m.model.schema.Name, hint))
	}
	return err
}
