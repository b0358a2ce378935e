// Package fieldset applies field permissions to paths, documents and updates. The
// engine says whether one exact path is permitted. This package works out which
// exact paths a name or a place in a document may stand for.
package fieldset

import (
	"slices"

	"github.com/usher-authz/usher/core/internal/glob"
	"github.com/usher-authz/usher/core/internal/sorted"
	"github.com/usher-authz/usher/core/internal/strictjson"
)

// Set is the fields that one request is permitted.
type Set struct {
	// Globs are those of all the rules that apply. They show which spellings matter.
	Globs []glob.Glob
	// Permits reports whether the field at one exact path is permitted.
	Permits func(glob.Path) bool
}

// readings are the exact paths that one place may stand for. The first is the one
// that was given. The place is permitted only if they all are.
type readings []glob.Path

// top is the readings of a whole document.
var top = readings{nil}

// maxReadings bounds the work that one path can ask of [Set.Allows].
const maxReadings = 256

// Allows reports whether a path in text, such as "cards.number", is permitted under
// every reading. A malformed path is not.
func (s Set) Allows(text string) bool {
	steps, err := glob.ParsePath(text)
	if err != nil || len(steps) > strictjson.MaxDepth {
		return false
	}
	paths := top
	for _, step := range steps {
		paths = s.extendWithoutDocument(paths, step)
		if len(paths) > maxReadings {
			return false
		}
	}
	return s.permitsEach(paths)
}

func (s Set) permitsEach(paths readings) bool {
	for _, path := range paths {
		if !s.Permits(path) {
			return false
		}
	}
	return true
}

// keysBelow returns the keys, * among them, that the globs use just below path.
func (s Set) keysBelow(path glob.Path) []string {
	var keys []string
	for _, g := range s.Globs {
		for _, rest := range g.Below(path) {
			keys = append(keys, rest.Keys[0])
		}
	}
	return sorted.Set(keys)
}

// extend adds step to each path: as given, and in each other letter case that a
// glob uses at that place.
func (s Set) extend(paths readings, step glob.Step) readings {
	var extended readings
	for _, path := range paths {
		extended = append(extended, path.Then(step))
		for _, key := range s.keysBelow(path) {
			if key != step.Key && glob.SameKey(key, step.Key) {
				extended = append(extended, path.Then(glob.Step{Key: key, Element: step.Element}))
			}
		}
	}
	return extended
}

// extendWithoutDocument is extend where nothing shows which values are lists. So a
// number may be a key or an index, an index may have been left out, and * is every key.
func (s Set) extendWithoutDocument(paths readings, step glob.Step) readings {
	mayBeInList := len(paths[0]) > 0 // the top of a document is an object
	if mayBeInList && !step.Element && !glob.IsIndex(step.Key) {
		paths = s.withOmittedIndexes(paths)
	}
	var extended readings
	for _, path := range paths {
		keys := []string{step.Key}
		if step.Key == "*" {
			keys = sorted.Set(append(keys, s.keysBelow(path)...))
		}
		for _, key := range keys {
			if !step.Element {
				extended = append(extended, s.extend(readings{path}, glob.Step{Key: key})...)
			}
			if mayBeInList && glob.IsIndex(key) {
				extended = append(extended, s.extend(readings{path}, glob.Step{Key: key, Element: true})...)
			}
		}
	}
	return extended
}

// withOmittedIndexes adds the elements that the globs name below each path, so that
// "cards.number" is also read as "cards.0.number".
func (s Set) withOmittedIndexes(paths readings) readings {
	all := slices.Clone(paths)
	for _, path := range paths {
		for _, key := range s.keysBelow(path) {
			if glob.IsIndex(key) && !endsInElement(path) {
				all = append(all, path.Then(glob.Step{Key: key, Element: true, Guessed: true}))
			}
		}
	}
	return all
}

func endsInElement(path glob.Path) bool { return path[len(path)-1].Element }
