package sqlfilter

import (
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/cond"
)

// exactText is the column as text that compares byte by byte, trailing spaces
// too. On PostgreSQL concat keeps the padding that a cast would cut from char(n).
func (c column) exactText() term {
	if c.uuidAsText && !c.identifier { // a UUID type gives its text in lower case
		return c.lowerText()
	}
	return c.spell(`concat(@0) COLLATE "C"`, "CAST(CONVERT(@0 USING utf8mb4) AS BINARY)", "CAST(@0 AS TEXT) COLLATE BINARY")
}

func hasNUL(text string) bool { return strings.ContainsRune(text, 0) }

// storable drops the texts that no value of c can equal. PostgreSQL would refuse
// some of them, and take others for a different spelling.
func (c column) storable(texts []string) []string {
	return slices.DeleteFunc(slices.Clone(texts), func(text string) bool {
		return (c.identifier && text == "") ||
			(c.dialect == Postgres && hasNUL(text)) ||
			(c.kind == UUID && !canonicalUUID.MatchString(text))
	})
}

func (c column) textSet(texts []string) set {
	texts = c.storable(texts)
	if len(texts) > maxListed && c.dialect != MySQL && !slices.ContainsFunc(texts, hasNUL) {
		return pack(c.dialect, texts, "")
	}
	var s set
	for _, text := range texts {
		s.items = append(s.items, bind(text))
	}
	return s
}

// textIn tests a value that is read as a string.
func (c column) textIn(texts []string) expr {
	if len(texts) == 0 {
		return never
	}
	if c.kind == Integer {
		return c.integerIn(texts)
	}
	s := c.textSet(texts)
	if c.kind == Text || c.kind == UUID {
		return s.has(c.name)
	}
	return and(c.textHint(s, texts), s.has(c.exactText()))
}

// maxAffixes bounds a list whose size grows with the square of a string's length.
const maxAffixes = 256

// affixOf is `"text" starts with c`, or ends with. For a short text that is a
// list of its prefixes or suffixes, which an index can look up.
func (c column) affixOf(text string, op cond.Op) outcome {
	if c.dialect == Postgres { // where a value can match only up to a NUL
		parts := strings.Split(text, "\x00")
		text = parts[0]
		if op == cond.OpEndsWith {
			text = parts[len(parts)-1]
		}
	}
	if len(text) > maxAffixes {
		whole := sql(c.dialect.pick(`@0::text COLLATE "C"`, "CAST(@0 AS BINARY)", "@0"), bind(text))
		return failed.or(and(c.holdsText(), not(c.isNull())), c.dialect.affix(whole, op, c.exactText()))
	}
	affixes := []string{""}
	for i, r := range text {
		if op == cond.OpStartsWith {
			affixes = append(affixes, text[:i]+string(r))
		} else {
			affixes = append(affixes, text[i:])
		}
	}
	return failed.or(c.holdsText(), c.textIn(affixes))
}

// affix tests that one exact text starts or ends with another. Neither is null.
// SQLite compares in hex because its string functions stop at a NUL.
func (d Dialect) affix(whole term, op cond.Op, part term) expr {
	if op == cond.OpStartsWith {
		return is(d.pick("left(@0, length(@1)) = @1", "LEFT(@0, LENGTH(@1)) = @1", "instr(hex(@0), hex(@1)) = 1"), whole, part)
	}
	return is(d.pick("right(@0, length(@1)) = @1", "RIGHT(@0, LENGTH(@1)) = @1", "substr(hex(@0), -length(hex(@1)), length(hex(@1))) = hex(@1)"), whole, part)
}

// likeEscaper avoids the backslash, whose meaning depends on the server's settings.
var likeEscaper = strings.NewReplacer("!", "!!", "%", "!%", "_", "!_")

// hasAffix is `c starts with "text"`, or ends with.
func (c column) hasAffix(text string, op cond.Op) expr {
	switch {
	case text == "":
		return not(c.isNull())
	case c.dialect == Postgres && hasNUL(text):
		return never
	case c.dialect == SQLite: // whose LIKE ignores case
		return and(c.globHint(text, op), c.dialect.affix(c.exactText(), op, bind(text)))
	}
	pattern := likeEscaper.Replace(text) + "%"
	if op == cond.OpEndsWith {
		pattern = "%" + likeEscaper.Replace(text)
	}
	like := func(value term) expr { return compare(value, "LIKE", bind(pattern)) }
	switch {
	case c.kind == Text:
		return like(sql("@0::text", c.name))
	case c.dialect == MySQL && op == cond.OpStartsWith && !c.isUUID():
		return and(c.likeHint(pattern), like(c.exactText()))
	default:
		return like(c.exactText())
	}
}
