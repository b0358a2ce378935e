package main

import (
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/policyfile"
)

// scaleTable asks the same requests of a policy of 100 rules, and of that policy
// with many more that do not concern them.
func scaleTable() {
	header("100 rules, and besides", "Small policy", "Large policy", "Ratio", "Allocations")
	compare := func(name string, w *workload, grow func(*authz.PolicySet)) {
		set := policySet(w.rules, ownerCondition)
		grow(&set)
		c := measure(w.usher(w.engine()), w.usher(newEngine(set)))
		row(name, c[0].String(), c[1].String(), c[1].times(c[0]), c[1].allocations())
	}
	addRules := func(rules []ruleSpec) func(*authz.PolicySet) {
		return func(set *authz.PolicySet) {
			set.Add("default", policySet(rules[100:], ownerCondition).Policies[0].Rules...)
		}
	}
	w := newWorkload(newRules(100, true))
	compare("1,000,000 rules in all", w, addRules(newRules(1_000_000, true)))

	// These rules are on the very actions that the requests name.
	compare("10,000 tenants with 10 rules each, on the same actions", w, func(set *authz.PolicySet) {
		own := make([]authz.Rule, 100_000)
		for i := range own {
			own[i] = set.Policies[0].Rules[i%100].In(tenantName(tenantCount + i/10))
		}
		set.Add("default", own...)
	})
	compare("1,000 roles with 10 rules each, on the same actions", w, func(set *authz.PolicySet) {
		own := make([]authz.Rule, 10_000)
		for i := range own {
			own[i] = set.Policies[0].Rules[i%100]
			own[i].Roles = []string{roleName(roleCount + i/10)}
			if i%10 == 0 {
				set.Roles = append(set.Roles, authz.RoleDef{Name: own[i].Roles[0]})
			}
		}
		set.Add("default", own...)
	})
	wildcards := func(n int) []ruleSpec {
		rules := newRules(n, true)
		for i := range rules {
			rules[i].verb = "*"
		}
		return rules
	}
	compare("100,000 rules in all, every one a wildcard", newWorkload(wildcards(100)), addRules(wildcards(100_000)))
}

// coresTable has the hand-written check beside Usher, to show what the machine's
// second core is worth.
func coresTable() {
	w := newWorkload(newRules(1000, true))
	engine, set := w.engine(), policySet(w.rules, ownerCondition)
	reload := func() { check(engine.Replace(set)) }
	header("Checks a second", "One core", "Two cores", "Ratio")
	for _, contender := range []struct {
		name   string
		decide decider
		reload func()
	}{{"Usher, reloading 1,000 rules 10 times a second", w.usher(engine), reload}, {"Hand-written, no reloads", w.handWritten(), func() {}}} {
		var one, two []float64
		for range 9 {
			one = append(one, throughput(1, contender.decide, contender.reload))
			two = append(two, throughput(2, contender.decide, contender.reload))
		}
		row(contender.name, fmt.Sprintf("%.1f M", median(one)/1e6), fmt.Sprintf("%.1f M", median(two)/1e6), ratio(median(two), median(one)))
	}
}

// throughput gives the checks and the reloads the same cores.
func throughput(cores int, decide decider, reload func()) float64 {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
	var stop atomic.Bool
	var checks atomic.Int64
	var workers sync.WaitGroup
	start := time.Now()
	for range cores {
		workers.Go(func() {
			for !stop.Load() {
				for i := range requestCount {
					decide(i)
				}
				checks.Add(requestCount)
			}
		})
	}
	for range 4 {
		time.Sleep(100 * time.Millisecond)
		reload()
	}
	stop.Store(true)
	workers.Wait()
	return float64(checks.Load()) / time.Since(start).Seconds()
}

func compileTable() {
	header("Rules", "Usher compiles", "A rule", "Memory a rule", "From YAML", "Casbin loads CSV")
	for n, repeats := 10_000, 15; n <= 1_000_000; n, repeats = n*10, repeats/4 {
		rules := newRules(n, true)
		before := liveHeap()
		engine := newEngine(policySet(slices.Clone(rules), ownerCondition))
		perRule := (liveHeap() - before) / float64(n)
		runtime.KeepAlive(engine)

		set, csv := policySet(rules, ownerCondition), casbinRules(rules)
		yaml := must(policyfile.Marshal(set, policyfile.YAML))
		var compile, load, casbin []float64
		for range max(1, repeats) {
			compile = append(compile, timed(func() { newEngine(set) }))
			load = append(load, timed(func() { newEngine(must(policyfile.Parse("bench.yaml", yaml))) }))
			casbin = append(casbin, timed(func() { newCasbin(csv) }))
		}
		row(fmt.Sprint(n), duration(median(compile)), duration(median(compile)/float64(n)), fmt.Sprintf("%.0f B", perRule),
			duration(median(load)), duration(median(casbin)))
	}
}

func timed(work func()) float64 {
	runtime.GC()
	start := time.Now()
	work()
	return float64(time.Since(start))
}

func memoryTable() {
	engine := newWorkload(newRules(1000, true)).engine()
	header("Requests with a new action, role and tenant", "Growth of the live heap")
	before, asked := liveHeap(), 0
	for _, total := range []int{10_000, 100_000, 1_000_000} {
		for ; asked < total; asked++ {
			name := fmt.Sprint("new", asked)
			engine.Check(ctx, authz.Request{Subject: authz.Subject{Roles: []authz.Role{{Name: name, Tenant: name}}}, Action: name + ":read", Tenant: name})
		}
		row(fmt.Sprint(total), fmt.Sprintf("%.1f KB", (liveHeap()-before)/1e3))
	}
	runtime.KeepAlive(engine)
}

// earlyRefusalTable refuses a request with no tenant, which must be tried in each of the subject's.
func earlyRefusalTable() {
	engine := newEngine(authz.Rules(authz.Allow("doc:edit").To("editor"), authz.Allow("doc:read").To("reader")))
	refusing := func(tenants int) decider {
		req := authz.Request{Subject: authz.Subject{ID: "ann"}, Action: "doc:edit"}
		for tenant := range tenants {
			req.Subject.Roles = append(req.Subject.Roles, authz.Role{Name: "reader", Tenant: tenantName(tenant)})
		}
		return agreeing("Usher", func(int) bool { return engine.Precheck(ctx, req) == nil }, func(int) bool { return false })
	}
	c := measure(refusing(100), refusing(1000))
	header("The early refusal, with no tenant", "100 tenant roles", "1,000", "Ratio")
	row("A refusal", c[0].String(), c[1].String(), c[1].times(c[0]))
}
