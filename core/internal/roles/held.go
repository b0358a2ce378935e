package roles

import (
	"iter"
	"math/bits"

	"github.com/usher-authz/usher/core/internal/sorted"
)

// Assignment is authz.Role, which this package cannot import: a role that a subject
// holds in a tenant or, with no Tenant, in every one.
type Assignment interface {
	~struct{ Name, Tenant string }
}

type assignment struct{ Name, Tenant string }

// countsIn is the rule for which of a subject's roles count.
func (a assignment) countsIn(tenant string) bool { return a.Tenant == "" || a.Tenant == tenant }

// Held is the roles that count for one subject in one tenant. The zero Held matches
// no rule, not even one for everyone.
type Held[A Assignment] struct {
	// Mask shares a bit with the mask of every [Wanted] that the subject matches.
	Mask uint64

	// known is how many assignments count and name a known role. If it is one, which
	// is usual, lastID is that role, and the list need not be read again.
	known  int32
	lastID int32

	table       *Table
	assignments []A
	tenant      string
}

// Resolve sets h to the roles that count in tenant, which may be "". It calls
// onUnknown for each that the table does not have. h keeps the slice.
func (h *Held[A]) Resolve(t *Table, assignments []A, tenant string, onUnknown func(name string)) {
	h.table = t
	h.assignments = assignments
	h.tenant = tenant
	h.Mask = everyoneBit
	h.known = 0
	tenantEnding := ending(tenant)
	for start := 0; start < len(assignments); start += batchSize {
		// Which assignment is in the tenant is a branch that no processor can predict, and
		// wrong guesses cost a check 5 to 10%. So the likely ones are first marked, with
		// no branch on which tenant it is, and only those are then looked at.
		batch := assignments[start:min(start+batchSize, len(assignments))]
		var likely uint64
		for i := range batch {
			likely |= mayCount(ending(assignment(batch[i]).Tenant), tenantEnding) << (uint(i) % batchSize)
		}
		for ; likely != 0; likely &= likely - 1 { // each turn clears the lowest mark
			a := assignment(batch[bits.TrailingZeros64(likely)])
			if !a.countsIn(tenant) {
				continue
			}
			role := t.byName.Get(a.Name)
			if role == nil {
				h.Mask |= customMask(a.Name)
				onUnknown(a.Name)
				continue
			}
			h.Mask |= role.mask
			h.lastID = role.id
			h.known++
		}
	}
}

// batchSize is how many assignments the bits of one word can mark.
const batchSize = 64

// ending returns the last two bytes of a tenant's name, or zero if it is shorter.
func ending(name string) uint64 {
	n := len(name)
	if n < 2 {
		return 0
	}
	return uint64(name[n-2]) | uint64(name[n-1])<<8
}

// mayCount takes two endings. It returns 1 if the role's is zero, as a global role's is,
// or if they are equal, and otherwise 0.
func mayCount(ofRole, ofRequest uint64) uint64 {
	difference := min(ofRole, ofRole^ofRequest)
	return (difference - 1) >> 63 // only zero wraps around, and so sets the top bit
}

// HasCustomName reports whether a role that counts is named like a custom one. The
// caller must then see whether the tenant has defined it.
func (h *Held[A]) HasCustomName() bool { return h.Mask&customBit != 0 }

// Has reports whether the subject holds one of the wanted roles.
func (h *Held[A]) Has(wanted *Wanted) bool {
	if wanted.Mask&h.Mask == 0 {
		return false
	}
	if wanted.MaskIsExact {
		return true
	}
	for i := range h.Lists() {
		if overlap(h.IDs(i), wanted.IDs) {
			return true
		}
	}
	return false
}

// overlap reports whether two sorted lists share an id.
func overlap(short, long []int32) bool {
	if len(short) > len(long) {
		short, long = long, short
	}
	for _, id := range short {
		if sorted.Has(long, id) {
			return true
		}
	}
	return false
}

// Lists returns how many lists [Held.IDs] has. Together they hold the id of every
// known role that counts. They are not merged, since that would allocate.
func (h *Held[A]) Lists() int {
	if h.known <= 1 {
		return int(h.known)
	}
	return len(h.assignments)
}

// IDs returns list i, which is sorted and may be empty. Do not change it.
func (h *Held[A]) IDs(i int) []int32 {
	if h.known == 1 {
		return h.table.brings[h.lastID]
	}
	return h.broughtBy(assignment(h.assignments[i]))
}

func (h *Held[A]) broughtBy(a assignment) []int32 {
	if !a.countsIn(h.tenant) {
		return nil
	}
	if role := h.table.byName.Get(a.Name); role != nil {
		return h.table.brings[role.id]
	}
	return nil
}

// Names returns subject.roles: the sorted names of the roles that count, inherited
// and unknown ones too. It adds them to names, and sorts the whole.
func (h *Held[A]) Names(names []string) []string {
	for i := range h.assignments {
		a := assignment(h.assignments[i])
		if a.countsIn(h.tenant) {
			names = append(names, a.Name)
		}
		for _, id := range h.broughtBy(a) {
			names = append(names, h.table.names[id])
		}
	}
	return sorted.Set(names)
}

// CountsIn reports whether an assignment counts in tenant, which may be "".
func CountsIn[A Assignment](a A, tenant string) bool { return assignment(a).countsIn(tenant) }

// AnyCountsIn reports whether any of the assignments counts in tenant, be its role
// known or not.
func AnyCountsIn[A Assignment](assignments []A, tenant string) bool {
	for i := range assignments {
		if assignment(assignments[i]).countsIn(tenant) {
			return true
		}
	}
	return false
}

// Tenants yields the tenant of each assignment that has one, repeats included. In
// any other tenant, the same roles count as with no tenant.
func Tenants[A Assignment](assignments []A) iter.Seq[string] {
	return func(yield func(string) bool) {
		for i := range assignments {
			tenant := assignment(assignments[i]).Tenant
			if tenant != "" && !yield(tenant) {
				return
			}
		}
	}
}

// InSomeTenant reports whether any of the assignments is limited to a tenant.
func InSomeTenant[A Assignment](assignments []A) bool {
	for range Tenants(assignments) {
		return true
	}
	return false
}
