package gormfilter

import (
	"cmp"
	"context"
	"regexp"
	"slices"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

// statement is one run of a GORM statement, with its limits.
type statement struct {
	plugin *plugin
	db     *gorm.DB
	op     operation
	// limit chooses the rows of the statement's own table. It is nil if all may be reached.
	limit clause.Expression
}

// Build writes nothing. It lets a statement travel among GORM's clauses.
func (s *statement) Build(clause.Builder) {}

// refuse stops the statement. GORM drops the error of a subquery and runs its SQL all the
// same, so that SQL becomes something which no database accepts.
func (s *statement) refuse(err error) {
	_ = s.db.AddError(err)
	s.db.Statement.SQL.Reset()
	if s.db.DryRun {
		s.db.Statement.SQL.WriteString("SELECT gormfilter_refused_this_subquery()")
	}
}

// prepare works out the limit, or says why the statement may not run.
func (s *statement) prepare() error {
	stmt := s.db.Statement
	p, _ := permitOf(stmt.Context)
	if p.isUnfiltered {
		return nil // which saves reading raw SQL, however long
	}
	if stmt.SQL.Len() > 0 {
		return s.checkRaw(stmt.SQL.String())
	}
	if err := s.plugin.checkBuilders(s.db); err != nil {
		return err
	}
	if err := s.checkOtherTables(); err != nil {
		return err
	}
	if err := s.checkSubqueries(); err != nil {
		return err
	}
	m, alias, err := s.target()
	switch {
	case err != nil:
		return err
	case m == nil && (s.op == updating || s.op == deleting):
		return s.checkUnlink()
	case m == nil || m.isExempt(stmt.Context):
		return nil
	}
	rows, err := m.rowsFor(stmt.Context, s.op)
	if err != nil {
		return err
	}
	if s.op == creating {
		return s.checkInsert(m)
	}
	if !slices.Contains(stmt.BuildClauses, "WHERE") {
		return notGranted("a statement on %s is built without its WHERE", m.schema.Table)
	}
	s.limit, err = m.where(rows, alias)
	if err != nil {
		return err
	}
	if s.op != reading {
		if err := s.checkWrite(m); err != nil {
			return err
		}
	}
	// GORM calls the builder only of a clause that is there. A write with no conditions is
	// left without one, so that GORM refuses it.
	_, hasWhere := stmt.Clauses["WHERE"]
	if !hasWhere && (s.op == reading || s.db.AllowGlobalUpdate) {
		stmt.Clauses["WHERE"] = clause.Clause{}
	}
	return nil
}

// simpleTable matches one table or one subquery, and captures the table's name and the alias.
var simpleTable = regexp.MustCompile(strings.ReplaceAll(
	`(?i)^\s*(?:\(\?\)|(?:'\w+'\.)?'(\w+)')(?:\s+(?:AS\s+)?'(\w+)')?\s*$`, "'", "[\"`]?"))

// target returns the protected model that the statement is about, if there is one, and
// what the statement calls its table.
func (s *statement) target() (m *model, alias string, err error) {
	stmt := s.db.Statement
	table, alias := stmt.Table, stmt.Table
	if stmt.TableExpr != nil {
		parts := simpleTable.FindStringSubmatch(stmt.TableExpr.SQL)
		if parts != nil {
			table, alias = parts[1], cmp.Or(parts[2], parts[1])
		}
		isOneTable := parts != nil && table != ""
		if !isOneTable {
			if err := s.checkRaw(textOf(*stmt.TableExpr)); err != nil {
				return nil, "", err
			}
		}
	}
	m = s.plugin.byTable[tableKey(table)]
	if m == nil && stmt.Schema != nil {
		m = s.plugin.byType[stmt.Schema.ModelType]
	}
	return m, alias, nil
}

// checkOtherTables refuses a protected table that a clause puts beside the statement's
// own, or in its place.
func (s *statement) checkOtherTables() error {
	var tables []clause.Table
	for _, c := range s.db.Statement.Clauses {
		switch c := c.Expression.(type) {
		case clause.From:
			tables = append(tables, c.Tables...)
		case clause.Update:
			tables = append(tables, c.Table)
		case clause.Insert:
			tables = append(tables, c.Table)
		}
	}
	for _, table := range tables {
		if err := s.checkRaw(table.Name); err != nil {
			return err
		}
	}
	return nil
}

// checkRaw is [plugin.checkRaw] for a part of the statement, in which GORM will write the
// statement's own table in the place of [clause.CurrentTable].
func (s *statement) checkRaw(text string) error {
	stmt := s.db.Statement
	own := stmt.Table
	if stmt.TableExpr != nil {
		own = textOf(*stmt.TableExpr)
	}
	return s.plugin.checkRaw(stmt.Context, strings.ReplaceAll(text, clause.CurrentTable, own))
}

// checkRaw refuses SQL of the caller's that names a protected table, since no filter can
// be put into it.
func (p *plugin) checkRaw(ctx context.Context, text string) error {
	if text == "" {
		return nil // as for most parts of a statement
	}
	for name := range tableNamesIn(text) {
		m := p.byTable[tableKey(name)]
		if m != nil && !m.isExempt(ctx) {
			return notGranted("raw SQL names the table %s, and cannot be filtered; write (?) in its place and pass "+
				"db.Model(&%s{}), or give the table a Joins of its own; round such a subquery, Raw and Exec need gormfilter.Unfiltered", m.schema.Table, m.schema.Name)
		}
	}
	return nil
}

// buildWhere writes WHERE limit AND (the caller's conditions).
func (s *statement) buildWhere(where clause.Clause, plain clause.ClauseBuilder) error {
	stmt := s.db.Statement
	if s.limit == nil {
		plain(where, stmt)
		return nil
	}
	if err := checkClosed(stmt.SQL.String(), s.plugin.dialect); err != nil {
		return notGranted("the SQL before WHERE %v", err)
	}
	stmt.SQL.WriteString("WHERE ")
	s.limit.Build(stmt)
	if where.Expression == nil && where.Builder == nil { // the clause that prepare added
		delete(stmt.Clauses, "WHERE")
		return nil
	}
	stmt.SQL.WriteString(" AND (")
	start := stmt.SQL.Len()
	where.Name = ""
	plain(where, stmt)
	if err := checkClosed(stmt.SQL.String()[start:], s.plugin.dialect); err != nil {
		return notGranted("a condition %v", err)
	}
	return stmt.WriteByte(')')
}
