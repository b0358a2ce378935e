package sqlfilter

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// style says how placeholders and arguments are written.
type style struct {
	dialect     Dialect
	numbered    bool
	first       int
	timesAsText bool
}

func (s style) render(e expr) (clause string, args []any, err error) {
	if s.first < 1 {
		return "", nil, fmt.Errorf("placeholders cannot start at %d: the first is 1", s.first)
	}
	w := s.write(e, false)
	limit := s.dialect.maxArgs()
	// MySQL has no list in one argument that its indexes serve wherever the test stands.
	if s.dialect == MySQL && len(w.args) > limit-argsLeftForQuery {
		w = s.write(e, true)
	}
	clause = w.text.String()
	if len(w.args) > limit {
		return "", nil, inexpressible("the clause needs %d arguments and %s takes %d; list what is owned as a condition or as SQL, not as ids",
			len(w.args), s.dialect, limit)
	}
	forBuilder := s.dialect == Postgres && !s.numbered
	if forBuilder && strings.Count(clause, "?") != len(w.args) {
		return "", nil, errors.New("a query builder would take the ? in a name or in quotes for a placeholder; pass the text as an argument")
	}
	// With no spare room, two queries that each append an argument cannot overwrite each other's.
	return clause, slices.Clip(w.args), nil
}

// argsLeftForQuery is how many arguments the rest of a query may need.
const argsLeftForQuery = 1000

func (s style) write(e expr, spellsLongLists bool) *writer {
	w := &writer{style: s, args: make([]any, 0, 4), numbers: map[*any]int{}, spellsLongLists: spellsLongLists}
	w.text.Grow(128)
	// A clause that is joined to others with AND needs parentheses only round an OR.
	w.expr(e, e.shape == anyOf)
	return w
}

type writer struct {
	style
	text strings.Builder
	args []any
	// numbers holds the number of each argument that has been written.
	numbers map[*any]int
	// spellsLongLists says that the values of long lists are written as literals.
	spellsLongLists, inLongList bool
}

// maxChain is the most members that are written side by side. SQLite counts each
// as a level of nesting, and stops at 1,000 levels.
const maxChain = 100

func (w *writer) expr(e expr, parenthesize bool) {
	switch {
	case e.isTest():
		w.term(e.test)
	case e.isNever():
		w.text.WriteString("FALSE")
	case e.isConstant():
		w.text.WriteString("TRUE")
	case parenthesize:
		w.text.WriteByte('(')
		w.members(e)
		w.text.WriteByte(')')
	default:
		w.members(e)
	}
}

func (w *writer) members(e expr) {
	members := e.members
	for len(members) > maxChain {
		var chunks []expr
		for chunk := range slices.Chunk(members, maxChain) {
			chunks = append(chunks, expr{shape: e.shape, members: chunk})
		}
		members = chunks
	}
	separator := " AND "
	if e.shape == anyOf {
		separator = " OR "
	}
	for i, member := range members {
		if i > 0 {
			w.text.WriteString(separator)
		}
		w.expr(member, true)
	}
}

func (w *writer) term(t term) {
	switch {
	case t.arg != nil:
		w.argument(t.arg)
	case t.embedded != nil:
		w.expr(*t.embedded, false)
	case t.isLongList:
		w.inLongList = true
		w.sequence(t)
		w.inLongList = false
	case t.sequence:
		w.sequence(t)
	case t.parts == nil:
		w.text.WriteString(t.text)
	default:
		w.template(t.text, t.parts)
	}
}

func (w *writer) sequence(t term) {
	for i, part := range t.parts {
		if i > 0 {
			w.text.WriteString(t.text)
		}
		w.term(part)
	}
}

func (w *writer) template(template string, parts []term) {
	for {
		before, after, found := strings.Cut(template, "@")
		w.text.WriteString(before)
		if !found {
			return
		}
		w.term(parts[after[0]-'0'])
		template = after[1:]
	}
}

func (w *writer) argument(arg *any) {
	if w.spellsLongLists && w.inLongList {
		if literal, ok := mysqlLiteral(*arg); ok {
			w.text.WriteString(literal)
			return
		}
	}
	if !w.numbered {
		w.text.WriteByte('?')
		w.args = append(w.args, w.encode(*arg))
		return
	}
	if w.numbers[arg] == 0 {
		w.numbers[arg] = w.first + len(w.args)
		w.args = append(w.args, w.encode(*arg))
	}
	w.text.WriteByte('$')
	w.text.WriteString(strconv.Itoa(w.numbers[arg]))
}

// mysqlLiteral spells an integer or a string. A string that is not plain is given in hex, so
// that nothing depends on escaping, or on the server's settings.
func mysqlLiteral(arg any) (literal string, ok bool) {
	switch v := arg.(type) {
	case int64:
		return strconv.FormatInt(v, 10), true
	case string:
		if isPlainText(v) {
			return "'" + v + "'", true
		}
		return "_utf8mb4 X'" + hex.EncodeToString([]byte(v)) + "'", true
	default:
		return "", false
	}
}

// isPlainText reports whether text means only itself between quotes, to every database
// and query builder.
func isPlainText(text string) bool {
	return strings.Trim(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-") == ""
}

func (s style) encode(arg any) any {
	t, isTime := arg.(time.Time)
	if !isTime || !s.timesAsText {
		return arg
	}
	return t.UTC().Format(s.dialect.pick(time.RFC3339Nano, mysqlTimeLayout, time.RFC3339Nano))
}
