package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"

	"github.com/gin-gonic/gin"
)

func reachesHandler(name string, route decider) decider {
	return agreeing(name, route, func(int) bool { return true })
}

func guardsTable() {
	header("Stack", "Loader", "Bare route", "By hand adds", "Usher adds", "Ratio", "Allocations added: by hand, Usher")
	for _, loader := range []string{"no", "yes"} {
		r := newRoute(loader == "yes")
		for _, stack := range stacks {
			bare, byHand, guarded := stack.routes(r, r.byHand())
			c := measure(reachesHandler(stack.name, bare), reachesHandler(stack.name, byHand), reachesHandler(stack.name, guarded))
			hand, usher := c[1].nanos-c[0].nanos, c[2].nanos-c[0].nanos
			row(stack.name, loader, c[0].String(), duration(hand), duration(usher), ratio(usher, hand),
				fmt.Sprintf("%.0f, %.0f", c[1].allocs-c[0].allocs, c[2].allocs-c[0].allocs))
		}
	}
}

// casbinTable has the route with a loader, beside the hand-written middleware calling Casbin.
func casbinTable() {
	r := newRoute(true)
	enforcer := r.casbin()
	cached := r.authorizer(r.underCasbin(enforcer.Enforce))
	plain := r.authorizer(r.underCasbin(enforcer.Enforcer.Enforce))
	header("A whole route", "Bare", "Usher", "Casbin, cached", "Ratio", "Casbin")
	compare := func(name string, bare, guarded, underCached, underPlain decider) {
		c := measure(reachesHandler(name, bare), reachesHandler(name, guarded), reachesHandler(name, underCached))
		slow := measure(underPlain)[0] // apart, since its garbage would slow the others
		row(name, c[0].String(), c[1].String(), c[2].String(), c[1].times(c[2]), slow.String())
	}
	for _, stack := range stacks {
		bare, underCached, guarded := stack.routes(r, cached)
		_, underPlain, _ := stack.routes(r, plain)
		compare(stack.name, bare, guarded, underCached, underPlain)
	}

	var overLoopback []decider
	for _, middleware := range [][]gin.HandlerFunc{nil, {r.ginGuard()}, {ginMiddleware(cached)}, {ginMiddleware(plain)}} {
		server := httptest.NewServer(ginApp(middleware...))
		defer server.Close()
		overLoopback = append(overLoopback, r.call(server.URL))
	}
	compare("gin, over loopback", overLoopback[0], overLoopback[1], overLoopback[2], overLoopback[3])
}

// call sends the requests over one keep-alive connection.
func (r *route) call(base string) decider {
	requests := make([]*http.Request, len(r.callers))
	for i, caller := range r.callers {
		requests[i] = caller.request(base)
		requests[i].RequestURI = ""
	}
	client := &http.Client{Transport: &http.Transport{}}
	return func(i int) bool {
		response, err := client.Do(requests[i%len(requests)])
		check(err)
		check(response.Body.Close())
		return response.StatusCode == http.StatusNoContent
	}
}
