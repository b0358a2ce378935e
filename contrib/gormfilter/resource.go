package gormfilter

import (
	"context"
	"database/sql/driver"
	"fmt"
	"reflect"
	"slices"

	"gorm.io/gorm/callbacks"
	"gorm.io/gorm/schema"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

// Resource returns a row as a check must see it, with its type, id and tenant. An
// association that was not preloaded, or that its foreign key has left behind, is
// [authz.NotLoaded]. A list counts as loaded if it is not nil.
//
// The row must be whole. Nothing shows that a query left out a column, or that a condition
// or a filter cut a preloaded list short.
//
// Give a new row empty slices. A belongs-to counts as loaded if its key equals the foreign key, and
// is null if there is no foreign key. A has-one counts if it is there, or if Load found none.
// A condition that reads what is not loaded fails, even in a lenient policy.
func (m *Model[T]) Resource(row T) authz.Resource {
	return m.model.resource(reflect.ValueOf(&row).Elem(), nil)
}

// Resources returns a page of rows as checks must see them, such as for
// [guard.Grant.Permitted]. Like [Model.Load], it preloads the associations that the policy
// reads, and does not filter them. It loads them into copies, so rows is still fit to show.
// Each row must have all its columns, as for [Model.Resource].
func (m *Model[T]) Resources(ctx context.Context, rows []T) ([]authz.Resource, error) {
	if len(rows) == 0 {
		return nil, nil
	}
	mapping := m.model.mapping()
	copies := slices.Clone(rows)
	for i := range copies {
		detach(reflect.ValueOf(&copies[i]).Elem(), m.model.shapes[m.model.schema])
	}
	query := m.model.db.WithContext(Unfiltered(ctx)).Model(&copies)
	for _, association := range mapping.preloads {
		query = query.Preload(association)
	}
	// GORM preloads only after a query of its own, so run that step on rows that are there.
	query.Statement.Schema = m.model.schema
	query.Statement.Dest = &copies
	query.Statement.ReflectValue = reflect.ValueOf(copies)
	callbacks.Preload(query)
	if query.Error != nil {
		return nil, query.Error
	}
	resources := make([]authz.Resource, len(copies))
	for i := range copies {
		resources[i] = m.model.resource(reflect.ValueOf(&copies[i]).Elem(), mapping.read)
	}
	return resources, nil
}

// detach gives row its own copy of each embedded struct that holds an association behind a
// pointer. A preload would otherwise write through to the row that it was copied from.
func detach(row reflect.Value, attributes shape) {
	for _, attribute := range attributes {
		detach(row, attribute.embedded)
		if attribute.association == nil {
			continue
		}
		for depth := 1; depth < len(attribute.index); depth++ {
			holder, err := row.FieldByIndexErr(attribute.index[:depth])
			if err != nil || holder.Kind() != reflect.Pointer || holder.IsNil() {
				continue
			}
			own := reflect.New(holder.Type().Elem())
			own.Elem().Set(holder.Elem())
			holder.Set(own)
		}
	}
}

// Load is a loader for [guard.LoadWithID]. It finds the row whose id is exactly ref.ID,
// within ref.Tenant if that is set, and preloads the associations that the policy reads.
// It needs no grant. With no such row it returns [guard.ErrNotFound].
func (m *Model[T]) Load(ctx context.Context, ref guard.Ref) (authz.Resource, error) {
	mapping := m.model.mapping()
	theRow, err := m.model.oneRow(ctx, ref.ID, ref.Tenant)
	if err != nil {
		return authz.Resource{}, err
	}
	where, err := m.model.where(theRow, mapping.table.Name)
	if err != nil {
		return authz.Resource{}, err
	}
	query := m.model.db.WithContext(Unfiltered(ctx)).Where(where)
	for _, association := range mapping.preloads {
		query = query.Preload(association)
	}
	var rows []T
	if err := query.Limit(2).Find(&rows).Error; err != nil {
		return authz.Resource{}, err
	}
	switch len(rows) {
	case 0:
		return authz.Resource{}, guard.ErrNotFound
	case 1:
		return m.model.resource(reflect.ValueOf(&rows[0]).Elem(), mapping.read), nil
	default:
		return authz.Resource{}, fmt.Errorf("gormfilter: several tenants have a %s with this id, so the route must name one", m.model.config.Type)
	}
}

// Row returns the row of a resource that the model made, such as a grant's. The
// associations that Load preloaded are not filtered, so do not show them.
func (m *Model[T]) Row(resource authz.Resource) (row T, ok bool) {
	attrs, ok := resource.Attrs.(*object)
	if !ok {
		return row, false
	}
	row, ok = attrs.row.Interface().(T)
	return row, ok
}

// Edit returns old as it will be after a change to its row, for a guard to check an update.
// Unlike [Model.Resource], it keeps what Load found out: that an association has no row.
// change gets a shallow copy, so it must replace pointers and slices, and not write through them.
//
// If the change moves the row to another parent, and the policy reads that association, set it too.
func (m *Model[T]) Edit(old authz.Resource, change func(row *T)) (authz.Resource, error) {
	row, ok := m.Row(old)
	if !ok {
		return authz.Resource{}, fmt.Errorf("gormfilter: the resource to edit does not come from the model %s", m.model.schema.Name)
	}
	change(&row)
	edited := reflect.ValueOf(&row).Elem()
	return m.model.resource(edited, old.Attrs.(*object).stillPreloadedIn(edited)), nil
}

func (m *model) resource(row reflect.Value, preloaded paths) authz.Resource {
	resource := authz.Resource{
		Type:  m.config.Type,
		Attrs: &object{shapes: m.shapes, shape: m.shapes[m.schema], row: row, preloaded: preloaded},
	}
	if !isZero(m.id, row) { // which to GORM is a row with no id yet
		resource.ID = keyText(m.id, row)
	}
	if m.tenant != nil {
		resource.Tenant = keyText(m.tenant, row)
	}
	return resource
}

func isZero(field *schema.Field, row reflect.Value) bool {
	_, zero := field.ValueOf(context.Background(), row)
	return zero
}

// keyText returns a key as its column holds it, and "" for NULL.
func keyText(field *schema.Field, row reflect.Value) string {
	key, _ := field.ValueOf(context.Background(), row)
	stored, err := driver.DefaultParameterConverter.ConvertValue(key)
	if text, isBytes := stored.([]byte); isBytes {
		return string(text)
	}
	switch {
	case err != nil: // such as a uint64 that no int64 holds
		return fmt.Sprint(key)
	case stored == nil:
		return ""
	default:
		return fmt.Sprint(stored)
	}
}
