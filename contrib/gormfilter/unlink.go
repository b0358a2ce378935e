package gormfilter

import (
	"reflect"
	"slices"

	"gorm.io/gorm/clause"
	"gorm.io/gorm/schema"
)

// checkUnlink judges an update or a delete of a table that is not protected.
//
// Clear and Delete on an Association run no statement on the row that has the association.
// That row shows only in the condition that GORM makes: an IN on the foreign key, which is
// qualified by the name of its table.
func (s *statement) checkUnlink() error {
	conditions := conjuncts(s.db.Statement.Clauses["WHERE"].Expression)
	for _, condition := range conditions {
		in, ok := condition.(clause.IN)
		if !ok {
			continue
		}
		for _, m := range s.plugin.byTable {
			for _, association := range dependentsOf(m.schema) {
				keys, ok := ownerKeys(association, in, conditions)
				if ok {
					column, _ := schema.ToQueryValues("", keys, nil)
					return s.checkUnlinkFrom(m, clause.IN{Column: column, Values: in.Values})
				}
			}
		}
	}
	return nil
}

// conjuncts returns the conditions that an expression joins with AND.
func conjuncts(expression clause.Expression) []clause.Expression {
	var members []clause.Expression
	switch group := expression.(type) {
	case clause.Where:
		members = group.Exprs
	case clause.AndConditions:
		members = group.Exprs
	default:
		return []clause.Expression{expression}
	}
	var all []clause.Expression
	for _, member := range members {
		all = append(all, conjuncts(member)...)
	}
	return all
}

// ownerKeys reports whether in is on the association's foreign key, and returns the columns
// to which that key refers.
func ownerKeys(association *schema.Relationship, in clause.IN, conditions []clause.Expression) ([]string, bool) {
	table := association.FieldSchema.Table
	if association.JoinTable != nil {
		table = association.JoinTable.Table
	}
	var keys, foreignKeys []string
	for _, reference := range association.References {
		isOwnersType := func(condition clause.Expression) bool {
			eq, _ := condition.(clause.Eq)
			name := reference.ForeignKey.DBName
			isTypeColumn := eq.Column == name || eq.Column == clause.Column{Table: table, Name: name}
			return isTypeColumn && eq.Value == reference.PrimaryValue
		}
		switch {
		case reference.OwnPrimaryKey:
			keys = append(keys, reference.PrimaryKey.DBName)
			foreignKeys = append(foreignKeys, reference.ForeignKey.DBName)
		case reference.PrimaryValue != "" && !slices.ContainsFunc(conditions, isOwnersType):
			return nil, false // a polymorphic association of another model
		}
	}
	foreignKey, _ := schema.ToQueryValues(table, foreignKeys, nil)
	return keys, reflect.DeepEqual(in.Column, foreignKey)
}

// checkUnlinkFrom fails unless the grant may update the owners, or delete them.
func (s *statement) checkUnlinkFrom(m *model, owners clause.IN) error {
	ctx := s.db.Statement.Context
	if m.isExempt(ctx) || s.db.DryRun {
		return nil
	}
	p, _ := permitOf(ctx)
	op := updating
	if slices.Contains(m.config.Delete, p.request.Action) {
		op = deleting
	}
	rows, err := m.rowsFor(ctx, op)
	if err != nil {
		return err
	}
	limit, err := m.where(rows, withoutSchema(m.schema.Table))
	if err != nil {
		return err
	}
	return checkWithin(m, s.unfiltered().Table(m.schema.Table).Where(limit), owners)
}
