package roles

import (
	"fmt"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/internal/sorted"
)

// maxInherited bounds the pairs of a role and a role that it brings, which grow
// with the square of a chain's length.
const maxInherited = 10_000_000

// ErrTooMany says that the roles are past the limit on inheritance.
var ErrTooMany = fmt.Errorf("the roles inherit more than %d roles in all; shorten the chains", maxInherited)

// CycleError says that roles inherit from themselves.
type CycleError struct {
	// Names starts and ends with the same role.
	Names []string
}

func (e *CycleError) Error() string {
	return "roles inherit in a cycle: " + strings.Join(e.Names, " → ")
}

// Closing returns the role whose inherits list closes the cycle.
func (e *CycleError) Closing() string { return e.Names[len(e.Names)-2] }

// CheckInheritance returns the error that [NewTable] would.
func CheckInheritance(defs []Def) error {
	_, err := inheritance(defs)
	return err
}

// inheritance returns, for each role, the sorted ids of itself and of all that it
// inherits. It passes over a parent that is not declared.
func inheritance(defs []Def) ([][]int32, error) {
	w := inheritanceWalk{
		defs:    defs,
		ids:     make(map[string]int, len(defs)),
		brings:  make([][]int32, len(defs)),
		entered: make([]bool, len(defs)),
	}
	for id, def := range defs {
		w.ids[def.Name] = id
	}
	for id := range defs {
		if err := w.visit(id); err != nil {
			return nil, err
		}
	}
	return w.brings, nil
}

type inheritanceWalk struct {
	defs    []Def
	ids     map[string]int
	brings  [][]int32 // nil until a role is finished
	entered []bool
	trail   []string // the roles that are entered and not finished
	total   int
}

func (w *inheritanceWalk) visit(id int) error {
	if w.brings[id] != nil {
		return nil
	}
	def := w.defs[id]
	w.trail = append(w.trail, def.Name)
	if w.entered[id] {
		return &CycleError{Names: w.trail[slices.Index(w.trail, def.Name):]}
	}
	w.entered[id] = true

	all := []int32{int32(id)}
	for _, name := range def.Inherits {
		parent, declared := w.ids[name]
		if !declared {
			continue
		}
		if err := w.visit(parent); err != nil {
			return err
		}
		all = append(all, w.brings[parent]...)
		if len(all) > 2*len(w.defs) {
			all = sorted.Set(all) // many parents may bring the same roles
		}
	}
	w.brings[id] = slices.Clone(sorted.Set(all))
	w.trail = w.trail[:len(w.trail)-1]
	w.total += len(w.brings[id])
	if w.total > maxInherited {
		return ErrTooMany
	}
	return nil
}
