package cond_test

import (
	"fmt"

	"github.com/usher-authz/usher/core/cond"
)

func Example() {
	when := cond.All(
		cond.Neq("resource.ownerId", cond.Ref("subject.id")),
		cond.Any(cond.Lte("resource.amount", 10000), cond.Call("hasSecondSignature")),
	)
	fmt.Println(when)
	// Output: resource.ownerId != subject.id and (resource.amount <= 10000 or hasSecondSignature())
}

func ExampleParse() {
	when, _ := cond.Parse(`'admin' in subject.groups and resource.size greater than 10`)
	fmt.Println(when)

	_, err := cond.Parse(`subject.groups contans "admin"`)
	fmt.Println(err)
	// Output:
	// subject.groups contains "admin" and resource.size > 10
	// unknown operator "contans"; did you mean "contains"? (at offset 15)
}

func ExampleCond_Leaves() {
	for leaf := range cond.MustParse(`resource.open == true or not (subject.level < 3)`).Leaves() {
		fmt.Println(leaf.Field, leaf.Op, leaf.Value)
	}
	// Output:
	// resource.open eq true
	// subject.level lt 3
}

func ExampleAnyElement() {
	shared := cond.AnyElement("s", "resource.shares", cond.All(
		cond.Eq("s.userId", cond.Ref("subject.id")),
		cond.Gte("s.level", 2),
	))
	fmt.Println(shared)
	// Output: any(s in resource.shares: s.userId == subject.id and s.level >= 2)
}

func ExampleCond_DeepLeaves() {
	for leaf := range cond.MustParse(`all(line in resource.lines: line.price <= 100)`).DeepLeaves() {
		fmt.Println(leaf.Op, leaf.Field)
	}
	// Output:
	// all_elements resource.lines
	// lte resource.lines.0.price
}
