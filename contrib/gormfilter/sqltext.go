package gormfilter

import (
	"database/sql"
	"errors"
	"iter"
	"reflect"
	"regexp"
	"strings"

	"gorm.io/gorm/clause"

	"github.com/usher-authz/usher/core/sqlfilter"
)

// This file reads the SQL that callers write.

// textOf returns the raw SQL of an expression or of an argument, with what its own
// arguments write filled in. A value is sent apart from the SQL, and has no text.
func textOf(part any) string {
	switch part := part.(type) {
	case clause.Expr:
		return withArguments(part.SQL, part.Vars)
	case clause.NamedExpr:
		return withArguments(part.SQL, part.Vars)
	case clause.Table:
		return part.Name
	case clause.Column:
		if part.Table != "" {
			return ""
		}
		return part.Name // it is written just as a table's name is
	case *clause.Expr, *clause.NamedExpr, *clause.Table, *clause.Column, sql.NamedArg, map[string]any, []any:
		var texts []string
		for _, inner := range partsOf(reflect.ValueOf(part)) {
			texts = append(texts, textOf(inner))
		}
		return strings.Join(texts, " , ")
	default:
		return ""
	}
}

// withArguments puts each argument's text in the place of its ?. The text of a named
// argument goes at the end, where it cannot be taken for an alias.
func withArguments(text string, args []any) string {
	var filled, named strings.Builder
	for _, arg := range args {
		_, isNamed := arg.(sql.NamedArg)
		_, isMap := arg.(map[string]any)
		before, after, hasPlace := strings.Cut(text, "?")
		if isNamed || isMap || !hasPlace {
			named.WriteString(" , " + textOf(arg))
			continue
		}
		filled.WriteString(before + " " + textOf(arg) + " ")
		text = after
	}
	return filled.String() + text + named.String()
}

// word matches a name. Before it, it captures the start of an alias or of a compared
// string, and after it a dot.
var word = regexp.MustCompile("(?i)((?:\\) +|\\bAS\\s+)+[\"`]?|=\\s*')?([\\pL\\pN_]+)([\"`\\]]?\\s*\\.)?")

// tableNamesIn yields each word of some SQL that could bring in a table: all but aliases,
// qualifiers and compared strings. It errs on the side of too many.
func tableNamesIn(text string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, parts := range word.FindAllStringSubmatch(text, -1) {
			couldBeTable := parts[1] == "" && parts[3] == ""
			if couldBeTable && !yield(parts[2]) {
				return
			}
		}
	}
}

// checkClosed says why some SQL could reach into what is written round it: a parenthesis,
// a quote or a comment that it leaves open, or a parenthesis that it did not open.
func checkClosed(text string, dialect sqlfilter.Dialect) error {
	depth := 0
	for i := 0; i < len(text); i++ {
		rest := text[i:]
		var err error
		switch c := text[i]; {
		case c == '(':
			depth++
		case c == ')' && depth == 0:
			err = errors.New("has a ) that closes nothing")
		case c == ')':
			depth--
		case c == '\'' || c == '"' || c == '`' || (c == '[' && dialect == sqlfilter.SQLite):
			i, err = endOfQuote(text, i, dialect)
		case strings.HasPrefix(rest, "/*"):
			i, err = endOfComment(text, i)
		case strings.HasPrefix(rest, "--") || (c == '#' && dialect == sqlfilter.MySQL):
			err = errors.New("has a comment that runs to the end of its line; write it as /* … */")
		case c == ';' || c == 0:
			err = errors.New("ends the statement")
		case c == '$' && dialect == sqlfilter.Postgres && dollarQuote.MatchString(rest):
			err = errors.New("has dollar quotes; pass the text as an argument")
		}
		if err != nil {
			return err
		}
	}
	if depth > 0 {
		return errors.New("has a ( that is not closed")
	}
	return nil
}

var dollarQuote = regexp.MustCompile(`^\$(?:[A-Za-z_[:^ascii:]][\w[:^ascii:]]*)?\$`)

// endOfQuote returns the index of the byte that closes the quote at text[start].
func endOfQuote(text string, start int, dialect sqlfilter.Dialect) (int, error) {
	closer := text[start]
	if closer == '[' {
		closer = ']'
	}
	length := strings.IndexByte(text[start+1:], closer)
	if length < 0 {
		return 0, errors.New("has a quote that is not closed")
	}
	content := text[start+1 : start+1+length]
	// Whether a backslash escapes the quote after it depends on the server's settings.
	backslashes := len(content) - len(strings.TrimRight(content, `\`))
	if backslashes%2 == 1 && dialect != sqlfilter.SQLite {
		return 0, errors.New("has a backslash before a quote; pass the text as an argument")
	}
	return start + 1 + length, nil
}

// endOfComment returns the index of the last byte of the comment at text[start].
func endOfComment(text string, start int) (int, error) {
	content, _, isClosed := strings.Cut(text[start+len("/*"):], "*/")
	// Only PostgreSQL nests comments, and only MySQL runs those that start with a mark.
	isNested := strings.Contains(content+"*", "/*")
	isRun := strings.HasPrefix(content, "!") || strings.HasPrefix(content, "M!")
	if !isClosed || isNested || isRun {
		return 0, errors.New("has a comment that is not closed, or that databases read differently")
	}
	return start + len("/*") + len(content) + len("*/") - 1, nil
}
