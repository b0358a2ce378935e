package sqlfilter

import (
	"regexp"
	"slices"
	"strings"
)

// A UUID equals its text in either case. That holds for a literal of a UUID type,
// and for a column that the program reads into one.

var canonicalUUID = regexp.MustCompile(`^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)

func isUUID(text string) bool {
	return len(text) == 36 && canonicalUUID.MatchString(strings.ToLower(text))
}

// isUUID reports whether c is declared to be read as a UUID. An identifier is
// always a plain string.
func (c column) isUUID() bool { return !c.identifier && (c.kind == UUID || c.uuidAsText) }

// mayBeUUID selects the rows on which only the program knows whether c is read as a
// UUID or as a string. A row whose answer depends on that is listed neither way.
func (c column) mayBeUUID() expr {
	if c.dialect != Postgres || !c.isUndeclared() {
		return never
	}
	return is("pg_typeof(@0) = 'uuid'::regtype", c.name)
}

// mayEqualAsUUID selects the rows that equal one of texts only if c is read as a UUID.
func (c column) mayEqualAsUUID(texts []string) expr {
	var lowered []string
	for _, text := range texts {
		if isUUID(text) && text != strings.ToLower(text) {
			lowered = append(lowered, strings.ToLower(text))
		}
	}
	return and(c.mayBeUUID(), c.textIn(lowered))
}

// textOrUUIDIn is textIn, also for UUIDs on either side.
func (c column) textOrUUIDIn(texts, uuids []string) expr {
	var plain []string
	uuids = slices.Clip(uuids)
	for _, text := range texts {
		if c.isUUID() && isUUID(text) {
			uuids = append(uuids, strings.ToLower(text))
		} else {
			plain = append(plain, text)
		}
	}
	return or(c.textIn(plain), c.uuidIn(uuids))
}

// uuidIn tests that c is one of uuids, which are in lower case, whatever its own case.
func (c column) uuidIn(uuids []string) expr {
	if len(uuids) == 0 || c.kind == UUID || c.kind == Integer {
		return c.textIn(uuids)
	}
	// No index can look up every mixture of cases, so text that mixes them is not
	// found. The negation, which drops the hint, still leaves it out.
	spellings := inBothCases(uuids)
	return and(c.textHint(c.textSet(spellings), spellings), c.textSet(uuids).has(c.lowerText()))
}

func inBothCases(uuids []string) []string {
	spellings := slices.Clone(uuids)
	for _, uuid := range uuids {
		spellings = append(spellings, strings.ToUpper(uuid))
	}
	return spellings
}

// lowerText is exactText in lower case.
func (c column) lowerText() term {
	return c.spell(`lower(concat(@0) COLLATE "C")`, "CAST(LOWER(CONVERT(@0 USING utf8mb4)) AS BINARY)", "lower(@0)")
}
