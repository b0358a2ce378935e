package policyfile_test

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/policyfile"
)

var quickly = policyfile.Settle(20 * time.Millisecond)

func allowing(action string) string {
	return "rules:\n  - effect: allow\n    anyone: true\n    actions: " + action + "\n"
}

// watched is an engine that follows a path.
type watched struct {
	*testing.T
	engine *authz.Engine
	errs   chan error
	stop   func()
}

func watch(t *testing.T, path string, opts ...policyfile.Option) watched {
	t.Helper()
	engine, err := authz.New(authz.PolicySet{})
	must(t, err)
	w := watched{T: t, engine: engine, errs: make(chan error, 100)}
	w.stop, err = policyfile.Watch(path, engine.Replace, func(err error) { w.errs <- err }, append(opts, quickly)...)
	must(t, err)
	t.Cleanup(w.stop)
	return w
}

func (w watched) allows(action string) bool {
	return w.engine.Check(w.Context(), authz.Request{Action: action}).Allowed
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out: %s", what)
		}
	}
}

func (w watched) awaitOnly(action, revoked string) {
	w.Helper()
	eventually(w.T, action+" in place of "+revoked, func() bool { return w.allows(action) && !w.allows(revoked) })
}

func (w watched) awaitError(part string) {
	w.Helper()
	eventually(w.T, "an error with "+part, func() bool { return len(w.errs) > 0 && strings.Contains((<-w.errs).Error(), part) })
}

func TestWatchFollowsEveryWayOfWriting(t *testing.T) {
	for way, change := range map[string]func(t *testing.T, path, text string){
		"in place": func(t *testing.T, path, text string) { write(t, path, text) },
		"renamed over": func(t *testing.T, path, text string) {
			write(t, path+".tmp", text)
			must(t, os.Rename(path+".tmp", path))
		},
		"renamed away first": func(t *testing.T, path, text string) {
			must(t, os.Rename(path, path+"~"))
			write(t, path, text)
		},
		"folder made anew": func(t *testing.T, path, text string) {
			must(t, os.RemoveAll(filepath.Dir(path)))
			write(t, path, text)
		},
	} {
		for _, target := range []string{"d/p.yaml", "d"} {
			t.Run(way+"/"+target, func(t *testing.T) {
				t.Parallel()
				dir := t.TempDir()
				path := filepath.Join(dir, "d/p.yaml")
				write(t, path, allowing("a"))
				w := watch(t, filepath.Join(dir, target))
				if !w.allows("a") {
					t.Fatal("Watch returned before it applied the policy")
				}
				change(t, path, allowing("b"))
				w.awaitOnly("b", "a")
				change(t, path, allowing("a"))
				w.awaitOnly("a", "b")
			})
		}
	}
}

func TestWatchFollowsAConfigMap(t *testing.T) {
	for _, target := range []string{"p.yaml", "."} {
		dir := t.TempDir()
		publish := func(action, old string) {
			write(t, filepath.Join(dir, ".."+action, "p.yaml"), allowing(action))
			must(t, os.Symlink(".."+action, filepath.Join(dir, "..data_tmp")))
			must(t, os.Rename(filepath.Join(dir, "..data_tmp"), filepath.Join(dir, "..data")))
			must(t, os.RemoveAll(filepath.Join(dir, ".."+old)))
		}
		publish("a", "none")
		must(t, os.Symlink("..data/p.yaml", filepath.Join(dir, "p.yaml")))
		w := watch(t, filepath.Join(dir, target))
		publish("b", "a")
		w.awaitOnly("b", "a")
		publish("c", "b")
		w.awaitOnly("c", "b")
	}
}

func TestWatchSeesFilesComeAndGo(t *testing.T) {
	dir := t.TempDir()
	write(t, filepath.Join(dir, "a.yaml"), allowing("a"))
	w := watch(t, dir)
	write(t, filepath.Join(dir, "sub/b.yaml"), allowing("b"))
	must(t, os.Remove(filepath.Join(dir, "a.yaml")))
	w.awaitOnly("b", "a")
}

func TestWatchKeepsTheLastGoodPolicy(t *testing.T) {
	path := filepath.Join(t.TempDir(), "p.yaml")
	write(t, path, allowing("a")+"# end")
	w := watch(t, path, policyfile.RequireEndMarker())
	for part, spoil := range map[string]func(){
		"the file is empty": func() { write(t, path, "") },
		"not valid YAML":    func() { write(t, path, "rules: [") },
		"may be cut short":  func() { write(t, path, allowing(`"*"`)) },
		"is not registered": func() { write(t, path, allowing("b")+"    when: f()\n# end") },
		"p.yaml: ":          func() { must(t, os.Remove(path)) },
	} {
		spoil()
		w.awaitError(part)
		if !w.allows("a") || w.allows("b") {
			t.Fatalf("after %q the last good policy is not in force", part)
		}
	}
	write(t, path, allowing("b")+"# end")
	w.awaitOnly("b", "a")
}

func TestWatchWaitsForAStalledWriter(t *testing.T) {
	path := filepath.Join(t.TempDir(), "p.yaml")
	write(t, path, allowing("a"))
	w := watch(t, path)
	writer, err := os.OpenFile(path, os.O_WRONLY, 0)
	must(t, err)
	if !policyfile.IsOpenForWriting(path) {
		must(t, writer.Close())
		t.Skip("this system cannot tell that a file has a writer")
	}
	_, err = writer.WriteString(allowing(`"*"`))
	must(t, err)
	w.awaitError("may be half-written")
	if w.allows("secret") {
		t.Fatal("the first half of the file was put in force")
	}
	_, err = writer.WriteString("  - {effect: deny, actions: secret}\n")
	must(t, errors.Join(err, writer.Close()))
	w.awaitOnly("b", "secret")
}

func TestWatchDoesNotStartOnABadFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "p.yaml")
	write(t, path, "rules:")
	_, err := policyfile.Watch(path, func(authz.PolicySet) error { return nil }, nil)
	wantError(t, err, `"rules" is blank`)
	_, err = policyfile.Watch(path, nil, nil)
	wantError(t, err, "needs a function")
}

func TestWatchOutlivesAPanicAndStopsCleanly(t *testing.T) {
	path := filepath.Join(t.TempDir(), "p.yaml")
	write(t, path, allowing("a"))
	applied, errs := make(chan string, 10), make(chan error, 10)
	stop, err := policyfile.Watch(path, func(set authz.PolicySet) error {
		action := set.Policies[0].Rules[0].Actions[0]
		if action == "boom" {
			panic(action)
		}
		applied <- action
		return nil
	}, func(err error) { errs <- err }, quickly)
	must(t, err)
	write(t, path, allowing("boom"))
	watched{T: t, errs: errs}.awaitError("panicked: boom")
	write(t, path, allowing("b"))
	eventually(t, "the next change is applied", func() bool { return len(applied) > 0 && <-applied == "b" })

	stop()
	stop()
	eventually(t, "the goroutines end", func() bool {
		stacks := make([]byte, 1<<20)
		running := string(stacks[:runtime.Stack(stacks, true)])
		return !strings.Contains(running, "fsnotify") && !strings.Contains(running, "policyfile.watch")
	})
}

func TestWatchData(t *testing.T) {
	path := filepath.Join(t.TempDir(), "data.yaml")
	write(t, path, "subjects: [{id: ann}]")
	applied, errs := make(chan *directory.File, 10), make(chan error, 10)
	apply := func(f *directory.File) error { applied <- f; return nil }
	stop, err := policyfile.WatchData(path, apply, func(err error) { errs <- err }, quickly)
	must(t, err)
	defer stop()
	write(t, path, "subjects: [{di: bob}]")
	watched{T: t, errs: errs}.awaitError(`unknown key "di"`)
	if len(applied) != 1 {
		t.Fatalf("applied %d files, want only the first", len(applied))
	}
	write(t, path, "subjects: [{id: bob}]")
	eventually(t, "bob is loaded", func() bool { return len(applied) > 0 && (<-applied).Subjects()[0].ID == "bob" })

	_, err = policyfile.WatchData(filepath.Dir(path), apply, nil)
	wantError(t, err, "is a folder")
}

func TestAReloadDropsAnUpdate(t *testing.T) {
	path := filepath.Join(t.TempDir(), "policy.yaml")
	write(t, path, allowing("read"))
	w := watch(t, path)
	must(t, w.engine.Update(func(set *authz.PolicySet) error {
		set.Add("policy", authz.Deny("read"))
		return nil
	}))
	if w.allows("read") {
		t.Fatal("the update is not in force")
	}
	write(t, path, allowing("[read, edit]"))
	eventually(t, "the file alone decides", func() bool { return w.allows("read") })
}

func TestLayersKeepEditsOverAReload(t *testing.T) {
	path := filepath.Join(t.TempDir(), "policy.yaml")
	write(t, path, allowing("read"))
	engine, err := authz.New(authz.PolicySet{})
	must(t, err)
	w, policy := watched{T: t, engine: engine}, &layers{engine: engine}
	stop, err := policyfile.Watch(path, policy.Reload, nil, quickly)
	must(t, err)
	defer stop()

	must(t, policy.Add(authz.Deny("read")))
	// A refused edit is not kept, so it cannot hold up later reloads.
	wantError(t, policy.Add(authz.Allow("read").Named("open")), `rule "open": this rule allows everyone`)
	write(t, path, allowing("[read, edit]"))
	eventually(t, "the reload", func() bool { return w.allows("edit") })
	if w.allows("read") {
		t.Error("the reload dropped the deny")
	}
}
