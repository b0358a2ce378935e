package sqlfilter

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/usher-authz/usher/core/cond"
)

// An index serves only a comparison in the column's own type and collation. The
// hints in this file are such comparisons. Each selects at least the rows of the
// exact test beside it, and none may fail on a text that the column cannot hold.

// textHint looks up s, the set of texts. It also finds the numbers that they spell.
func (c column) textHint(s set, texts []string) expr {
	switch {
	case c.dialect == Postgres && c.kind == CollatedText:
		return c.ownTypeHint(texts)
	case c.dialect == Postgres:
		return hint(s.has(sql("@0::text", c.name)))
	case c.dialect == MySQL:
		return c.mysqlTextHint(c.storable(texts))
	case c.kind != "":
		return hint(s.has(c.name))
	}
	// In a SQLite column with no type, 5 and '5' differ.
	numbers := c.dialect.numberSet(spelledBy(texts), false)
	if s.unpack != "" || numbers.unpack != "" {
		return or(hint(s.has(c.name)), hint(numbers.has(c.name)))
	}
	s.items = slices.Concat(s.items, numbers.items)
	return hint(s.has(c.name))
}

// mysqlTextHint looks up texts, unless one may be foreign to the column's
// character set. MySQL would refuse to compare with that one.
func (c column) mysqlTextHint(texts []string) expr {
	fits, isCertain := c.charsetFits(texts...)
	var s set
	for _, text := range texts {
		if isASCII(text) {
			s.items = append(s.items, bind(text))
		} else {
			// An empty string would have the session's collation, which clashes with a literal in hex.
			s.items = append(s.items, sql("IF(@0, @1, NULL)", fits, bind(text)))
		}
	}
	if isCertain {
		return hint(s.has(c.name))
	}
	return hint(is("(NOT (@0) OR @1)", fits, s.has(c.name).test))
}

// likeHint is as mysqlTextHint, for a pattern.
func (c column) likeHint(pattern string) expr {
	fits, isCertain := c.charsetFits(pattern)
	if isCertain {
		return hint(compare(c.name, "LIKE", bind(pattern)))
	}
	return hint(compare(c.name, "LIKE", sql("IF(@0, @1, '%')", fits, bind(pattern))))
}

// charsetFits tests that a MySQL column's character set has every character of
// texts. The server works that out once, before it picks an index.
func (c column) charsetFits(texts ...string) (fits term, isCertain bool) {
	var highest rune
	for _, text := range texts {
		for _, r := range text {
			highest = max(highest, r)
		}
	}
	const lastInUTF8MB3 = 0xFFFF
	if highest > lastInUTF8MB3 {
		return sql("CHARSET(@0) = 'utf8mb4'", c.name), false
	}
	return sql("CHARSET(@0) LIKE 'utf%'", c.name), highest < utf8.RuneSelf
}

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf })
}

// ownTypeHint looks up texts in a PostgreSQL column of kind [CollatedText].
//
// The index of a citext column needs values of that type. A plain argument would
// take the column's type, but if that is uuid or an enum, a foreign value would
// make the query fail. So a subquery, which runs once, drops such values and
// converts the rest.
func (c column) ownTypeHint(texts []string) expr {
	texts = c.storable(texts)
	if len(texts) == 0 {
		return never
	}
	isLabel := sql("(SELECT bool_or(enumlabel = usher_text) FROM pg_enum WHERE enumtypid = pg_typeof(@0)) IS NOT FALSE", c.typedNull())
	isUUID := sql("(pg_typeof(@0) <> 'uuid'::regtype OR usher_text ~ '@1')", c.typedNull(), raw(canonicalUUID.String()))
	from := sql(" FROM unnest(@0::text[]) AS usher_text WHERE @1 AND @2", bind(postgresArray(texts)), isLabel, isUUID)
	converted := c.inOwnType(raw("usher_text"), from)
	if len(texts) == 1 {
		return hint(is("@0 = (@1)", c.name, converted))
	}
	return hint(is("@0 = ANY (ARRAY(@1))", c.name, converted))
}

// globHint lets SQLite look up a prefix, as far as it needs no escaping.
func (c column) globHint(text string, op cond.Op) expr {
	special := strings.IndexAny(text, "*?[\x00")
	if special >= 0 {
		text = text[:special]
	}
	if op != cond.OpStartsWith || text == "" || len(text) > maxAffixes || c.isUUID() {
		return always
	}
	return hint(is("@0 GLOB @1", c.name, bind(text+"*")))
}
