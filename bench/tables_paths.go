package main

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/casbinimport"
)

const pathModel = `
[request_definition]
r = sub, obj, act
[policy_definition]
p = sub, obj, act
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = r.sub == p.sub && keyMatch2(r.obj, p.obj) && r.act == p.act
`

var methods = []string{"GET", "POST", "PUT", "DELETE"}

// pathTable is a table of roles, paths and methods, as an admin page edits it.
type pathTable struct {
	rows     [][]string
	requests []authz.Request
	allowed  []bool
}

// newPathTable makes a third of its rows patterns. Half of its requests are for a row.
// The others have a row's path, and a role or a method that has no such row.
func newPathTable(rows, roles int) *pathTable {
	random := rand.New(rand.NewPCG(uint64(rows), uint64(roles)))
	t := new(pathTable)
	for i := range rows {
		path := fmt.Sprintf("/api/v1/module%d/thing%d", i/20, i)
		if i%3 == 0 {
			path += []string{"/:id", "/:id/history", "/files/*"}[random.IntN(3)]
		}
		t.rows = append(t.rows, []string{"p", roleName(random.IntN(roles)), path, methods[random.IntN(len(methods))]})
	}
	for i := range requestCount {
		row := t.rows[random.IntN(rows)]
		role, method := row[1], row[3]
		for i%2 == 1 && role == row[1] && method == row[3] {
			role, method = roleName(random.IntN(roles)), methods[random.IntN(len(methods))]
		}
		path := strings.NewReplacer(":id", fmt.Sprint(random.IntN(100_000)), "*", "2026/report").Replace(row[2])
		t.allowed = append(t.allowed, i%2 == 0)
		t.requests = append(t.requests, authz.Request{
			Subject:  authz.Subject{ID: "ann", Roles: []authz.Role{{Name: strings.Clone(role)}}},
			Action:   method,
			Resource: authz.Resource{Type: strings.Clone(path)},
		})
	}
	random.Shuffle(requestCount, func(i, j int) {
		t.requests[i], t.requests[j] = t.requests[j], t.requests[i]
		t.allowed[i], t.allowed[j] = t.allowed[j], t.allowed[i]
	})
	return t
}

func (t *pathTable) translate() authz.PolicySet {
	source := casbinimport.Source{Model: pathModel, Rows: t.rows, Fields: map[string]string{"sub": "subject.roles"}}
	return must(casbinimport.Translate(source)).Policy
}

func (t *pathTable) usher() decider {
	engine := newEngine(t.translate())
	return agreeing("Usher", func(i int) bool { return engine.ForPaths().Check(ctx, t.requests[i]).Allowed }, func(i int) bool { return t.allowed[i] })
}

// editing is what one edit costs: the whole table is translated and compiled again.
func (t *pathTable) editing() decider {
	engine := newEngine(t.translate())
	return func(int) bool { return engine.Replace(t.translate()) == nil }
}

func pathsTable() {
	header("An imported table of paths", "100 rows", "10,000 rows", "Ratio")
	compare := func(name string, small, large decider) {
		c := measure(small, large)
		row(name, c[0].String(), c[1].String(), c[1].times(c[0]))
	}
	compare("A check, where one role has all the rows", newPathTable(100, 1).usher(), newPathTable(10_000, 1).usher())
	compare("A check, with 10 roles", newPathTable(100, 10).usher(), newPathTable(10_000, 10).usher())
	compare("A check, with a role for every 50 rows", newPathTable(100, 2).usher(), newPathTable(10_000, 200).usher())
	compare("An edit, with 10 roles", newPathTable(100, 10).editing(), newPathTable(10_000, 10).editing())
}
