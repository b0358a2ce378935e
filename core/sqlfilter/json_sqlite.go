package sqlfilter

// SQLite keeps a document as text. Of a key that is repeated, its paths read the first value
// and Go the last. So each step goes through json_each, which gives them all.

// sqliteDocument is of no kind where the text is not JSON, or may spell a NUL. Older versions
// of SQLite end a key or a string there, and so would take "ann\u0000x" for "ann".
func (c column) sqliteDocument() jsonValue {
	text := sql("CAST(@0 AS TEXT)", c.name) // drivers write a json.RawMessage as a blob
	return jsonValue{
		builder: c.builder,
		kind:    sql(`(CASE WHEN @0 IS NULL THEN 'null' WHEN json_valid(@0) AND instr(@0, '\u0000') = 0 THEN json_type(@0) END)`, text),
		value:   sql("(CASE WHEN json_valid(@0) THEN json_extract(@0, '$') END)", text),
		isWhole: true,
	}
}

// sqliteMembers returns the members of an object or a list that the end of a query picks.
//
// json_each has columns such as id and value, which would hide the resource's own. The
// subqueries keep them apart from the document, and from the tests of the members.
func (v jsonValue) sqliteMembers(ofKind string, pick term) (subquery, jsonValue) {
	alias := v.newAlias()
	from := sql("(SELECT type AS usher_kind, value AS usher_value FROM (SELECT @0 AS usher_json), json_each(usher_json)@1) AS @2",
		v.ifIs(ofKind), pick, raw(alias))
	member := jsonValue{builder: v.builder, kind: raw(alias + ".usher_kind"), value: raw(alias + ".usher_value")}
	return v.rowsOf(from), member
}

func (v jsonValue) sqliteChild(ofKind string, key term) jsonChild {
	rows, child := v.sqliteMembers(ofKind, sql(" WHERE key = @0 ORDER BY id DESC LIMIT 1", key))
	return jsonChild{jsonValue: child, where: rows.some, isMissing: rows.isEmpty()}
}

func (v jsonValue) sqliteElements() (subquery, place) { return v.sqliteMembers("array", raw("")) }

// sqliteScalars leaves out an integer that SQLite rounds, and a double that it makes infinite.
func (v jsonValue) sqliteScalars() []jsonScalar {
	return []jsonScalar{
		{v.isString(), v.derived(Text, v.value)},
		{and(v.is("integer"), is("typeof(@0) = 'integer'", v.value)), v.derived(Integer, v.value)},
		{and(v.is("real"), is("@0 > -9e999 AND @0 < 9e999", v.value)), v.derived(Number, v.value)},
		{is("@0 IN ('true', 'false')", v.kind), v.derived(Bool, v.value)},
	}
}
