package sqlfilter

import (
	"encoding/json"
	"strconv"
	"strings"
)

// maxListed is how many values get a placeholder each. Longer lists travel as one
// argument where the database can unpack it.
const maxListed = 100

// set is the right side of IN: items, or one packed argument.
type set struct {
	items []term
	// packed is the argument, and unpack the template that looks for @0 in it.
	packed term
	unpack string
}

func (s set) has(value term) expr {
	switch {
	case s.unpack != "":
		return is(s.unpack, value, s.packed)
	case len(s.items) == 0:
		return never
	case len(s.items) == 1:
		return compare(value, "=", s.items[0])
	default:
		items := join(", ", s.items)
		items.isLongList = len(s.items) > maxListed
		return compare(value, "IN", items)
	}
}

// pack returns values as a PostgreSQL array, with the given cast, or as SQLite's
// JSON. Both are strings, which every driver can send.
func pack[T string | int64](d Dialect, values []T, cast string) set {
	if d == Postgres {
		return set{unpack: "@0 = ANY (@1" + cast + ")", packed: bind(postgresArray(values))}
	}
	encoded, _ := json.Marshal(values) // strings and integers cannot fail
	return set{unpack: "@0 IN (SELECT value FROM json_each(@1))", packed: bind(string(encoded))}
}

// maxScanned is how many values PostgreSQL may go through for each row that it tests.
const maxScanned = 1000

// isInHashed tests that value is in a PostgreSQL array, by a hash table that is built once.
// IS TRUE keeps the server from making a join of it. The inner SELECT hides the array's
// size, which could make it give up the table.
func isInHashed(value, array term) expr {
	return is("(@0 IN (SELECT unnest((SELECT @1)))) IS TRUE", value, array)
}

var arrayEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

func postgresArray[T string | int64](values []T) string {
	array := []byte{'{'}
	for i, value := range values {
		if i > 0 {
			array = append(array, ',')
		}
		array = append(array, '"')
		switch value := any(value).(type) {
		case string:
			array = append(array, arrayEscaper.Replace(value)...)
		case int64:
			array = strconv.AppendInt(array, value, 10)
		}
		array = append(array, '"')
	}
	return string(append(array, '}'))
}
