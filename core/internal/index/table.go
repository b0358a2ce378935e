package index

import (
	"math/bits"
)

// Table maps non-empty strings to values. It is filled once and then only read,
// which lets a look-up be a few multiplications and, mostly, one probe.
// The zero Table is empty.
type Table[V any] struct {
	slots []slot[V] // a power of two of them, at most half in use
	used  int
}

// slot holds the words of its key, so that a short key is compared without
// following a pointer, which would be a cache miss.
type slot[V any] struct {
	words words
	key   string
	value V
}

// Get returns the value of key, or nil.
func (t *Table[V]) Get(key string) *V {
	if len(t.slots) == 0 {
		return nil
	}
	w, hash := digest(key)
	for mask := uint64(len(t.slots) - 1); ; hash++ {
		s := &t.slots[hash&mask]
		if s.key == "" {
			return nil
		}
		if s.words.differs(w)|uint64(len(s.key)^len(key)) == 0 && (len(key) <= wordsLength || s.key == key) {
			return &s.value
		}
	}
}

// Add returns the value of key, adding a zero one if there is none. The pointer
// is good until the next Add.
func (t *Table[V]) Add(key string) *V {
	if found := t.Get(key); found != nil {
		return found
	}
	t.Grow(t.used + 1)
	t.used++
	return t.place(key)
}

// All yields each key and its value, in no fixed order.
func (t *Table[V]) All(yield func(string, *V) bool) {
	for i := range t.slots {
		s := &t.slots[i]
		if s.key != "" && !yield(s.key, &s.value) {
			return
		}
	}
}

// Grow makes room for n keys in all.
func (t *Table[V]) Grow(n int) {
	if 2*n <= len(t.slots) {
		return
	}
	old := t.slots
	t.slots = make([]slot[V], 1<<bits.Len(uint(2*n-1)))
	for i := range old {
		if old[i].key != "" {
			*t.place(old[i].key) = old[i].value
		}
	}
}

// Spread gives spare slots to a full table that every check reads. Each collision is a
// branch that the processor gets wrong, and a thousand slots cost little memory.
func (t *Table[V]) Spread() {
	const mostSpare = 512
	t.Grow(t.used + min(3*t.used, mostSpare))
}

func (t *Table[V]) place(key string) *V {
	for w, hash := digest(key); ; hash++ {
		if s := &t.slots[hash&uint64(len(t.slots)-1)]; s.key == "" {
			s.words, s.key = w, key
			return &s.value
		}
	}
}
