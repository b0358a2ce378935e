package sqlfilter

const idKey, tenantKey = "id", "tenant"

func isIdentifier(key string) bool { return key == idKey || key == tenantKey }

// column is a mapped attribute. The zero column is null on every row.
type column struct {
	builder
	name term
	kind Kind
	// identifier marks the id and the tenant. Whatever their column's type, they
	// are its text, and null where that is empty.
	identifier bool
	// uuidAsText marks a column that was declared as UUID, outside PostgreSQL.
	uuidAsText bool
	// isDerived marks a value that the clause works out, such as a count or a part of a
	// document. It is never null, NaN or a decimal.
	isDerived bool
}

func (w row) column(key string, c Column) column {
	d, table := w.dialect, w.name
	if c.Table != "" {
		table = d.quote(c.Table)
	}
	mapped := column{builder: w.builder, name: d.qualified(table, c.Name), kind: c.Kind, identifier: w.isResource() && isIdentifier(key)}
	if d != Postgres && c.Kind.isText() { // where any text may have a loose collation
		mapped.kind = CollatedText
		mapped.uuidAsText = c.Kind == UUID
	}
	return mapped
}

func (b builder) derived(kind Kind, value term) column {
	return column{builder: b, name: value, kind: kind, isDerived: true}
}

// opaque is a list or an object where a single value is needed. It compares with nothing.
func (b builder) opaque() column { return b.derived("opaque", raw("1")) }

func (c column) absent() bool { return c.dialect == "" }

func (c column) isUndeclared() bool { return c.kind == "" && !c.identifier }

// isText reports whether every value of c is known to be a string.
func (c column) isText() bool { return c.identifier || c.kind.isText() }

// hasUnknownPostgresType reports whether c's kind leaves its PostgreSQL type open.
func (c column) hasUnknownPostgresType() bool {
	return c.dialect == Postgres && !c.identifier && (c.kind == "" || c.kind == CollatedText)
}

// spell fills the dialect's template, in which @0 is the column.
func (c column) spell(postgres, mysql, sqlite string) term {
	return sql(c.dialect.pick(postgres, mysql, sqlite), c.name)
}

// The guards below select the rows on which a column that is not null holds a
// kind. They keep a database from making '5' equal 5, or 'abc' equal 0.

func (c column) holdsText() expr {
	switch {
	case c.uuidAsText: // and not as 16 bytes
		return is(c.dialect.pick("", "LENGTH(@0) <> 16", "typeof(@0) = 'text'"), c.name)
	case c.isText():
		return always
	case c.kind != "":
		return never
	case c.dialect == Postgres: // where JSON also makes strings of times, bytes and NaN
		return and(
			is("jsonb_typeof(to_jsonb(@0)) = 'string'", c.name),
			is("pg_typeof(@0) <> ALL ('{timestamptz,timestamp,date,bytea,float4,float8,numeric}'::regtype[])", c.name),
		)
	case c.dialect == MySQL:
		// JSON_ARRAY puts quotes round text, and not round the value of a JSON column.
		isNotJSON := is("JSON_ARRAY(@0) = JSON_ARRAY(CONCAT(@0))", c.name)
		return and(is("CHARSET(@0) <> 'binary'", c.name), isNotJSON)
	default:
		return is("typeof(@0) = 'text'", c.name)
	}
}

// numeric returns the guard for numbers, and the column as one.
//
// The servers check types before they read a row. Where nothing but a number will
// do (sole), the column is used as it is: an index works, and PostgreSQL refuses
// other types.
func (c column) numeric(sole bool) (guard expr, value term) {
	isNumber := !c.identifier && (c.kind == Integer || c.kind == Number)
	switch {
	case !isNumber && !c.isUndeclared():
		return never, c.name
	case c.dialect == SQLite: // whose columns hold anything, whatever their type
		return is("typeof(@0) IN ('integer', 'real')", c.name), c.name
	case isNumber || (c.dialect == Postgres && sole):
		return always, c.name
	case c.dialect == MySQL:
		guard = and(is("COERCIBILITY(@0) <> 2", c.name), is("JSON_ARRAY(@0) REGEXP '^.[-0-9]'", c.name))
		if sole {
			return guard, c.name
		}
		return guard, sql("(@0 + 0)", c.name) // or two collations could clash before the guard is read
	}
	guard = is("pg_typeof(@0) = ANY ('{int2,int4,int8,float8,numeric}'::regtype[])", c.name)
	return guard, sql("(CASE WHEN @0 THEN @1::text END)::numeric", guard.test, c.name)
}

// boolean is as numeric, for booleans.
func (c column) boolean(sole bool) (guard expr, value term) {
	switch {
	case !c.isUndeclared() && c.kind != Bool:
		return never, c.name
	case c.dialect == Postgres && (sole || c.kind == Bool):
		return always, c.name
	case c.dialect == Postgres:
		return is("pg_typeof(@0) = 'bool'::regtype", c.name), sql("@0::text", c.name)
	case c.kind == Bool:
		guard = always
	default:
		guard, _ = c.numeric(sole)
	}
	return and(guard, is("@0 IN (0, 1)", c.name)), c.name
}
