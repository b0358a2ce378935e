package sqlfilter

import "github.com/usher-authz/usher/core/cond"

// translation says how an operator becomes SQL. Each function gives the outcome on
// the rows where no column is null.
type translation struct {
	// unary is set on a test of one value, which also answers for null.
	unary func(operand) (outcome, error)
	// withLiteral and withColumn are set on a test of two values. withLiteral gets only
	// a column and a literal of the shapes that the operator takes.
	withLiteral func(c column, leaf cond.Cond) (outcome, error)
	withColumn  func(c column, op cond.Op, other column) (outcome, error)
}

// translations has a row for each operator that is not the negation of another. An
// operator with no row is an error.
var translations = map[cond.Op]translation{
	cond.OpExists:     {unary: operand.exists},
	cond.OpDefined:    {unary: operand.defined},
	cond.OpEq:         {withLiteral: column.membership, withColumn: column.equalsColumn},
	cond.OpIn:         {withLiteral: column.membership, withColumn: onlyWithLiteral},
	cond.OpContains:   {withLiteral: column.membership, withColumn: onlyWithLiteral},
	cond.OpSubsetOf:   {withLiteral: column.membership, withColumn: onlyWithLiteral},
	cond.OpSupersetOf: {withLiteral: column.membership, withColumn: onlyWithLiteral},
	cond.OpLt:         ordering("<"),
	cond.OpLte:        ordering("<="),
	cond.OpGt:         ordering(">"),
	cond.OpGte:        ordering(">="),
	cond.OpStartsWith: {withLiteral: column.affixed, withColumn: column.affixedByColumn},
	cond.OpEndsWith:   {withLiteral: column.affixed, withColumn: column.affixedByColumn},
	cond.OpMatches:    refused("no database reads patterns as RE2 does; use starts with, ends with or in"),
	cond.OpInCIDR:     refused("the operator in_cidr"),
	// With a known duration, the engine has already made two bounds of it.
	cond.OpWithin: refused("the operator within, with a duration in a column"),
}

func ordering(sqlOperator string) translation {
	return translation{
		withLiteral: func(c column, leaf cond.Cond) (outcome, error) { return c.ordered(sqlOperator, leaf.Value) },
		withColumn: func(c column, _ cond.Op, other column) (outcome, error) {
			return c.orderedWithColumn(sqlOperator, other)
		},
	}
}

func refused(reason string) translation {
	err := inexpressible("%s", reason)
	return translation{
		withLiteral: func(column, cond.Cond) (outcome, error) { return failed, err },
		withColumn:  func(column, cond.Op, column) (outcome, error) { return failed, err },
	}
}

func onlyWithLiteral(_ column, op cond.Op, _ column) (outcome, error) {
	return failed, inexpressible("the operator %s between two columns, unless the list is a relation, an array or of the kind %s", op, JSON)
}
