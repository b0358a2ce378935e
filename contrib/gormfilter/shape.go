package gormfilter

import (
	"reflect"
	"slices"
	"strings"

	"gorm.io/gorm/schema"

	"github.com/usher-authz/usher/core/sqlfilter"
)

// shape holds the attributes of a struct, by the names that conditions use.
type shape map[string]attribute

// attribute is a field of a model. At most one of column, association and embedded is set.
type attribute struct {
	// index leads from the model to the field.
	index []int

	column      sqlfilter.Column
	association *schema.Relationship
	// embedded is the shape of a struct whose fields GORM keeps in the model's own table.
	embedded shape
}

// shapes holds the shape of a model, and of every model that its associations reach.
type shapes map[*schema.Schema]shape

func (all shapes) add(model *schema.Schema, dialect sqlfilter.Dialect) {
	if _, ok := all[model]; ok {
		return
	}
	builder := shapeBuilder{model: model, dialect: dialect, associations: map[string]*schema.Relationship{}}
	builder.addAssociations(&model.Relationships)
	all[model] = builder.shapeOf(model.ModelType, nil)
	for _, association := range builder.associations {
		all.add(association.FieldSchema, dialect)
	}
}

type shapeBuilder struct {
	model   *schema.Schema
	dialect sqlfilter.Dialect
	// associations is keyed by GORM's bind name, such as "Address.Country".
	associations map[string]*schema.Relationship
}

func (b shapeBuilder) addAssociations(relationships *schema.Relationships) {
	relationships.Mux.RLock()
	defer relationships.Mux.RUnlock()
	for _, association := range relationships.Relations {
		if association.Schema == b.model { // GORM also files other models' associations to this one here
			b.associations[association.Field.BindName()] = association
		}
	}
	for _, embedded := range relationships.EmbeddedRelations {
		b.addAssociations(embedded)
	}
}

// shapeOf describes the struct t, to which prefix leads from the model.
func (b shapeBuilder) shapeOf(t reflect.Type, prefix []int) shape {
	attributes := shape{}
	for name, index := range jsonFields(t) {
		attributes[name] = b.attributeAt(slices.Concat(prefix, index))
	}
	return attributes
}

func (b shapeBuilder) attributeAt(index []int) attribute {
	var names []string
	t := b.model.ModelType
	// Behind a nil pointer a field is missing, which a column cannot be.
	isBehindPointer := false
	for _, i := range index {
		isBehindPointer = isBehindPointer || t.Kind() == reflect.Pointer
		field := pointee(t).Field(i)
		names = append(names, field.Name)
		t = field.Type
	}
	bindName := strings.Join(names, ".")
	field := b.model.FieldsByBindName[bindName]
	isInside := func(other *schema.Field) bool { return strings.HasPrefix(other.BindName(), bindName+".") }

	found := attribute{index: index}
	switch {
	case b.associations[bindName] != nil:
		found.association = b.associations[bindName]
	case slices.ContainsFunc(b.model.Fields, isInside):
		found.embedded = b.shapeOf(pointee(t), index)
	case field != nil && b.model.FieldsByDBName[field.DBName] == field && !isBehindPointer:
		found.column = sqlfilter.Column{Name: field.DBName, Kind: kindOf(field, b.dialect)}
	}
	return found
}

// jsonField is a field that claims a name in JSON.
type jsonField struct {
	index  []int
	tagged bool
}

// rank is lower for the field that wins a name: the shallower, and then the tagged.
func (f jsonField) rank() int {
	if f.tagged {
		return 2 * len(f.index)
	}
	return 2*len(f.index) + 1
}

// jsonFields returns the index of each field of t, by the name that encoding/json and so
// a check gives it. Where two fields tie for a name, neither has it.
func jsonFields(t reflect.Type) map[string][]int {
	claims := map[string][]jsonField{}
	addClaims(claims, nil, []reflect.Type{t})
	fields := map[string][]int{}
	for name, rivals := range claims {
		slices.SortFunc(rivals, func(a, b jsonField) int { return a.rank() - b.rank() })
		if len(rivals) == 1 || rivals[0].rank() < rivals[1].rank() {
			fields[name] = rivals[0].index
		}
	}
	return fields
}

// addClaims files the fields of the last struct in nesting, each of which embeds the next.
func addClaims(claims map[string][]jsonField, prefix []int, nesting []reflect.Type) {
	t := nesting[len(nesting)-1]
	for i := range t.NumField() {
		field := t.Field(i)
		tag := field.Tag.Get("json")
		name, _, _ := strings.Cut(tag, ",")
		index := append(slices.Clip(prefix), i)
		inner := pointee(field.Type)
		isEmbeddedStruct := field.Anonymous && inner.Kind() == reflect.Struct
		switch {
		case tag == "-":
		case isEmbeddedStruct && name == "":
			if !slices.Contains(nesting, inner) {
				addClaims(claims, index, append(slices.Clip(nesting), inner))
			}
		case !field.IsExported() && !isEmbeddedStruct:
		case name == "":
			claims[field.Name] = append(claims[field.Name], jsonField{index: index})
		default:
			claims[name] = append(claims[name], jsonField{index: index, tagged: true})
		}
	}
}
