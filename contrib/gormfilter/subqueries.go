package gormfilter

import (
	"database/sql"
	"reflect"
	"regexp"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

// This file finds subqueries that are written as text. One that GORM builds is a statement
// of its own, and is filtered as such.

// checkSubqueries refuses a subquery in text that names a protected table.
func (s *statement) checkSubqueries() error {
	stmt := s.db.Statement
	parts := []any{stmt.TableExpr}
	for _, column := range stmt.Selects {
		parts = append(parts, clause.Expr{SQL: column})
	}
	for _, c := range stmt.Clauses {
		parts = append(parts, c)
	}
	for _, join := range stmt.Joins {
		parts = append(parts, join.Conds, join.On, join.Expression)
	}
	if s.op != reading {
		parts = append(parts, stmt.Dest) // a map of values to write may hold expressions
	}
	return s.checkSubqueriesIn(parts)
}

func (s *statement) checkSubqueriesIn(part any) error {
	if raw, ok := part.(*gorm.DB); ok {
		return s.plugin.checkRaw(raw.Statement.Context, raw.Statement.SQL.String())
	}
	if err := s.checkRaw(subqueryIn(part)); err != nil {
		return err
	}
	for _, inner := range partsOf(reflect.ValueOf(part)) {
		if err := s.checkSubqueriesIn(inner); err != nil {
			return err
		}
	}
	return nil
}

var (
	selectWord = regexp.MustCompile(`(?i)\bSELECT\b`)
	fromOn     = regexp.MustCompile(`(?is)\bFROM\b.*`)
)

// subqueryIn returns a part's own text from its first FROM on, if that text has a SELECT.
// Anywhere else, a word that is also the name of a table means a column.
func subqueryIn(part any) string {
	var text string
	switch part := part.(type) {
	case clause.Expression:
		text = textOf(part)
	case clause.Column:
		text = part.Name
	}
	if !selectWord.MatchString(text) {
		return ""
	}
	return fromOn.FindString(text)
}

var clausePackage = reflect.TypeFor[clause.Clause]().PkgPath()

// holdsSQL reports whether a value of the type can be a piece of a statement, or hold one.
func holdsSQL(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Interface:
		return true
	case reflect.Struct:
		return t.PkgPath() == clausePackage || t == reflect.TypeFor[sql.NamedArg]()
	case reflect.Pointer, reflect.Slice, reflect.Map:
		isCallersOwn := t.Name() != "" && t.PkgPath() != clausePackage // and so may contain itself
		return !isCallersOwn && holdsSQL(t.Elem())
	default:
		return false
	}
}

// partsOf returns what a piece of a statement holds. GORM has no way to walk its clauses.
func partsOf(whole reflect.Value) []any {
	if !whole.IsValid() || !holdsSQL(whole.Type()) {
		return nil
	}
	var parts []any
	switch whole.Kind() {
	case reflect.Pointer:
		if !whole.IsNil() {
			parts = append(parts, whole.Elem().Interface())
		}
	case reflect.Struct:
		for i := range whole.NumField() {
			field := whole.Field(i)
			if field.CanInterface() && holdsSQL(field.Type()) {
				parts = append(parts, field.Interface())
			}
		}
	default:
		for _, element := range whole.Seq2() {
			parts = append(parts, element.Interface())
		}
	}
	return parts
}
