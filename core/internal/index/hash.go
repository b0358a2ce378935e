package index

import (
	"math/bits"
	"math/rand/v2"
)

// words are the first, middle and last bytes of a string. With its length, they
// are the whole of one that has at most wordsLength bytes.
type words struct{ first, middle, last uint64 }

const wordsLength = 24

// differs is zero for equal words. It has no branch to mispredict.
func (w words) differs(other words) uint64 {
	return (w.first ^ other.first) | (w.middle ^ other.middle) | (w.last ^ other.last)
}

// The seeds differ in each process, so that nobody who names tenants or roles
// can choose names that collide.
var seedA, seedB, seedC = rand.Uint64(), rand.Uint64(), rand.Uint64()

// Hash mixes every byte of s.
func Hash(s string) uint64 {
	_, hash := digest(s)
	return hash
}

func digest(s string) (w words, hash uint64) {
	n := len(s)
	switch {
	case n >= 8:
		w = words{load64(s), load64(s[n/2-4:]), load64(s[n-8:])}
	case n >= 4:
		w = words{first: load32(s), last: load32(s[n-4:])}
	case n > 0:
		w = words{first: uint64(s[0]) | uint64(s[n/2])<<8 | uint64(s[n-1])<<16}
	}
	hash = seedC + uint64(n)
	if n > wordsLength {
		for ; len(s) > 8; s = s[8:] {
			hash = mix(hash^load64(s), seedA)
		}
	}
	// Neither mix waits for the other, so the processor does both at once.
	return w, mix(w.first^seedA, w.last^seedB) ^ mix(w.middle^seedA, hash)
}

func mix(a, b uint64) uint64 {
	high, low := bits.Mul64(a, b)
	return high ^ low
}

// The compiler turns each of these into one load.

func load32(s string) uint64 {
	_ = s[3]
	return uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24
}

func load64(s string) uint64 {
	_ = s[7]
	return uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24 |
		uint64(s[4])<<32 | uint64(s[5])<<40 | uint64(s[6])<<48 | uint64(s[7])<<56
}
