package sqlfilter

func (b builder) postgresValue(value, text term) jsonValue {
	return jsonValue{builder: b, kind: sql("jsonb_typeof(@0)", value), value: value, text: text}
}

func (c column) postgresDocument() jsonValue {
	return jsonValue{
		builder: c.builder,
		kind:    sql("COALESCE(jsonb_typeof(@0), 'null')", c.name),
		value:   c.name,
		text:    sql("(@0 #>> '{}')", c.name),
		isWhole: true,
	}
}

func (v jsonValue) postgresChild(key term) jsonChild {
	child := v.postgresValue(sql("(@0 -> @1)", v.value, key), sql("(@0 ->> @1)", v.value, key))
	isMissing := compare(child.value, "IS", raw("NULL"))
	return jsonChild{
		jsonValue: child,
		where:     func(test expr) expr { return and(not(isMissing), test) },
		isMissing: isMissing,
	}
}

func (v jsonValue) postgresElements() (subquery, place) {
	alias := v.newAlias()
	from := sql("jsonb_array_elements(@0) AS @1 (usher_value)", v.ifIs("array"), raw(alias))
	element := raw(alias + ".usher_value")
	return v.rowsOf(from), v.postgresValue(element, sql("(@0 #>> '{}')", element))
}

// postgresScalars reads a number from its text, as a check does: one with a point is a
// double, and any other an integer of 64 bits. The patterns also keep the casts from failing.
func (v jsonValue) postgresScalars() []jsonScalar {
	whole := sql("(CASE WHEN @0 ~ '^-{0,1}[0-9]{1,20}$' THEN @0::numeric END)", v.text)
	fits64Bits := is("@0 BETWEEN -9223372036854775808 AND 18446744073709551615", whole)
	double := sql("(CASE WHEN @0 ~ '^-{0,1}[0-9]{1,255}[.][0-9]{1,255}$' THEN @0::float8 END)", v.text)
	return []jsonScalar{
		{v.isString(), v.derived(Text, v.text)},
		{and(v.is("number"), fits64Bits), v.derived(Integer, whole)},
		{and(v.is("number"), is("@0 IS NOT NULL", double)), v.derived(Number, double)},
		{v.is("boolean"), v.derived(Bool, sql("(@0 = 'true')", v.text))},
	}
}
