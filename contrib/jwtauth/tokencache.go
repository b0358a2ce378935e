package jwtauth

import (
	"container/list"
	"crypto/sha256"
	"strings"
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

func digestOf(text string) (sum digest) {
	hash := sha256.New()
	var buffer [512]byte // []byte(text) would be copied to the heap
	for text != "" {
		n := copy(buffer[:], text)
		hash.Write(buffer[:n])
		text = text[n:]
	}
	hash.Sum(sum[:0])
	return sum
}

// cacheKey stands for every byte of a token. The signature is hashed, so the cache holds
// nothing that could be sent as a token, and the time of a look-up does not help to guess one.
// The rest is no credential, and comparing it is much faster than hashing it.
type cacheKey struct {
	signed    string
	signature digest
}

// cacheKeyOf cuts any text in two, after its second dot. Whether it is a token is for the parser to say.
func cacheKeyOf(token string) cacheKey {
	_, afterHeader, _ := strings.Cut(token, ".")
	_, signature, _ := strings.Cut(afterHeader, ".")
	return cacheKey{signed: token[:len(token)-len(signature)], signature: digestOf(signature)}
}

// tokenCache holds verified tokens, up to a number of bytes. Reading takes no lock. Requests
// that add a token make room for it, so there is no goroutine to stop.
//
// It is our own because the usual library, otter (v2.4.0), drops expired entries only with a
// goroutine that lives as long as the cache. Without that, tokens that were busy until they
// expired would keep their memory, and outrank their successors.
type tokenCache struct {
	maxBytes int
	entries  sync.Map // from a signature's digest to *cacheEntry; written under mu

	mu    sync.Mutex
	queue list.List // of *cacheEntry; the front is the next to go
	bytes int
}

type cacheEntry struct {
	token   *verifiedToken
	lastHit atomic.Int64 // in Unix seconds; zero before the first

	key   cacheKey
	bytes int
	place *list.Element
}

// find returns nil if the token is not there. One that is there may have expired or lost its key.
func (c *tokenCache) find(key cacheKey) *cacheEntry {
	found, _ := c.entries.Load(key.signature)
	entry, ok := found.(*cacheEntry)
	if !ok || entry.key != key {
		return nil
	}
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

// add keeps a token if there is room for it, in place of any other with that signature.
func (c *tokenCache) add(key cacheKey, token *verifiedToken, bytes int, now time.Time) {
	if bytes > c.maxBytes {
		return
	}
	key.signed = strings.Clone(key.signed) // fiber overwrites the strings of a request when it ends
	entry := &cacheEntry{key: key, token: token, bytes: bytes}

	c.mu.Lock()
	defer c.mu.Unlock()
	if old, ok := c.entries.Load(key.signature); ok {
		c.remove(old.(*cacheEntry))
	}
	c.makeRoom(entry.bytes, now)
	if !c.hasRoom(entry.bytes) {
		return
	}
	entry.place = c.queue.PushBack(entry)
	c.bytes += entry.bytes
	c.entries.Store(key.signature, entry)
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
	c.entries.Delete(entry.key.signature)
	c.queue.Remove(entry.place)
	c.bytes -= entry.bytes
}
