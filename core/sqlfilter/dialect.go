package sqlfilter

import (
	"slices"
	"strings"
)

// pick returns the spelling for d.
func (d Dialect) pick(postgres, mysql, sqlite string) string {
	switch d {
	case Postgres:
		return postgres
	case MySQL:
		return mysql
	default:
		return sqlite
	}
}

func (d Dialect) maxArgs() int {
	if d == SQLite {
		return 32766
	}
	return 65535
}

const maxPostgresName = 63

// quote writes an identifier. SQLite gets backticks because it takes an unknown
// name in double quotes for a string, which a != would then find unequal.
func (d Dialect) quote(name string) string {
	if d == Postgres && isPlain(name) {
		return name
	}
	mark := d.pick(`"`, "`", "`")
	return mark + strings.ReplaceAll(name, mark, mark+mark) + mark
}

// quoteTable writes a table's name, in which a dot sets off the schema. It keeps "" as it is.
func (d Dialect) quoteTable(name string) string {
	if name == "" {
		return ""
	}
	parts := strings.Split(name, ".")
	for i, part := range parts {
		parts[i] = d.quote(part)
	}
	return strings.Join(parts, ".")
}

// qualified writes a column of a table, whose name is already quoted, and may be empty.
func (d Dialect) qualified(table, column string) term {
	if table == "" {
		return raw(d.quote(column))
	}
	return raw(table + "." + d.quote(column))
}

// isPlain reports whether PostgreSQL reads name, unquoted, as that column.
func isPlain(name string) bool {
	_, reserved := slices.BinarySearch(postgresReserved, name)
	return !reserved && name[0] > '9' && strings.Trim(name, "abcdefghijklmnopqrstuvwxyz_0123456789") == ""
}

// postgresReserved holds, in order, the keywords that cannot name a column. Some,
// such as user, would be read as a value without complaint.
var postgresReserved = strings.Fields(`
	all analyse analyze and any array as asc asymmetric authorization binary both case cast check collate collation
	column concurrently constraint create cross current_catalog current_date current_role current_schema current_time
	current_timestamp current_user default deferrable desc distinct do else end except false fetch for foreign freeze
	from full grant group having ilike in initially inner intersect into is isnull join lateral leading left like limit
	localtime localtimestamp natural not notnull null offset on only or order outer overlaps placing primary references
	returning right select session_user similar some symmetric system_user table tablesample then to trailing true
	union unique user using variadic verbose when where window with`)
