package sqlfilter

// term is a piece of SQL. Names and values stay terms of their own, so that
// nothing in them is ever scanned for placeholders.
type term struct {
	// text is final if there are no parts. Otherwise it is a template or, in a
	// sequence, the separator.
	text     string
	parts    []term
	sequence bool
	// isLongList marks a sequence of arguments that may be too many for the database.
	isLongList bool
	// embedded is a condition within the term.
	embedded *expr
	// arg is a bound argument. Uses of one argument share the pointer.
	arg *any
}

func raw(text string) term { return term{text: text} }

func bind(value any) term { return term{arg: &value} }

func embed(e expr) term { return term{embedded: &e} }

// sql fills @0, @1 and so on in a constant template with parts.
func sql(template string, parts ...term) term { return term{text: template, parts: parts} }

func join(separator string, parts []term) term {
	return term{text: separator, parts: parts, sequence: true}
}

// expr is a test, or a group of them. A row is selected where it is TRUE, so NULL
// counts as FALSE. That is sound because only tests are negated, never a result:
// where a test is NULL, neither it nor its negation selects the row.
//
// The zero expr selects nothing.
type expr struct {
	shape shape
	test  term
	// operator is set on a test that [compare] made, which is negated without NOT.
	operator string
	isHint   bool
	members  []expr
}

type shape uint8

const (
	anyOf shape = iota
	allOf
	oneTest
)

var (
	always = expr{shape: allOf}
	never  = expr{shape: anyOf}
)

func constant(selected bool) expr {
	if selected {
		return always
	}
	return never
}

func (e *expr) isTest() bool { return e.shape == oneTest }

func (e *expr) isConstant() bool { return !e.isTest() && len(e.members) == 0 }

func (e *expr) isNever() bool { return e.isConstant() && e.shape == anyOf }

func is(template string, parts ...term) expr {
	return expr{shape: oneTest, test: sql(template, parts...)}
}

// operators holds the template of each SQL operator, and the operator that negates it.
var operators = map[string]struct{ template, opposite string }{
	"=":        {"@0 = @1", "<>"},
	"<>":       {"@0 <> @1", "="},
	"<":        {"@0 < @1", ">="},
	"<=":       {"@0 <= @1", ">"},
	">":        {"@0 > @1", "<="},
	">=":       {"@0 >= @1", "<"},
	"IN":       {"@0 IN (@1)", "NOT IN"},
	"NOT IN":   {"@0 NOT IN (@1)", "IN"},
	"IS":       {"@0 IS @1", "IS NOT"},
	"IS NOT":   {"@0 IS NOT @1", "IS"},
	"LIKE":     {"@0 LIKE @1 ESCAPE '!'", "NOT LIKE"},
	"NOT LIKE": {"@0 NOT LIKE @1 ESCAPE '!'", "LIKE"},
}

func compare(a term, operator string, b term) expr {
	return expr{shape: oneTest, test: sql(operators[operator].template, a, b), operator: operator}
}

// holds reports whether an operator is true of two values that are in the given
// order, as [cmp.Compare] returns it.
func holds(order int, operator string) bool {
	switch operator {
	case "=":
		return order == 0
	case "<":
		return order < 0
	case "<=":
		return order <= 0
	case ">":
		return order > 0
	case ">=":
		return order >= 0
	default:
		return false
	}
}

// afterRoundingDown returns the operator that gives the same answer once its right
// side has been rounded down, to the finest step that its left side can have.
func afterRoundingDown(operator string) string {
	switch operator {
	case "<":
		return "<="
	case ">=":
		return ">"
	default:
		return operator
	}
}

// hint marks a test that follows from the exact one beside it, and is there only
// so that an index can be used. A negation leaves it out.
func hint(e expr) expr {
	e.isHint = e.isTest()
	return e
}

func not(e expr) expr {
	switch {
	case e.isHint:
		return never
	case e.operator != "":
		return compare(e.test.parts[0], operators[e.operator].opposite, e.test.parts[1])
	case e.isTest():
		return is("NOT (@0)", e.test)
	}
	negated := make([]expr, len(e.members))
	for i, member := range e.members {
		negated[i] = not(member)
	}
	if e.shape == allOf {
		return or(negated...)
	}
	return and(negated...)
}

func and(members ...expr) expr { return group(allOf, members) }

func or(members ...expr) expr { return group(anyOf, members) }

// group flattens groups of its own kind and folds constants.
func group(shape shape, members []expr) expr {
	variable, last := 0, 0
	for i := range members {
		member := &members[i]
		switch {
		case !member.isConstant():
			variable++
			last = i
		case member.shape != shape: // FALSE in an AND, or TRUE in an OR
			return *member
		}
	}
	if variable == 1 {
		return members[last]
	}
	joined := expr{shape: shape, members: make([]expr, 0, variable)}
	for i := range members {
		member := &members[i]
		if member.shape == shape {
			joined.members = append(joined.members, member.members...)
		} else {
			joined.members = append(joined.members, *member)
		}
	}
	return joined
}
