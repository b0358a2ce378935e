package native

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/sqlfilter"
	"github.com/usher-authz/usher/server/internal/api"
)

// A filter's own weight includes the SQL for plain columns. This file weighs what the
// caller's table adds to that: its names, its subqueries, and its JSON.
const (
	// testWeight is a subquery, or one of the tests that a comparison of JSON becomes.
	testWeight = 2000
	// testsOfJSON is how many those are: a value may be of any kind, or missing.
	testsOfJSON = 40
	// listsOfJSON is how many times they go through a list of values.
	listsOfJSON = 20
)

// reserveSQL claims the memory for a filter's clause, or refuses one that would not fit even alone.
func reserveSQL(c *api.Call, table sqlfilter.Table, filter cond.Cond) error {
	limit := 2 * c.Memory.Largest() // the estimate is from above
	var weight float64
	for leaf := range filter.DeepLeaves() {
		weight += weighSQL(table, leaf)
		if weight > float64(limit) {
			return &api.Error{Status: http.StatusUnprocessableEntity, Message: fmt.Sprintf(
				"The SQL could take more than %d MiB to make; name one tenant, give the subject shorter lists, or map keys of JSON to columns", limit>>20)}
		}
	}
	return c.Reserve(int64(weight))
}

func weighSQL(table sqlfilter.Table, leaf cond.Cond) float64 {
	ref, _ := leaf.Value.(cond.Ref)
	field, other := reachOf(table, leaf.Field), reachOf(table, string(ref))
	tests := field.tests * other.tests
	weight := tests * float64(field.names+other.names)
	if field.isPlain() && other.isPlain() {
		return weight
	}
	weight += tests * testWeight
	values, _ := leaf.Value.([]any)
	seeksEachValue := (leaf.Op == cond.OpSupersetOf && !leaf.Reversed) || (leaf.Op == cond.OpSubsetOf && leaf.Reversed)
	if seeksEachValue { // in a subquery of its own
		weight *= float64(max(1, len(values)))
	}
	if field.isJSON {
		weight += field.tests / testsOfJSON * listsOfJSON * float64(weighValue(leaf.Value))
	}
	return weight
}

// reach is what it takes to read one path of a table.
type reach struct {
	// tests is how many tests a comparison of it becomes, and names the weight of the names in each.
	tests             float64
	names             int64
	isRelated, isJSON bool
}

func (r reach) isPlain() bool { return !r.isRelated && !r.isJSON }

func reachOf(table sqlfilter.Table, path string) reach {
	r := reach{tests: 1}
	keys, err := cond.SplitPath(path)
	if err == nil && len(keys) > 1 {
		r.addNames(table.Name)
		r.follow(keys[1:], table.Columns, table.Relations)
	}
	return r
}

// follow takes the longest run of keys that is mapped, as package sqlfilter does.
func (r *reach) follow(keys []string, columns sqlfilter.Columns, relations sqlfilter.Relations) {
	for n := len(keys); n > 0; n-- {
		key, rest := cond.JoinPath(keys[:n]...), keys[n:]
		if column, ok := columns[key]; ok {
			r.addColumn(column, rest)
			return
		}
		if relation, ok := relations[key]; ok {
			r.addRelation(relation, rest)
			return
		}
	}
}

func (r *reach) addColumn(column sqlfilter.Column, keys []string) {
	r.addNames(column.Table, column.Name)
	if column.Kind != sqlfilter.JSON {
		return
	}
	r.isJSON = true
	r.tests *= testsOfJSON
	for _, key := range keys {
		if strings.Trim(key, "0123456789") == "" { // an index of a list, or else a key of an object
			r.tests *= 2
		}
	}
}

func (r *reach) addRelation(relation sqlfilter.Relation, keys []string) {
	r.isRelated = true
	for join := &relation; join != nil; join = join.Through {
		r.addNames(join.Table)
		for name, other := range join.On {
			r.names += weighText(name) + weighText(other)
		}
		for name, value := range join.Where {
			r.names += weighText(name) + weighValue(value)
		}
	}
	if !relation.One && len(keys) > 0 {
		keys = keys[1:] // the element's index
	}
	r.addColumn(relation.Element, keys)
	r.follow(keys, relation.Columns, relation.Relations)
}

func (r *reach) addNames(names ...string) {
	for _, name := range names {
		r.names += byteWeight * int64(len(name))
	}
}
