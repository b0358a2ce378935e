package sqlfilter

import (
	"regexp"
	"slices"
)

// oneOf is == and in. A value is compared with the items of its own kind, and
// the test fails if there are items but none of that kind.
func (c column) oneOf(l literals) (outcome, error) {
	switch {
	case l.count == 0:
		return outcome{yes: never, no: c.notNaN()}, nil
	case c.isText() && len(l.times) > 0:
		return failed, errTextAsTime
	case c.isText():
		return c.textOneOf(l), nil
	case c.isUndeclared() && l.mixesBooleansOrTimes():
		return failed, inexpressible("a list that mixes booleans or times with other kinds, unless the column declares its kind")
	}
	result := c.numberOneOf(l).plus(c.boolOneOf(l)).plus(c.timeOneOf(l))
	switch {
	case !c.isUndeclared() || !l.hasStrings():
		return result, nil
	case len(l.texts) < l.count || len(instants(l.texts)) > 0:
		return result.plus(c.textOneOf(l)), nil
	}
	// An OR across kinds would keep the database from using an index, so one hint
	// goes before it.
	texts := c.textSet(l.texts)
	result = result.or(c.holdsText(), texts.has(c.exactText()))
	if short, ok := c.jsonOneOf(texts, l); ok {
		result.yes = short
	}
	result.yes = and(c.textHint(texts, l.texts), result.yes)
	return result, nil
}

// boolOneOf is the part of oneOf for the rows that hold a boolean.
func (c column) boolOneOf(l literals) outcome {
	if len(l.bools) == 0 {
		return failed
	}
	var s set
	for _, b := range l.bools {
		s.items = append(s.items, c.dialect.boolean(b))
	}
	guard, held := c.boolean(true)
	return failed.or(guard, s.has(held))
}

func (d Dialect) boolean(b bool) term {
	if b {
		return raw(d.pick("TRUE", "1", "1"))
	}
	return raw(d.pick("FALSE", "0", "0"))
}

// textOneOf is the part of oneOf for the rows that hold a string. An identifier
// also equals the number that it spells.
func (c column) textOneOf(l literals) outcome {
	texts := slices.Concat(l.texts, l.labels)
	for _, n := range l.numbers {
		if c.identifier && n.namesID {
			texts = append(texts, n.digits())
		}
	}
	if len(texts)+len(l.uuids) == 0 {
		return failed
	}
	return failed.or(c.holdsText(), c.textOrUUIDIn(texts, l.uuids))
}

var spellsOtherType = regexp.MustCompile(`^(\d{4,}-\d\d-\d\d|-?[Ii]nfinity$|NaN$|\\x)`)

// jsonOneOf is the short way to test kind and bytes at once on PostgreSQL. It is
// not for text that a date, a bytea or a NaN could turn into.
func (c column) jsonOneOf(texts set, l literals) (expr, bool) {
	if c.dialect != Postgres || texts.unpack != "" || slices.ContainsFunc(l.texts, spellsOtherType.MatchString) {
		return never, false
	}
	var values set
	for _, text := range texts.items {
		values.items = append(values.items, sql("to_jsonb(@0::text)", text))
	}
	for _, n := range spelledBy(l.ids) {
		values.items = append(values.items, sql("to_jsonb(@0)", c.dialect.number(n)))
	}
	return values.has(sql("to_jsonb(@0)", c.name)), true
}
