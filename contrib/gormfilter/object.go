package gormfilter

import (
	"context"
	"encoding/json"
	"reflect"

	"gorm.io/gorm/schema"

	"github.com/usher-authz/usher/core/authz"
)

// object shows a row, or a struct that is embedded in one, to conditions.
type object struct {
	shapes shapes
	shape  shape
	// row is the whole row, and is addressable.
	row reflect.Value
	// preloaded holds the associations that are known to have been asked for.
	preloaded paths
}

// MarshalJSON writes the row, for hooks and logs that print a resource.
func (o *object) MarshalJSON() ([]byte, error) { return json.Marshal(o.row.Addr().Interface()) }

// Attr implements [authz.Getter].
func (o *object) Attr(name string) (any, bool) {
	attribute, ok := o.shape[name]
	if !ok {
		return nil, false
	}
	field, err := o.row.FieldByIndexErr(attribute.index)
	if err != nil { // behind a nil pointer
		if attribute.association != nil {
			return authz.NotLoaded(), true
		}
		return nil, false
	}
	switch {
	case attribute.association != nil && isList(attribute.association):
		return o.many(attribute.association, reflect.Indirect(field), o.preloaded[name]), true
	case attribute.association != nil:
		return o.one(attribute.association, field, o.preloaded[name]), true
	case attribute.embedded != nil && reflect.Indirect(field).IsValid():
		return &object{shapes: o.shapes, shape: attribute.embedded, row: o.row, preloaded: o.preloaded[name]}, true
	case attribute.column.Kind != "" && field.Kind() == reflect.Slice && field.IsNil():
		return nil, true // as the column is NULL, and not an empty list
	default:
		return field.Addr().Interface(), true
	}
}

func (o *object) related(association *schema.Relationship, row reflect.Value, preloaded paths) any {
	row = reflect.Indirect(row)
	if !row.IsValid() {
		return authz.NotLoaded()
	}
	return &object{shapes: o.shapes, shape: o.shapes[association.FieldSchema], row: row, preloaded: preloaded}
}

// many reads a list. GORM preloads one with no rows as an empty slice, and not as nil.
func (o *object) many(association *schema.Relationship, list reflect.Value, preloaded paths) any {
	if !list.IsValid() || list.IsZero() {
		return authz.NotLoaded()
	}
	elements := make([]any, list.Len())
	for i := range elements {
		elements[i] = o.related(association, list.Index(i), preloaded)
	}
	return elements
}

// one reads a belongs-to or a has-one. It is null only where there is known to be no row.
func (o *object) one(association *schema.Relationship, field reflect.Value, preloaded paths) any {
	isPresent := !field.IsZero()
	hasKey := false
	for ours, theirs := range keyPairs(association) {
		if isPresent && keyText(ours, o.row) != keyText(theirs, field) {
			return authz.NotLoaded()
		}
		hasKey = hasKey || !isZero(ours, o.row)
	}
	switch {
	case isPresent:
		return o.related(association, field, preloaded)
	case preloaded != nil || !hasKey:
		return nil
	default:
		return authz.NotLoaded()
	}
}

// keyPairs maps each key in the row that has a belongs-to or a has-one to its equal in the other row.
func keyPairs(association *schema.Relationship) map[*schema.Field]*schema.Field {
	pairs := map[*schema.Field]*schema.Field{}
	for _, reference := range association.References {
		switch {
		case reference.PrimaryValue != "": // the type of a polymorphic association
		case reference.OwnPrimaryKey:
			pairs[reference.PrimaryKey] = reference.ForeignKey
		default:
			pairs[reference.ForeignKey] = reference.PrimaryKey
		}
	}
	return pairs
}

// stillPreloadedIn returns the preloaded associations that an edit of o's row has left alone.
func (o *object) stillPreloadedIn(edited reflect.Value) paths {
	isSame := func(field *schema.Field) bool {
		before, _ := field.ValueOf(context.Background(), o.row)
		after, _ := field.ValueOf(context.Background(), edited)
		return reflect.DeepEqual(before, after)
	}
	kept := paths{}
	for name, below := range o.preloaded {
		association := o.shape[name].association
		if association == nil || !isSame(association.Field) {
			continue
		}
		kept[name] = below
		if isList(association) {
			continue
		}
		for ours := range keyPairs(association) {
			if !isSame(ours) {
				delete(kept, name)
			}
		}
	}
	return kept
}
