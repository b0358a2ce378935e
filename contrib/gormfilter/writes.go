package gormfilter

import (
	"reflect"
	"slices"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
	"gorm.io/gorm/schema"
)

// This file refuses the ways in which a write reaches rows that its WHERE does not choose.

// checkInsert refuses an insert that could change a stored row, or that row's associations.
// Filtering it would not do: MySQL has no place for the filter, and when an upsert skips a
// row, GORM gives the ids that come back to the wrong values.
func (s *statement) checkInsert(m *model) error {
	clauses := s.db.Statement.Clauses
	insert, _ := clauses["INSERT"].Expression.(clause.Insert)
	conflict, hasConflict := clauses["ON CONFLICT"]
	onConflict, _ := conflict.Expression.(clause.OnConflict)
	onlySkips := onConflict.DoNothing && !onConflict.UpdateAll && len(onConflict.DoUpdates) == 0
	meetsStoredRows := hasConflict || insert.Modifier != ""
	switch {
	case replaces(insert.Modifier), hasConflict && !onlySkips:
		return notGranted("an upsert could change a row of %s that is outside the grant; create the row, or update it", m.schema.Table)
	case meetsStoredRows && len(s.dependents()) > 0:
		return notGranted("an insert that skips a stored row of %s would still write its associations; add Omit(clause.Associations)", m.schema.Table)
	}
	return nil
}

// replaces reports whether a modifier deletes the rows that are in the way, as SQLite's OR REPLACE does.
func replaces(modifier string) bool { return strings.Contains(strings.ToUpper(modifier), "REPLACE") }

// checkWrite judges an update or a delete. GORM writes the associations of a value whether
// or not the statement finds its row, so each such row must be within the limit.
func (s *statement) checkWrite(m *model) error {
	update, _ := s.db.Statement.Clauses["UPDATE"].Expression.(clause.Update)
	if replaces(update.Modifier) {
		return notGranted("UPDATE %s could delete a row of %s that is outside the grant", update.Modifier, m.schema.Table)
	}
	dependents := s.dependents()
	if len(dependents) == 0 || s.db.DryRun {
		return nil
	}
	return s.checkOwners(m, dependents)
}

// checkOwners fails unless the limit has each row to which the associations will refer.
func (s *statement) checkOwners(m *model, dependents []*schema.Relationship) error {
	stmt := s.db.Statement
	var keys []*schema.Field
	var names []string
	for _, association := range dependents {
		for _, reference := range association.References {
			if reference.OwnPrimaryKey && !slices.Contains(keys, reference.PrimaryKey) {
				keys = append(keys, reference.PrimaryKey)
				names = append(names, reference.PrimaryKey.DBName)
			}
		}
	}
	_, owners := schema.GetIdentityFieldValuesMap(stmt.Context, stmt.ReflectValue, keys)
	if len(owners) == 0 {
		return notGranted("the statement would write associations, and its value names no row of %s", m.schema.Table)
	}
	column, values := schema.ToQueryValues("", names, owners)

	query := s.unfiltered()
	query.Statement.Table = stmt.Table
	query.Statement.TableExpr = stmt.TableExpr
	return checkWithin(m, query.Where(s.limit), clause.IN{Column: column, Values: values})
}

// unfiltered starts a query in the statement's own transaction.
func (s *statement) unfiltered() *gorm.DB {
	return s.db.Session(&gorm.Session{NewDB: true, Initialized: true, Context: Unfiltered(s.db.Statement.Context)})
}

// checkWithin fails unless a query on the granted rows finds each of the owners.
func checkWithin(m *model, granted *gorm.DB, owners clause.IN) error {
	var within int64
	if err := granted.Where(owners).Count(&within).Error; err != nil {
		return err
	}
	if within != int64(len(owners.Values)) {
		return notGranted("the statement would write the associations of a row of %s that is outside the grant", m.schema.Table)
	}
	return nil
}

// dependents returns the associations in which GORM will write rows that refer to the
// statement's own.
func (s *statement) dependents() []*schema.Relationship {
	stmt := s.db.Statement
	if stmt.Schema == nil {
		return nil
	}
	chosen, isRestricted := stmt.SelectAndOmitColumns(s.op != updating, s.op == updating)
	var written []*schema.Relationship
	for _, association := range dependentsOf(stmt.Schema) {
		isChosen, isNamed := chosen[association.Name]
		isSaved := isChosen || (!isNamed && !isRestricted)
		if (s.op == deleting && isChosen) || (s.op != deleting && isSaved && s.hasValueFor(association.Field)) {
			written = append(written, association)
		}
	}
	return written
}

// dependentsOf returns the associations whose rows, or whose join table's, refer to the model.
func dependentsOf(model *schema.Schema) []*schema.Relationship {
	return slices.Concat(model.Relationships.HasOne, model.Relationships.HasMany, model.Relationships.Many2Many)
}

// hasValueFor reports whether any value of the statement sets a field.
func (s *statement) hasValueFor(field *schema.Field) bool {
	stmt := s.db.Statement
	changes, _ := reflect.Indirect(reflect.ValueOf(stmt.Dest)).Interface().(map[string]any)
	if changes[field.Name] != nil {
		return true
	}
	isSetIn := func(row reflect.Value) bool {
		row = reflect.Indirect(row)
		return row.Kind() == reflect.Struct && row.Type() == stmt.Schema.ModelType && !isZero(field, row)
	}
	rows := stmt.ReflectValue
	if rows.Kind() != reflect.Slice && rows.Kind() != reflect.Array {
		return isSetIn(rows)
	}
	for i := range rows.Len() {
		if isSetIn(rows.Index(i)) {
			return true
		}
	}
	return false
}
