// Package roles says which roles count for a request. The engine reads a subject's
// role list only through this package: [Held.Resolve] works out the roles that count,
// and each rule is then tested against that [Held].
package roles

import (
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/internal/index"
	"github.com/usher-authz/usher/core/internal/sorted"
)

// A subject's roles resolve to the bits of one word, so that a rule's roles are
// tested with one AND. With more roles than bits, roles share bits. The mask can
// then only rule out, and a hit is confirmed against the sorted ids.
const (
	roleBits    = 61
	customBit   = 1 << 61 // the subject holds a role here that is named like a custom one
	anyRoleBit  = 1 << 62 // the subject holds some known role here
	everyoneBit = 1 << 63 // set for every subject
)

// Def declares a role.
type Def struct {
	Name     string
	Inherits []string
}

// Table holds the known roles of a policy. A role's id is its place among the
// Defs. A Table is immutable, and safe for concurrent use.
type Table struct {
	byName index.Table[knownRole]
	names  []string  // by id
	brings [][]int32 // by id: the role and all that it inherits, sorted
}

type knownRole struct {
	mask uint64
	id   int32
}

// NewTable works out what each role inherits. Its error is a [*CycleError] or
// [ErrTooMany].
func NewTable(defs []Def) (*Table, error) {
	brings, err := inheritance(defs)
	if err != nil {
		return nil, err
	}
	t := &Table{brings: brings}
	for id, def := range defs {
		t.names = append(t.names, def.Name)
		mask := maskOf(brings[id]) | anyRoleBit | customMask(def.Name)
		*t.byName.Add(def.Name) = knownRole{mask: mask, id: int32(id)}
	}
	t.byName.Spread()
	return t, nil
}

func maskOf(ids []int32) uint64 {
	var mask uint64
	for _, id := range ids {
		mask |= 1 << (id % roleBits)
	}
	return mask
}

// CustomPrefix starts the name of each role that a tenant defines.
const CustomPrefix = "custom:"

// IsCustom reports whether name is one that a tenant could define.
func IsCustom(name string) bool { return strings.HasPrefix(name, CustomPrefix) }

func customMask(name string) uint64 {
	if IsCustom(name) {
		return customBit
	}
	return 0
}

// Gives reports whether holding the named role is enough for wanted.
func (t *Table) Gives(name string, wanted *Wanted) bool {
	role := t.byName.Get(name)
	if role == nil {
		return wanted.IsEveryone()
	}
	if wanted.Mask&(role.mask|everyoneBit) == 0 {
		return false
	}
	return wanted.MaskIsExact || overlap(t.brings[role.id], wanted.IDs)
}

// Names returns the known roles, sorted.
func (t *Table) Names() []string { return sorted.Set(slices.Clone(t.names)) }

// Wanted is the roles list of a rule, or of a policy's targets. The zero Wanted
// matches nobody.
type Wanted struct {
	// Mask shares a bit with the mask of every subject that matches.
	Mask uint64
	// IDs are the sorted ids of the roles. They are nil for [Everyone] and for "*".
	IDs []int32
	// MaskIsExact says that every subject that shares a bit with Mask matches.
	MaskIsExact bool
}

// Everyone matches every subject, with roles or without.
var Everyone = Wanted{Mask: everyoneBit, MaskIsExact: true}

// IsEveryone reports whether w is [Everyone].
func (w *Wanted) IsEveryone() bool { return w.Mask == everyoneBit }

// Want compiles a roles list, in which nil is everyone and "*" any known role. A
// name that is not in the table matches nobody.
func (t *Table) Want(names []string) Wanted {
	if names == nil {
		return Everyone
	}
	if slices.Contains(names, "*") {
		return Wanted{Mask: anyRoleBit, MaskIsExact: true}
	}
	ids := make([]int32, 0, len(names))
	for _, name := range names {
		if known := t.byName.Get(name); known != nil {
			ids = append(ids, known.id)
		}
	}
	return Wanted{Mask: maskOf(ids), IDs: sorted.Set(ids), MaskIsExact: len(t.names) <= roleBits}
}
