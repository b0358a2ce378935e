package policyfile

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/internal/document"
)

const (
	// pollEvery bounds the delay where the system sends no notice of a change.
	pollEvery = time.Second
	// patience is how many times files may be found changed again before that is reported.
	patience = 20
)

// Watch loads a file or a folder as [Load] does and hands the set to apply, which
// is usually [authz.Engine.Replace]. If that fails, it returns the error.
// Otherwise it does so again, in the background, whenever the content changes:
// in place, by a rename, or by a swap of links as in a Kubernetes ConfigMap.
//
// Replace swaps the whole set, so a reload drops what [authz.Engine.Update] has
// changed. To keep such edits, make them again in apply, as the example does.
//
// What is missing, does not load, or is refused by apply goes to onError, once,
// and the last good set stays in force. A nil onError logs to [slog.Default].
//
// A change is loaded only when two reads, [Settle] apart, agree and, where the
// system can tell (Linux, on a local disk), no program has a file open for
// writing. A YAML file whose writer died halfway can still be valid: replace files
// by renaming, as [Save] does, or use [RequireEndMarker].
//
// On Linux, an open file is seen only if the process owns the file or has CAP_LEASE. It
// is then reported, and waited for. The first load waits for nothing.
//
// A change applies about one Settle after the last write, plus the time to load. Where
// the system sends no notices, Watch compares sizes and times every second.
//
// apply and onError are never called concurrently, nor after stop has returned.
// They must not call stop.
func Watch(path string, apply func(authz.PolicySet) error, onError func(error), opts ...Option) (stop func(), err error) {
	if apply == nil {
		return nil, errors.New("policyfile: Watch needs a function that applies the policy")
	}
	s := newSettings(opts)
	return watch(path, s, onError, func(files []file) error {
		set, err := parse(path, files, s)
		if err != nil {
			return err
		}
		return apply(set)
	})
}

// WatchData is [Watch] for one data file, which it reads as [directory.LoadFile]
// does. Of the options, [Settle] and [RequireEndMarker] apply.
func WatchData(path string, apply func(*directory.File) error, onError func(error), opts ...Option) (stop func(), err error) {
	if apply == nil {
		return nil, errors.New("policyfile: WatchData needs a function that applies the data")
	}
	s := newSettings(opts)
	return watch(path, s, onError, func(files []file) (err error) {
		f := files[0]
		if f.inFolder {
			return fmt.Errorf("%s is a folder, not a data file", path)
		}
		if f.data, err = document.Decode(f.name, f.data); err != nil {
			return err
		}
		data, err := directory.ParseFile(f.name, f.data)
		if err = cmp.Or(err, s.checkEnd(f)); err != nil {
			return err
		}
		return apply(data)
	})
}

func watch(path string, s *settings, onError func(error), apply func([]file) error) (stop func(), err error) {
	if onError == nil {
		onError = func(err error) { slog.Error("usher: a changed file was not loaded", "path", path, "error", err) }
	}
	w := &watcher{tree: onDisk(path), settle: s.settle, apply: apply, onError: onError, notices: newNotices(path)}
	first := w.read(w.look())
	if err := w.install(first); err != nil {
		w.notices.close()
		return nil, err
	}
	w.seen, w.handled, w.running = first.found, first.digest, true

	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer w.notices.close()
		w.run(ctx)
	}()
	return func() { cancel(); <-done }, nil
}

type watcher struct {
	tree
	settle  time.Duration
	apply   func([]file) error
	onError func(error)
	notices *notices

	// running is set after the first load, which takes the files as Load would.
	running bool
	// seen and handled describe the last reading that was applied or reported.
	seen    []entry
	handled [sha256.Size]byte
	// failed is set while that reading is an error of the file system, which may
	// pass without any change to the files.
	failed bool
}

// reading is the content of the files at one time, or why there is none.
type reading struct {
	found  []entry
	files  []file
	err    error
	digest [sha256.Size]byte
}

func (w *watcher) run(ctx context.Context) {
	for {
		touched := w.notices.wait(ctx, pollEvery, w.seen)
		if ctx.Err() != nil {
			return
		}
		if found, err := w.look(); touched || w.failed || !sameEntries(found, w.seen) {
			w.reload(ctx, w.read(found, err))
		}
	}
}

// reload waits for the files to settle, and then applies or reports them.
func (w *watcher) reload(ctx context.Context, latest reading) {
	for round := 1; latest.digest != w.handled; round++ {
		earlier := latest
		earlier.files = nil
		if !sleep(ctx, w.settle) {
			return
		}
		latest = w.read(w.look())
		if latest.digest == earlier.digest && sameEntries(latest.found, earlier.found) {
			w.report(w.install(latest))
			break
		}
		if round == patience {
			w.report(fmt.Errorf("%s keeps changing; it will be loaded when it stays the same for %v", w.root, w.settle))
		}
	}
	w.seen, w.handled, w.failed = latest.found, latest.digest, latest.err != nil
}

// look lists the files, and asks for notices from wherever they now lie.
func (w *watcher) look() ([]entry, error) {
	found, err := w.list()
	if err == nil && !sameEntries(found, w.seen) {
		w.notices.follow(found)
	}
	return found, err
}

func (w *watcher) read(found []entry, err error) reading {
	r := reading{found: found, err: err}
	if r.err == nil {
		r.files, r.err = w.readUnwritten(found)
	}
	hash := sha256.New()
	fmt.Fprintln(hash, r.err)
	for _, f := range r.files {
		fmt.Fprintf(hash, "%q %d\n", f.name, len(f.data))
		hash.Write(f.data)
	}
	hash.Sum(r.digest[:0])
	return r
}

func (w *watcher) readUnwritten(found []entry) ([]file, error) {
	for _, e := range found {
		switch {
		case !e.isPolicy():
		case !e.info.Mode().IsRegular():
			return nil, fmt.Errorf("%s is not a regular file, so it cannot be watched", e.name)
		case w.running && isOpenForWriting(e.name):
			return nil, fmt.Errorf("%s is open for writing, so it may be half-written", e.name)
		}
	}
	return w.tree.read(found)
}

func (w *watcher) install(r reading) (err error) {
	if r.err != nil {
		return r.err
	}
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("applying %s panicked: %v", w.root, cause)
		}
	}()
	return w.apply(r.files)
}

func (w *watcher) report(err error) {
	defer func() {
		if cause := recover(); cause != nil { // a later revocation must still get through
			slog.Error("usher: the reload's error handler panicked", "panic", cause, "error", err)
		}
	}()
	if err != nil {
		w.onError(err)
	}
}

// sameEntries compares what is known without reading. Other files than policies
// count by name alone, so that a growing log beside them holds nothing up.
func sameEntries(a, b []entry) bool {
	return slices.EqualFunc(a, b, func(a, b entry) bool {
		if a.name != b.name || !os.SameFile(a.info, b.info) {
			return false
		}
		return !a.isPolicy() || (a.info.Size() == b.info.Size() && a.info.ModTime().Equal(b.info.ModTime()))
	})
}

// sleep reports false if ctx ended first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
