package roles

import (
	"sync/atomic"

	"github.com/usher-authz/usher/core/internal/index"
)

// Seen remembers which unknown roles have been logged. It keeps a bounded number
// of hashes, since callers choose the names, and takes no lock. The zero Seen is empty.
type Seen [1024]atomic.Uint64

// Add reports whether name is new. Once there is no room, no name is.
func (s *Seen) Add(name string) bool {
	const probes = 8
	hash := index.Hash(name)
	mark := hash | 1 // zero is an empty slot
	for i := range uint64(probes) {
		slot := &s[(hash+i)%uint64(len(s))]
		if slot.Load() == 0 && slot.CompareAndSwap(0, mark) {
			return true
		}
		if slot.Load() == mark {
			return false
		}
	}
	return false
}
