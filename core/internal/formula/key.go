package formula

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/cond"
)

// Key is equal for formulas that are written alike, and only for those. It is not for reading.
func Key(c cond.Cond) string {
	if !hasManyIDs(c) {
		return c.String()
	}
	return string(appendKey(nil, c))
}

// listsManyIDs reports whether c is a leaf whose ids are too slow to print.
func listsManyIDs(c cond.Cond) bool {
	const mostPrinted = 16
	list, _ := c.Value.([]any)
	return len(list) > mostPrinted && isIDList(c.Value)
}

func hasManyIDs(c cond.Cond) bool { return listsManyIDs(c) || slices.ContainsFunc(c.Of, hasManyIDs) }

// appendKey puts its length before each list and each text, so that no two run together.
func appendKey(key []byte, c cond.Cond) []byte {
	switch {
	case listsManyIDs(c):
		ids := c.Value.([]any)
		key = fmt.Appendf(key, "\x00ids %s %q %t %d:", c.Op, c.Field, c.Reversed, len(ids))
		for _, id := range ids {
			key = appendText(key, string(id.(cond.ID)))
		}
	case len(c.Of) > 0:
		key = fmt.Appendf(key, "\x00group %s %q %q %d:", c.Op, c.Field, c.Var, len(c.Of))
		for _, member := range c.Of {
			key = appendKey(key, member)
		}
	default:
		key = appendText(append(key, "\x00leaf "...), c.String())
	}
	return key
}

func appendText(key []byte, text string) []byte {
	key = binary.AppendUvarint(key, uint64(len(text)))
	return append(key, text...)
}
