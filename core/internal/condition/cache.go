package condition

import (
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/fingerprint"
)

// Large policies repeat a few conditions in many rules. These types let such rules
// share one copy, which saves memory and keeps it in the processor's cache.

// cache holds what has been made of each distinct condition. The zero cache is ready.
type cache[T any] struct {
	known map[string]T
	key   fingerprint.Bytes
}

// get calls build unless it has succeeded for an equal condition. build must not use the cache.
func (c *cache[T]) get(source cond.Cond, build func() (T, error)) (T, error) {
	c.key = c.key[:0]
	if !c.key.Condition(&source) {
		return build()
	}
	if made, ok := c.known[string(c.key)]; ok {
		return made, nil
	}
	made, err := build()
	if err != nil {
		return made, err
	}
	if c.known == nil {
		c.known = map[string]T{}
	}
	c.known[string(c.key)] = made
	return made, nil
}

// Normalizer normalizes each distinct condition once. The zero Normalizer is ready.
type Normalizer struct{ normal cache[cond.Cond] }

// Normalize returns what c.Normalize does. The result may be shared.
func (n *Normalizer) Normalize(c cond.Cond) (cond.Cond, error) { return n.normal.get(c, c.Normalize) }

// Compiler compiles each distinct condition once.
type Compiler struct {
	Funcs Funcs
	Named *Named

	strict, lenient cache[*Node]
}

// Compile expands the named conditions in c, and returns what the function [Compile]
// makes of that. The result may be shared.
func (compiler *Compiler) Compile(c cond.Cond, lenient bool) (*Node, error) {
	compiled := &compiler.strict
	if lenient {
		compiled = &compiler.lenient
	}
	return compiled.get(c, func() (*Node, error) {
		inlined, err := compiler.Named.Inline(c)
		if err != nil {
			return nil, err
		}
		return Compile(inlined, lenient, compiler.Funcs)
	})
}
