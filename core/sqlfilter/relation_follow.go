package sqlfilter

import (
	"fmt"
	"maps"
	"slices"
)

// relationOf is a relation, seen from the row that has the attribute.
type relationOf struct {
	Relation
	owner row
	key   string
}

func (rel relationOf) follow(keys []string, r reading) (expr, error) {
	if err := rel.validate(rel.owner.dialect); err != nil {
		return never, fmt.Errorf("relation for %q: %w", rel.key, err)
	}
	if err := rel.owner.checkSize(); err != nil {
		return never, err
	}
	switch {
	case rel.One:
		return rel.followOne(keys, r)
	case len(keys) == 0:
		return r.test(operand{column: rel.owner.opaque(), elements: &list{guard: always, open: rel.open}})
	case isLength(keys):
		rows, _ := rel.open()
		return r.test(operand{column: rel.owner.derived(Integer, rows.count())})
	default:
		return never, r.unmapped(fmt.Sprintf(": %s is a list in no order; read its elements with any(…) or all(…), or set One", rel.key))
	}
}

func (rel relationOf) followOne(keys []string, r reading) (expr, error) {
	rows, element := rel.open()
	withRow, err := element.follow(keys, r)
	if err != nil {
		return never, err
	}
	withoutRow, err := r.throughNull(keys)
	return or(rows.some(withRow), and(rows.isEmpty(), withoutRow)), err
}

// open returns the related rows, under new aliases, and what each of them stands for.
func (rel relationOf) open() (subquery, place) {
	rows, alias := rel.owner.joined(rel.Relation)
	related := row{builder: rel.owner.builder, name: alias, columns: rel.Columns, relations: rel.Relations, table: rel.Table}
	if rel.Element != (Column{}) {
		return rows, related.column("", rel.Element)
	}
	return rows, related
}

// joined returns the rows of rel that belong to w, and the alias of rel's own table.
func (w row) joined(rel Relation) (rows subquery, alias string) {
	var tables []term
	var tests []expr
	joinedTo := w.name
	if rel.Through != nil {
		var links subquery
		links, joinedTo = w.joined(*rel.Through)
		tables = append(tables, links.from)
		tests = append(tests, links.where)
	}
	d := w.dialect
	alias = w.newAlias()
	tables = append(tables, raw(d.quoteTable(rel.Table)+" AS "+alias))
	for _, name := range slices.Sorted(maps.Keys(rel.On)) {
		tests = append(tests, compare(d.qualified(alias, name), "=", d.qualified(joinedTo, rel.On[name])))
	}
	for _, name := range slices.Sorted(maps.Keys(rel.Where)) {
		fixed, _ := fixedValue(rel.Where[name]) // it has been validated
		if fixed == nil {
			tests = append(tests, compare(d.qualified(alias, name), "IS", raw("NULL")))
		} else {
			tests = append(tests, compare(d.qualified(alias, name), "=", bind(fixed)))
		}
	}
	return subquery{builder: w.builder, from: join(", ", tables), where: and(tests...)}, alias
}
