package logic

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/usher-authz/usher/cmd/usher/internal/sat"
	"github.com/usher-authz/usher/core/cond"
)

// A sample stands for all the values that the path's literals cannot tell from it.
type sample struct {
	value any
	// manyStrings marks a text that stands for others, with other prefixes.
	manyStrings bool
	// identifier marks a text that compares as subject.id does.
	identifier bool
	chosen     sat.Formula
}

// samplesOf returns a value for each way in which the literals can compare.
func samplesOf(literals map[any]bool) []sample {
	other := "other"
	for literals[other] {
		other += "?"
	}
	samples := []sample{
		{value: other, manyStrings: true}, {value: true}, {value: false}, {value: 0.0}, {value: time.Time{}},
		{value: []any{}}, {value: map[string]any{}}, {value: math.NaN()},
	}
	for _, literal := range inOrder(literals) {
		switch v := literal.(type) {
		case string:
			samples = append(samples, sample{value: v})
			if id, ok := parseUUID(v); ok {
				samples = append(samples, sample{value: id, manyStrings: true}) // its own text may be in either case
			}
		case float64:
			above, below := math.Nextafter(v, math.Inf(1)), math.Nextafter(v, math.Inf(-1))
			samples = append(samples, sample{value: v}, sample{value: above}, sample{value: below})
			// An identifier equals the number that it spells.
			if spelled := strconv.FormatInt(int64(v), 10); !literals[spelled] {
				samples = append(samples, sample{value: spelled})
			}
		case time.Time:
			for _, t := range []time.Time{v.Add(-1), v, v.Add(1)} {
				spelled := t.Format("2006-01-02T15:04:05.000000000")
				for literals[spelled+"Z"] {
					spelled += "0"
				}
				samples = append(samples, sample{value: t}, sample{value: spelled + "Z", manyStrings: true})
			}
		}
	}
	return samples
}

// inOrder sorts the literals, so that a search takes the same steps on every run.
func inOrder(literals map[any]bool) []any {
	keys := make(map[any]string, len(literals))
	for literal := range literals {
		keys[literal] = fmt.Sprintf("%#v", literal)
	}
	return slices.SortedFunc(maps.Keys(literals), func(a, b any) int { return cmp.Compare(keys[a], keys[b]) })
}

// A uuid is a value of a UUID type, which the engine compares with text in either case.
type uuid [16]byte

func (u uuid) MarshalText() ([]byte, error) {
	return fmt.Appendf(nil, "%x-%x-%x-%x-%x", u[:4], u[4:6], u[6:8], u[8:10], u[10:]), nil
}

func parseUUID(text string) (uuid, bool) {
	digits := strings.ReplaceAll(text, "-", "")
	if len(digits) != hex.EncodedLen(len(uuid{})) {
		return uuid{}, false
	}
	var id uuid
	_, err := hex.Decode(id[:], []byte(digits))
	return id, err == nil
}

// isOrdered reports whether a sample or a literal is a number or a time.
func isOrdered(value any) bool {
	switch v := value.(type) {
	case float64:
		return !math.IsNaN(v)
	case time.Time:
		return true
	default:
		return false
	}
}

func hasOrdered(literals map[any]bool) bool {
	for literal := range literals {
		if isOrdered(literal) {
			return true
		}
	}
	return false
}

// hasNeighbours reports whether two of the numbers have no float64 between them.
// A decimal can lie there, and no sample would stand for it.
func hasNeighbours(literals map[any]bool) bool {
	for literal := range literals {
		if v, ok := literal.(float64); ok && literals[math.Nextafter(v, math.Inf(1))] {
			return true
		}
	}
	return false
}

// telling returns what the samples must tell apart for a comparison to be
// decided by them: strings, numbers as float64, and times in UTC.
func telling(leaf cond.Cond) (literals []any) {
	op := Positive(leaf).Op
	byEquality := families[op] == equality && op != cond.OpContains // contains looks into a list
	if (!byEquality && families[op] != order) || isUnusual(leaf.Value) {
		return nil
	}
	for _, literal := range elements(leaf.Value) {
		switch v := literal.(type) {
		case string:
			if byEquality {
				literals = append(literals, v)
			}
			if spelled := timeIn(v); spelled.isTime {
				literals = append(literals, spelled.instant.UTC())
			}
		case int64:
			literals = append(literals, float64(v))
		case float64:
			literals = append(literals, v)
		case time.Time:
			literals = append(literals, v.UTC())
		}
	}
	return literals
}

// isUnusual reports whether the literal compares in ways that no samples cover.
func isUnusual(literal any) bool {
	const exact = 1 << 53 // below this, every whole number is a float64
	return slices.ContainsFunc(elements(literal), func(element any) bool {
		switch v := element.(type) {
		case nil, bool, time.Time, cond.Ref:
			return false
		case string:
			return timeIn(v).outOfRange
		case int64:
			return v <= -exact || v >= exact
		case float64:
			return math.Abs(v) >= exact
		default:
			return true
		}
	})
}
