package condition

import (
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/fingerprint"
)

// Large policies repeat a few conditions in many rules. These two types let such
// rules share one copy, which saves memory and keeps it in the processor's cache.

// Normalizer normalizes each distinct condition once. The zero Normalizer is ready.
type Normalizer struct {
	known map[string]cond.Cond
	key   fingerprint.Bytes
}

// Normalize returns what c.Normalize does. The result may be shared.
func (cache *Normalizer) Normalize(c cond.Cond) (cond.Cond, error) {
	cache.key = cache.key[:0]
	if !cache.key.Condition(&c) {
		return c.Normalize()
	}
	if normal, ok := cache.known[string(cache.key)]; ok {
		return normal, nil
	}
	normal, err := c.Normalize()
	if err != nil {
		return cond.Cond{}, err
	}
	if cache.known == nil {
		cache.known = map[string]cond.Cond{}
	}
	cache.known[string(cache.key)] = normal
	return normal, nil
}

// Compiler compiles each distinct condition once.
type Compiler struct {
	Funcs Funcs

	known map[string]*Node
	key   fingerprint.Bytes
}

// Compile returns what the function [Compile] does. The result may be shared.
func (cache *Compiler) Compile(c cond.Cond, lenient bool) (*Node, error) {
	cache.key = cache.key[:0]
	cache.key.Flags(lenient)
	if !cache.key.Condition(&c) {
		return Compile(c, lenient, cache.Funcs)
	}
	if n, ok := cache.known[string(cache.key)]; ok {
		return n, nil
	}
	n, err := Compile(c, lenient, cache.Funcs)
	if err != nil {
		return nil, err
	}
	if cache.known == nil {
		cache.known = map[string]*Node{}
	}
	cache.known[string(cache.key)] = n
	return n, nil
}
