package formula

import (
	"strconv"
	"testing"

	"github.com/usher-authz/usher/core/cond"
)

// idsAnd returns count ids, and then the last ones.
func idsAnd(count int, last ...string) []any {
	var ids []any
	for i := range count {
		ids = append(ids, cond.ID(strconv.Itoa(i)))
	}
	for _, id := range last {
		ids = append(ids, cond.ID(id))
	}
	return ids
}

func TestKeysOfLongListsAreEqualOnlyForEqualFormulas(t *testing.T) {
	formulas := func() []cond.Cond {
		in := cond.In("resource.a", idsAnd(50, "x", "yz"))
		reversed := in
		reversed.Reversed = true
		b, c := cond.Eq("resource.b", 1), cond.Eq("resource.b", 2)
		return []cond.Cond{
			in, reversed, cond.Not(in),
			cond.In("resource.b", idsAnd(50, "x", "yz")),
			cond.In("resource.a", idsAnd(50, "xy", "z")),
			cond.In("resource.a", idsAnd(50, "x", "yy")),
			cond.In("resource.a", append(idsAnd(50, "x"), "yz")),
			cond.All(in, b), cond.All(in, c), cond.Any(in, b),
			cond.All(cond.Any(in, b), c, b), cond.All(cond.Any(in, b, c), b),
			cond.AnyElement("x", "resource.c", in), cond.AnyElement("y", "resource.c", in),
			cond.AnyElement("x", "resource.d", in), cond.AllElements("x", "resource.c", in),
		}
	}
	for i, a := range formulas() {
		for j, b := range formulas() {
			if isEqual := Key(a) == Key(b); isEqual != (i == j) {
				t.Errorf("formulas %d and %d: their keys being equal is %t", i, j, isEqual)
			}
		}
	}
}

func TestAKeyDoesNotAllocateForEachID(t *testing.T) {
	c := cond.All(cond.Eq("resource.b", 1), cond.In("resource.a", idsAnd(10_000)))
	if got := testing.AllocsPerRun(1, func() { Key(c) }); got > 100 {
		t.Errorf("got %v allocations", got)
	}
}
