package authz_test

import (
	"context"
	"fmt"
	"log"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

func ExampleConditionDef() {
	set := authz.Rules(authz.Allow("doc:edit").When(cond.MustParse(`mine() or shared()`)))
	set.Conditions = []authz.ConditionDef{
		{Name: "mine", Condition: cond.MustParse(`resource.authorId == subject.id`)},
		{Name: "shared", Condition: cond.MustParse(`any(s in resource.shares: s.userId == subject.id)`)},
	}
	engine, err := authz.New(set)
	if err != nil {
		log.Fatal(err)
	}

	doc := authz.Resource{Type: "doc", Attrs: authz.Attrs{"authorId": "bob", "shares": []authz.Attrs{{"userId": "ann"}}}}
	req := authz.Request{Subject: authz.Subject{ID: "ann"}, Action: "doc:edit", Resource: doc}
	fmt.Println(engine.Check(context.Background(), req).Allowed)

	filter, err := engine.Filter(context.Background(), req)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(filter)
	// Output:
	// true
	// resource.authorId == id("ann") or any(s in resource.shares: s.userId == id("ann"))
}

func ExamplePolicySet_Inlined() {
	set := authz.Rules(authz.Allow("doc:edit").When(cond.MustParse(`mine() and hasQuota()`)))
	set.Conditions = []authz.ConditionDef{{Name: "mine", Condition: cond.MustParse(`resource.authorId == subject.id`)}}
	for _, rule := range set.Inlined().Rules() {
		fmt.Println(rule.Condition)
	}
	// Output: resource.authorId == subject.id and hasQuota()
}
