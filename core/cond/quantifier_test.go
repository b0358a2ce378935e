package cond_test

import (
	"encoding/json"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/attrpath"
)

func TestQuantifiersReadBackAsTheyPrint(t *testing.T) {
	for text, want := range map[string]string{
		`ANY ( s IN resource.attrs.shares : s["a"] = 1 )`:      `any(s in resource.shares: s.a == 1)`,
		`not all(x in a.b:x>1 or x<0) and f()`:                 `not all(x in a.b: x > 1 or x < 0) and f()`,
		`any(x in a.b: all(x in x.c: not x.d == "):")) or f()`: `any(x in a.b: all(x in x.c: not (x.d == "):"))) or f()`,
		`all(id in a.b: id == id("7"))`:                        `all(id in a.b: id == id("7"))`,
		`any(x in a.b: true)`:                                  `any(x in a.b: true)`,
		`any() and all.x == 1`:                                 `any() and all.x == 1`,
	} {
		c := cond.MustParse(text)
		if c.String() != want {
			t.Errorf("%s prints as %s, want %s", text, c, want)
		}
		if again := cond.MustParse(want); !reflect.DeepEqual(again, c) {
			t.Errorf("%s reads back as %#v, want %#v", want, again, c)
		}
	}
}

func TestMalformedQuantifiersNameTheirPlace(t *testing.T) {
	nested := strings.Repeat("any(x in a.b: ", attrpath.MaxVariables)
	for text, want := range map[string]string{
		`any(§subject in a.b: true)`:  "a part of every request",
		`any(§tenant in a.b: true)`:   "a part of every request",
		`any(§Null in a.b: true)`:     "a keyword",
		`any(§x.y in a.b: true)`:      "only letters, digits and _",
		`any(§"x" in a.b: true)`:      "expected a variable",
		`any(resource.a §== 1)`:       `expected "in", as in any(x in`,
		`all(x in §[1, 2]: x > 1)`:    "the path of a list",
		`all(x in §resource: x > 1)`:  "needs a key after it",
		`any(x in a.b§, x > 1)`:       `expected ":"`,
		`any(x in a.b: §)`:            "expected a condition",
		`any(x in a.b: x > 1§`:        `expected ")"`,
		nested + `§all(y in x: true)`: "nest more than 4 deep",
	} {
		_, err := cond.Parse(strings.Replace(text, "§", "", 1))
		var syntax *cond.SyntaxError
		if !errors.As(err, &syntax) || syntax.Offset != strings.Index(text, "§") || !strings.Contains(syntax.Message, want) {
			t.Errorf("%s: got %v, want %q at the mark", text, err, want)
		}
	}
}

func TestNormalizeRefusesMalformedQuantifiers(t *testing.T) {
	tooDeep, tooManyGroups := cond.All(), cond.Exists("x.a")
	for range attrpath.MaxVariables + 1 {
		tooDeep = cond.AnyElement("x", "a.b", tooDeep)
	}
	for range cond.MaxDepth {
		tooManyGroups = cond.None(tooManyGroups)
	}
	for _, c := range []cond.Cond{
		tooDeep,
		cond.AnyElement("x", "a.b", tooManyGroups),
		cond.AnyElement("", "a.b", cond.All()),
		cond.AnyElement("env", "a.b", cond.All()),
		cond.AnyElement("x", "", cond.All()),
		cond.AllElements("x", "a.b", cond.Cond{}),
		{Op: cond.OpAllElements, Var: "x", Field: "a.b"},
		{Op: cond.OpAllElements, Var: "x", Field: "a.b", Of: []cond.Cond{cond.All(), cond.Any()}},
		{Op: cond.OpAllElements, Var: "x", Field: "a.b", Value: 1, Of: []cond.Cond{cond.All()}},
		{Op: cond.OpAll, Var: "x"},
		{Op: cond.OpExists, Field: "a.b", Var: "x"},
	} {
		if _, err := c.Normalize(); err == nil {
			t.Errorf("%+v is taken", c)
		}
	}
}

func TestLeavesOfAQuantifier(t *testing.T) {
	c := cond.MustParse(`any(x in x.list: all(y in x.tags: y == x.name or any(x in y: x == z.a) or f())) and x.b == 1`)
	var shallow, deep []string
	for leaf := range c.Leaves() {
		shallow = append(shallow, leaf.Field)
	}
	for leaf := range c.DeepLeaves() {
		ref, _ := leaf.Value.(cond.Ref)
		deep = append(deep, strings.TrimSpace(leaf.Field+" "+string(ref)+leaf.Func))
	}
	if want := []string{"x.list", "x.b"}; !slices.Equal(shallow, want) {
		t.Errorf("Leaves read %q, want %q", shallow, want)
	}
	want := []string{"x.list", "x.list.0.tags", "x.list.0.tags.0 x.list.0.name", "x.list.0.tags.0", "x.list.0.tags.0.0 z.a", "f", "x.b"}
	if !slices.Equal(deep, want) {
		t.Errorf("DeepLeaves read %q, want %q", deep, want)
	}
}

func TestAQuantifierAsJSON(t *testing.T) {
	got, err := json.Marshal(cond.AllElements("s", "resource.shares", cond.Exists("s.level")))
	const want = `{"field":"resource.shares","operator":"all_elements","as":"s","where":{"field":"s.level","operator":"exists"}}`
	if err != nil || string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}
}
