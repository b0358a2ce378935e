package sqlfilter

import "github.com/usher-authz/usher/core/cond"

func (o operand) exists() (outcome, error) {
	switch {
	case o.presence == missing:
		return failed, nil
	case o.document != nil:
		return failed.or(always, not(o.document.is("null"))), nil
	}
	isNull := o.readsAsNull()
	result := outcome{yes: not(isNull), no: isNull}
	if o.kind == CollatedText { // whose plain IS NULL would miss JSON's null
		result = result.where(o.refuseDocuments(cond.OpExists))
	}
	return result, nil
}

var errNestedDefined = inexpressible("a NULL cannot tell whether a nested key is defined; test it with is null")

func (o operand) defined() (outcome, error) {
	switch {
	case o.presence == presentOrBelowNull:
		return failed, errNestedDefined
	case o.document != nil: // unless it is no JSON at all
		return outcome{yes: is("@0 IS NOT NULL", o.document.kind), no: never}, nil
	default:
		return failed.or(always, constant(o.presence == present)), nil
	}
}

// isNull selects the rows that hold NULL, or an empty identifier.
func (c column) isNull() expr {
	if c.absent() {
		return always
	}
	if c.isDerived {
		return never
	}
	null := compare(c.name, "IS", raw("NULL"))
	switch {
	case c.dialect == MySQL && (c.kind == Time || c.isUndeclared()):
		return is("@0 <=> NULL", c.name) // IS NULL would also find the date 0000-00-00
	case !c.identifier || c.kind == Integer || c.kind == UUID:
		return null
	case c.kind == Text:
		return or(null, compare(sql("@0::text", c.name), "=", raw("''")))
	default:
		return or(null, compare(c.exactText(), "=", raw("''")))
	}
}

// readsAsNull is isNull, and also JSON's null in a column that may be of that type.
func (c column) readsAsNull() expr {
	switch {
	case c.absent() || !c.isUndeclared() || c.dialect == SQLite:
		return c.isNull()
	case c.dialect == Postgres:
		return compare(sql("COALESCE(to_jsonb(@0), 'null')", c.name), "=", raw("'null'"))
	default:
		isJSONNull := is("JSON_TYPE(JSON_EXTRACT(JSON_ARRAY(@0), '$[0]')) = 'NULL'", c.name)
		return or(c.isNull(), and(is("CHARSET(@0) = 'utf8mb4'", c.name), isJSONNull))
	}
}
