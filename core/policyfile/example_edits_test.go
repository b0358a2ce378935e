package policyfile_test

import (
	"context"
	"fmt"
	"log"
	"slices"
	"sync"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/policyfile"
)

// layers keeps an engine on the files' policy and on the rules added at run time.
type layers struct {
	engine *authz.Engine
	mu     sync.Mutex
	files  authz.PolicySet
	added  []authz.Rule
}

// Reload is the function to give to Watch.
func (l *layers) Reload(files authz.PolicySet) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.install(files, l.added)
}

// Add takes the place of Engine.Update.
func (l *layers) Add(rules ...authz.Rule) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.install(l.files, slices.Concat(l.added, rules))
}

func (l *layers) install(files authz.PolicySet, added []authz.Rule) error {
	set := files
	set.Policies = slices.Concat([]authz.Policy{{ID: "run-time", Rules: added}}, files.Policies)
	if err := l.engine.Replace(set); err != nil {
		return err
	}
	l.files, l.added = files, added
	return nil
}

// A reload replaces the whole set, so it drops what Engine.Update changed. To keep
// rules that are added at run time, add them again to each set that is loaded.
func ExampleWatch_withEdits() {
	engine, err := authz.New(authz.PolicySet{})
	if err != nil {
		log.Fatal(err)
	}
	policy := &layers{engine: engine}
	stop, err := policyfile.Watch("testdata/policies", policy.Reload, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer stop()

	fmt.Println(engine.Check(context.Background(), approval).Allowed)
	if err := policy.Add(authz.Deny("*").When(cond.Eq("subject.id", "ann"))); err != nil {
		panic(err)
	}
	fmt.Println(engine.Check(context.Background(), approval).Allowed)
	// Output:
	// true
	// false
}
