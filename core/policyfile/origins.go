package policyfile

import (
	"slices"
	"strconv"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/document"
)

// origin is where a part of a set was read. It is zero for an .ability file.
type origin struct {
	doc  *document.Document
	node *document.Node
}

// origins lead from the path of a problem in the joined set back into the files.
type origins struct {
	policies []origin
	// shared holds the settings, roles and schema entries, by their joined path.
	shared map[string]origin
}

func joinPath(path ...string) string { return strings.Join(path, "\x00") }

// place gives a problem its exact position. It reports false for one that only
// follows from a problem that is already recorded.
func (o origins) place(problem authz.Problem) (_ authz.Problem, isNew bool) {
	problem.Message = document.Printable(problem.Message)
	from, rest := o.find(problem.Path)
	if from.doc == nil {
		return problem, true
	}
	node, isName := from.node, len(rest) == 0 && len(problem.Path) > 1
	for _, key := range rest {
		if node.Faulty() {
			break
		}
		next := node.Get(key)
		if i, err := strconv.Atoi(key); err == nil && node.Kind() == document.List {
			next = node.At(i)
		}
		if next == nil {
			break
		}
		node = next
	}
	problem.Pos = from.doc.Pos(node)
	// A fault in the name of a role or of a schema entry lies in its key.
	if isName && problem.Path[0] != "policies" {
		problem.Pos = from.doc.KeyPos(node)
	}
	return problem, !node.Faulty()
}

// find returns the origin of the longest start of path, and the keys after it.
func (o origins) find(path []string) (origin, []string) {
	if len(path) > 1 && path[0] == "policies" {
		if i, err := strconv.Atoi(path[1]); err == nil && i < len(o.policies) {
			return o.policies[i], path[2:]
		}
	}
	for i := range slices.Backward(path) {
		if from, ok := o.shared[joinPath(path[:i+1]...)]; ok {
			return from, path[i+1:]
		}
	}
	return origin{}, nil
}
