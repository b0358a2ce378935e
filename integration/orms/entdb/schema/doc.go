// Package schema describes the table docs to ent.
package schema

import (
	"entgo.io/ent"
	"entgo.io/ent/schema/field"
)

// Doc has only the field that the tests' own conditions use. A filter may read any
// column of the table.
type Doc struct{ ent.Schema }

// Fields implements [ent.Interface].
func (Doc) Fields() []ent.Field { return []ent.Field{field.String("title")} }
