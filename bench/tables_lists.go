package main

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// In the list scenario every request comes to a loop over the 10 shares of a document.
// Half of the subjects have a share, at a random place.

const sharedText = `any(s in resource.shares: s.userId == subject.id and s.level >= 2)`

type share struct {
	UserID string `json:"userId"`
	Level  int    `json:"level"`
}

type sharedDocument[S any] struct {
	Shares []S `json:"shares"`
}

func listsTable() {
	header("`any` over 10 elements", "The loop alone", "Hand-written check with it", "Usher", "Ratio to the loop", "Ratio to the check", "Allocations")
	compareLists("Structs", func(shares []share) any { return &sharedDocument[share]{shares} }, isSharedInStructs)
	compareLists("Pointers to structs", asPointers, isSharedInPointers)
	compareLists("Maps", asMaps, isSharedInMaps)

	fmt.Println()
	header("1,000 rules, with conditions", "Written in each rule", "Named", "Ratio", "Allocations")
	w := newWorkload(newRules(1000, true))
	named := policySet(w.rules, cond.Call("ownsOpen"))
	named.Conditions = []authz.ConditionDef{{Name: "ownsOpen", Condition: ownerCondition}}
	c := measure(w.usher(w.engine()), w.usher(newEngine(named)))
	row("A named condition", c[0].String(), c[1].String(), c[1].times(c[0]), c[1].allocations())
}

func compareLists(name string, attrsOf func([]share) any, isShared func(*authz.Request) bool) {
	requests := listRequests(attrsOf)
	loop := func(i int) bool { return isShared(&requests[i]) }

	roleBits := map[string]uint32{"member": 1}
	wantedBits := map[string]uint32{"doc:edit": 1}
	handWritten := func(i int) bool {
		req := &requests[i]
		var held uint32
		for _, role := range req.Subject.Roles {
			if role.Tenant == "" || role.Tenant == req.Tenant {
				held |= roleBits[role.Name]
			}
		}
		return req.Resource.Tenant == req.Tenant && wantedBits[req.Action]&held != 0 && isShared(req)
	}

	engine := newEngine(authz.Rules(authz.Allow("doc:edit").To("member").When(cond.MustParse(sharedText))))
	usher := agreeing("Usher", func(i int) bool { return engine.Check(ctx, requests[i]).Allowed }, handWritten)
	c := measure(loop, handWritten, usher)
	row(name, c[0].String(), c[1].String(), c[2].String(), c[2].times(c[0]), c[2].times(c[1]), c[2].allocations())
}

func listRequests(attrsOf func([]share) any) []authz.Request {
	random := rand.New(rand.NewPCG(5, 10))
	user := func() string { return fmt.Sprint("user", 100_000+random.IntN(900_000)) }
	requests := make([]authz.Request, requestCount)
	for i := range requests {
		shares := make([]share, 10)
		for j := range shares {
			shares[j] = share{UserID: user(), Level: 1 + random.IntN(3)}
		}
		id := user()
		if random.IntN(2) == 0 {
			id = strings.Clone(shares[random.IntN(len(shares))].UserID)
		}
		requests[i] = authz.Request{
			Subject:  authz.Subject{ID: id, Roles: []authz.Role{{Name: "member", Tenant: "acme"}}},
			Action:   "doc:edit",
			Resource: authz.Resource{Type: "doc", Tenant: "acme", Attrs: attrsOf(shares)},
			Tenant:   "acme",
		}
	}
	return requests
}

func asPointers(shares []share) any {
	doc := new(sharedDocument[*share])
	for _, s := range shares {
		doc.Shares = append(doc.Shares, &s)
	}
	return doc
}

func asMaps(shares []share) any {
	var list []any
	for _, s := range shares {
		list = append(list, map[string]any{"userId": s.UserID, "level": s.Level})
	}
	return authz.Attrs{"shares": list}
}

func isSharedInStructs(req *authz.Request) bool {
	for _, s := range req.Resource.Attrs.(*sharedDocument[share]).Shares {
		if s.UserID == req.Subject.ID && s.Level >= 2 {
			return true
		}
	}
	return false
}

func isSharedInPointers(req *authz.Request) bool {
	for _, s := range req.Resource.Attrs.(*sharedDocument[*share]).Shares {
		if s.UserID == req.Subject.ID && s.Level >= 2 {
			return true
		}
	}
	return false
}

func isSharedInMaps(req *authz.Request) bool {
	shares, _ := req.Resource.Attrs.(authz.Attrs)["shares"].([]any)
	for _, element := range shares {
		s, _ := element.(map[string]any)
		if user, _ := s["userId"].(string); user != req.Subject.ID {
			continue
		}
		if level, _ := s["level"].(int); level >= 2 {
			return true
		}
	}
	return false
}
