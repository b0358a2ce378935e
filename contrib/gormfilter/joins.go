package gormfilter

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"gorm.io/gorm/clause"
)

// buildFrom writes FROM, with only the readable rows of each protected table that is joined.
func (s *statement) buildFrom(c clause.Clause, plain clause.ClauseBuilder) error {
	from, ok := c.Expression.(clause.From)
	if ok && len(from.Joins) > 0 {
		from.Joins = slices.Clone(from.Joins)
		for i, join := range from.Joins {
			limited, err := s.limitJoin(join)
			if err != nil {
				return err
			}
			from.Joins[i] = limited
		}
		c.Expression = from
	}
	plain(c, s.db.Statement)
	return nil
}

func (s *statement) limitJoin(join clause.Join) (clause.Join, error) {
	if join.Expression != nil {
		limited, err := s.limitTextJoin(join.Expression)
		return clause.Join{Expression: limited}, err
	}
	limit, err := s.readLimit(join.Table.Name)
	if err != nil || limit == nil {
		return join, err
	}
	return clause.Join{Expression: limitedJoin(join, limit)}, nil
}

// limitedJoin writes a join with a subquery in place of its table. A condition in ON would
// not limit a right join.
func limitedJoin(join clause.Join, limit clause.Expression) clause.Expr {
	alias := cmp.Or(join.Table.Alias, withoutSchema(join.Table.Name))
	limited := clause.Expr{
		SQL:  string(join.Type) + " JOIN (SELECT * FROM ? WHERE ?) ?",
		Vars: []any{clause.Table{Name: join.Table.Name}, limit, clause.Table{Name: alias}},
	}
	switch {
	case len(join.ON.Exprs) > 0:
		limited.SQL += " ON ?"
		limited.Vars = append(limited.Vars, clause.And(join.ON.Exprs...))
	case len(join.Using) > 0:
		var columns []any
		for _, name := range join.Using {
			columns = append(columns, clause.Column{Name: name})
		}
		limited.SQL += " USING ?"
		limited.Vars = append(limited.Vars, columns)
	}
	return limited
}

// simpleJoin matches text that starts by joining one table. It captures the words up to the
// table, the table, its alias, and the rest.
var simpleJoin = regexp.MustCompile(strings.ReplaceAll(
	`(?is)^\s*((?:(?:INNER|LEFT|RIGHT|FULL|OUTER)\s+)*JOIN)\s+('\w+')(?:\s+(?:AS\s+)?('\w+'))?\s+((?:ON|USING)\b.*)$`, "'", "[\"`]?"))

// limitTextJoin puts a subquery in place of a protected table that the text starts by
// joining. Names keep their quotes, which decide whether their case counts.
func (s *statement) limitTextJoin(join clause.Expression) (clause.Expression, error) {
	text, _ := join.(clause.NamedExpr) // which is what Joins makes
	parts := simpleJoin.FindStringSubmatch(text.SQL)
	if parts == nil {
		return join, s.checkRaw(textOf(join))
	}
	keywords, table, alias := parts[1], parts[2], cmp.Or(parts[3], parts[2])
	rest := clause.NamedExpr{SQL: parts[4], Vars: text.Vars}
	if err := s.checkRaw(textOf(rest)); err != nil {
		return nil, err
	}
	limit, err := s.readLimit(strings.Trim(table, "\"`"))
	if err != nil || limit == nil {
		return join, err
	}
	return clause.Expr{SQL: keywords + " (SELECT * FROM " + table + " WHERE ?) " + alias + " ?", Vars: []any{limit, rest}}, nil
}

// readLimit chooses the readable rows of a table. It is nil if all may be read.
func (s *statement) readLimit(table string) (clause.Expression, error) {
	ctx := s.db.Statement.Context
	m := s.plugin.byTable[tableKey(table)]
	if m == nil || m.isExempt(ctx) {
		return nil, s.checkRaw(table)
	}
	rows, err := m.rowsFor(ctx, reading)
	if err != nil {
		return nil, err
	}
	return m.where(rows, withoutSchema(m.schema.Table))
}
