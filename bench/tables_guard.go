package main

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"slices"

	"github.com/gin-gonic/gin"
)

func reachesHandler(name string, route decider) decider {
	return agreeing(name, route, func(int) bool { return true })
}

// refuses stops the program if a guarded route lets a forbidden request through.
func refuses(name string, routes ...decider) {
	for _, route := range routes {
		for i := range callerCount {
			if route(i) {
				log.Fatalf("%s lets forbidden request %d through", name, i)
			}
		}
	}
}

func guardsTable() {
	header("Stack", "Loader", "Bare route", "By hand adds", "Usher adds", "Ratio", "Allocations added: by hand, Usher")
	for _, loader := range []string{"no", "yes"} {
		r := newRoute(loader == "yes")
		for _, stacks := range twins {
			var routes []decider
			for _, s := range stacks {
				_, byHand, guarded := s.routes(r.forbidden(), r.byHand())
				refuses(s.name, byHand, guarded)
				bare, byHand, guarded := s.routes(r, r.byHand())
				routes = append(routes, reachesHandler(s.name, bare), reachesHandler(s.name, byHand), reachesHandler(s.name, guarded))
			}
			costs := measure(routes...)
			for i, s := range stacks {
				bare, byHand, guarded := costs[3*i], costs[3*i+1], costs[3*i+2]
				hand, usher := byHand.nanos-bare.nanos, guarded.nanos-bare.nanos
				row(s.name, loader, bare.String(), duration(hand), duration(usher), ratio(usher, hand),
					fmt.Sprintf("%.0f, %.0f", byHand.allocs-bare.allocs, guarded.allocs-bare.allocs))
			}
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
		if !underPlain(0) {
			log.Fatalf("%s: Casbin refuses a request that the others allow", name)
		}
		slow := measure(underPlain)[0] // apart, since its garbage would slow the others
		row(name, c[0].String(), c[1].String(), c[2].String(), c[1].times(c[2]), slow.String())
	}
	for _, stack := range slices.Concat(twins...) {
		_, underCached, _ := stack.routes(r.forbidden(), cached)
		refuses(stack.name, underCached)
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
