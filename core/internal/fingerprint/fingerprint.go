// Package fingerprint writes values as bytes, so that different values never give
// the same ones. The bytes are for hashing and for map keys, and are never read back.
package fingerprint

import (
	"encoding/binary"
	"fmt"
	"math"
	"time"

	"github.com/usher-authz/usher/core/cond"
)

// Bytes is what has been written so far.
type Bytes []byte

// Number appends n.
func (b *Bytes) Number(n int) { *b = binary.AppendVarint(*b, int64(n)) }

// Flags appends each flag.
func (b *Bytes) Flags(flags ...bool) {
	for _, isSet := range flags {
		if isSet {
			b.Number(1)
		} else {
			b.Number(0)
		}
	}
}

// Texts appends a list of strings.
func (b *Bytes) Texts(texts ...string) {
	b.Number(len(texts))
	for _, text := range texts {
		b.Number(len(text))
		*b = append(*b, text...)
	}
}

// Lists appends each list of strings.
func (b *Bytes) Lists(lists ...[]string) {
	for _, list := range lists {
		b.Texts(list...)
	}
}

// Condition appends c. It reports false, and the bytes are then of no use, if c is
// too deep or has a literal that is not in canonical form.
func (b *Bytes) Condition(c *cond.Cond) bool { return b.condition(c, 0) }

func (b *Bytes) condition(c *cond.Cond, depth int) bool {
	if c.Var == "" {
		b.Texts(string(c.Op), c.Name, c.Field, c.Func) // revisions depend on these bytes
	} else {
		b.Texts(string(c.Op), c.Name, c.Field, c.Func, c.Var)
	}
	b.Flags(c.Reversed, c.Of == nil)
	b.Number(len(c.Of))
	for i := range c.Of {
		if depth == cond.MaxDepth || !b.condition(&c.Of[i], depth+1) {
			return false
		}
	}
	list, isList := c.Value.([]any)
	if !isList {
		return b.scalar(c.Value)
	}
	b.Texts("list")
	b.Number(len(list))
	for _, element := range list {
		if !b.scalar(element) {
			return false
		}
	}
	return true
}

func (b *Bytes) scalar(literal any) bool {
	switch v := literal.(type) {
	case nil:
		b.Texts()
	case string:
		b.Texts("string", v)
	case cond.Ref:
		b.Texts("ref", string(v))
	case cond.ID:
		b.Texts("id", string(v))
	case time.Time:
		b.Texts("time", v.Format(time.RFC3339Nano))
	case float64:
		b.Texts("float")
		*b = binary.AppendUvarint(*b, math.Float64bits(v))
	case bool, int, int64, uint64:
		b.Texts("plain", fmt.Sprint(v))
	default:
		return false
	}
	return true
}
