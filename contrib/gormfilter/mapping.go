package gormfilter

import (
	"slices"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/schema"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/sqlfilter"
)

// mapping is what one version of the policy needs of a model. It has only the associations
// that the policy reads, since those of a model lead on without end.
type mapping struct {
	generation uint64
	read       paths
	table      sqlfilter.Table
	// preloads names the associations as GORM's Preload does.
	preloads []string
}

// mapping returns the mapping for the current policy.
func (m *model) mapping() *mapping {
	engine := m.engine.Snapshot()
	latest := m.latest.Load()
	if latest != nil && latest.generation == engine.Generation() {
		return latest
	}
	read := pathsRead(engine, m.config.Type)
	root := newTableMapper(m.shapes)
	root.isResource = true
	root.add(m.shapes[m.schema], read, nil)
	root.columns["id"] = sqlfilter.Column{Name: m.id.DBName, Kind: kindOf(m.id, m.dialect)}
	if m.tenant != nil {
		root.columns["tenant"] = sqlfilter.Column{Name: m.tenant.DBName, Kind: kindOf(m.tenant, m.dialect)}
	}
	latest = &mapping{generation: engine.Generation(), read: read, preloads: root.preloads, table: sqlfilter.Table{
		Dialect:   m.dialect,
		Name:      withoutSchema(m.schema.Table),
		Columns:   root.columns,
		Relations: root.relations,
		NoTenant:  m.config.NoTenant,
		Shared:    m.config.Shared,
	}}
	m.latest.Store(latest)
	return latest
}

func withoutSchema(table string) string { return table[strings.LastIndexByte(table, '.')+1:] }

// tableMapper gathers the attributes that one table holds or leads to.
type tableMapper struct {
	shapes shapes
	// isResource is false for the table of an association.
	isResource bool

	columns   sqlfilter.Columns
	relations sqlfilter.Relations
	preloads  []string
}

func newTableMapper(all shapes) *tableMapper {
	return &tableMapper{shapes: all, columns: sqlfilter.Columns{}, relations: sqlfilter.Relations{}}
}

// add maps the attributes of the struct to which the keys in prefix lead.
func (t *tableMapper) add(attributes shape, read paths, prefix []string) {
	for name, attribute := range attributes {
		keys := append(slices.Clip(prefix), name)
		switch {
		case attribute.column.Kind != "":
			t.columns[t.key(keys)] = attribute.column
		case attribute.embedded != nil:
			t.add(attribute.embedded, read[name], keys)
		case attribute.association != nil && read[name] != nil:
			t.addAssociation(t.key(keys), attribute.association, read[name])
		}
	}
}

// key spells a path as the keys of [sqlfilter.Columns] do.
func (t *tableMapper) key(keys []string) string {
	isReserved := t.isResource && slices.Contains([]string{"id", "type", "tenant", "attrs"}, keys[0])
	if isReserved {
		keys = slices.Concat([]string{"attrs"}, keys)
	}
	path := cond.JoinPath(slices.Concat([]string{"resource"}, keys)...)
	return strings.TrimPrefix(strings.TrimPrefix(path, "resource"), ".")
}

func (t *tableMapper) addAssociation(key string, association *schema.Relationship, read paths) {
	related := newTableMapper(t.shapes)
	related.add(t.shapes[association.FieldSchema], read, nil)

	name := strings.Join(association.Field.EmbeddedBindNames, ".")
	t.preloads = append(t.preloads, name)
	for _, nested := range related.preloads {
		t.preloads = append(t.preloads, name+"."+nested)
	}

	relation, ok := relationOf(association)
	if ok {
		relation.Columns = related.columns
		relation.Relations = related.relations
		t.relations[key] = relation
	}
}

// relationOf says which rows GORM preloads for an association, if SQL can be sure of that.
func relationOf(association *schema.Relationship) (sqlfilter.Relation, bool) {
	relation, ok := liveRows(association.FieldSchema)
	relation.One = !isList(association)
	// nearest is the table that is joined to the row which has the association.
	nearest := &relation
	if association.JoinTable != nil {
		through, throughOK := liveRows(association.JoinTable)
		ok = ok && throughOK
		relation.Through = &through
		nearest = &through
	}
	for _, reference := range association.References {
		switch {
		case reference.PrimaryValue != "": // the type of a polymorphic association
			nearest.Where[reference.ForeignKey.DBName] = reference.PrimaryValue
		case reference.OwnPrimaryKey:
			nearest.On[reference.ForeignKey.DBName] = reference.PrimaryKey.DBName
		default:
			relation.On[reference.PrimaryKey.DBName] = reference.ForeignKey.DBName
		}
	}
	return relation, ok
}

// liveRows returns a model's rows that are not softly deleted. It reports false if the
// model hides rows in any other way.
func liveRows(model *schema.Schema) (sqlfilter.Relation, bool) {
	rows := sqlfilter.Relation{Table: model.Table, On: map[string]string{}, Where: map[string]any{}}
	for _, hider := range model.QueryClauses {
		softDelete, ok := hider.(gorm.SoftDeleteQueryClause)
		if !ok || softDelete.ZeroValue.Valid {
			return rows, false
		}
		rows.Where[softDelete.Field.DBName] = nil
	}
	return rows, true
}

func isList(association *schema.Relationship) bool {
	return association.Type == schema.HasMany || association.Type == schema.Many2Many
}
