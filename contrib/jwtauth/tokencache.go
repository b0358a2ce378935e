package jwtauth

import (
	"container/list"
	"crypto/sha256"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// regularFor is how long a hit protects a token from eviction. It is a time, and not a
	// place in a queue, so that it holds however fast other tokens arrive.
	regularFor = time.Minute
	// maxVisits bounds the entries that one request looks at to make room.
	maxVisits = 16
)

// digest is a SHA-256 hash.
type digest [sha256.Size]byte

// digestOf stands for a token in the cache. So the cache holds nothing that could be sent as
// a token, no string that a framework may overwrite, and no secret for a look-up's time to betray.
func digestOf(token string) (sum digest) {
	hash := sha256.New()
	var buffer [1024]byte // []byte(token) would be copied to the heap
	for token != "" {
		n := copy(buffer[:], token)
		hash.Write(buffer[:n])
		token = token[n:]
	}
	hash.Sum(sum[:0])
	return sum
}

// tokenCache holds verified tokens, up to a number of bytes. Reading takes no lock. Requests
// that add a token make room for it, so there is no goroutine to stop.
//
// It is our own because the usual library, otter (v2.4.0), drops expired entries only with a
// goroutine that lives as long as the cache. Without that, tokens that were busy until they
// expired would keep their memory, and outrank their successors.
type tokenCache struct {
	maxBytes int
	entries  sync.Map // from digest to *cacheEntry; written under mu

	mu    sync.Mutex
	queue list.List // of *cacheEntry; the front is the next to go
	bytes int
}

type cacheEntry struct {
	token   *verifiedToken
	lastHit atomic.Int64 // in Unix seconds; zero before the first

	digest digest
	bytes  int
	place  *list.Element
}

// find returns nil if the token is not there. One that is there may have expired or lost its key.
func (c *tokenCache) find(token digest) *cacheEntry {
	found, _ := c.entries.Load(token)
	entry, _ := found.(*cacheEntry)
	return entry
}

// noteHit writes at most once a second, so that cores do not contend for a busy token.
func (e *cacheEntry) noteHit(now time.Time) {
	if e.lastHit.Load() != now.Unix() {
		e.lastHit.Store(now.Unix())
	}
}

func (e *cacheEntry) isRegular(now time.Time) bool {
	sinceHit := now.Sub(time.Unix(e.lastHit.Load(), 0))
	return sinceHit.Abs() <= regularFor // a clock may go back
}

// add keeps an entry if there is room for it, in place of any other for that token.
func (c *tokenCache) add(entry *cacheEntry, now time.Time) {
	if entry.bytes > c.maxBytes {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if old := c.find(entry.digest); old != nil {
		c.remove(old)
	}
	c.makeRoom(entry.bytes, now)
	if !c.hasRoom(entry.bytes) {
		return
	}
	entry.place = c.queue.PushBack(entry)
	c.bytes += entry.bytes
	c.entries.Store(entry.digest, entry)
}

func (c *tokenCache) hasRoom(bytes int) bool { return bytes <= c.maxBytes-c.bytes }

// makeRoom drops the oldest entries: those that have expired, and then as many others as it must.
// It passes over the regular ones, and so it may fail.
func (c *tokenCache) makeRoom(bytes int, now time.Time) {
	for range min(maxVisits, c.queue.Len()) {
		oldest := c.queue.Front().Value.(*cacheEntry)
		switch {
		case oldest.token.hasExpired(now):
			c.remove(oldest)
		case c.hasRoom(bytes):
			return
		case oldest.isRegular(now):
			c.queue.MoveToBack(oldest.place)
		default:
			c.remove(oldest)
		}
	}
}

func (c *tokenCache) remove(entry *cacheEntry) {
	c.entries.Delete(entry.digest)
	c.queue.Remove(entry.place)
	c.bytes -= entry.bytes
}
