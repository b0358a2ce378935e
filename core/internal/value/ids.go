package value

import (
	"strings"

	"github.com/usher-authz/usher/core/internal/index"
)

// IDs files items under identifiers, so that those of a value are found without
// comparing it with each. It is filled once, and then safe to read from several
// goroutines. The zero IDs is empty.
type IDs[T any] struct {
	byID index.Table[[]T]
	// inCapitals holds again, under their lower-case text, the UUIDs that have a capital.
	inCapitals index.Table[[]T]
}

// Add files an item under id, which is not empty.
func (s *IDs[T]) Add(id string, item T) {
	items := s.byID.Add(id)
	*items = append(*items, item)

	lower := strings.ToLower(id)
	if lower != id && isUUIDText(id) {
		items = s.inCapitals.Add(lower)
		*items = append(*items, item)
	}
}

// Find calls found with the items of each id for which [HasID] is true, perhaps more
// than once. It reports false if HasID fails for an id, or would but for a match.
func (s *IDs[T]) Find(v *Value, found func(T)) (ok bool) {
	if v.Kind != List {
		return s.findOne(v, found)
	}
	ok = true
	for i := range v.Len() {
		element := v.Index(i)
		if !s.findOne(&element, found) {
			ok = false
		}
	}
	return ok
}

func (s *IDs[T]) findOne(v *Value, found func(T)) (ok bool) {
	switch {
	case v.Kind == Null:
		return true
	case v.is(isUUID):
		lower := strings.ToLower(v.text)
		each(s.byID.Get(lower), found)
		each(s.inCapitals.Get(lower), found)
		return true
	case v.Kind == String:
		s.FindText(v.text, found)
		return true
	case v.Kind.IsNumber():
		return s.findNumber(v, found)
	case v.Kind == Time:
		return s.compareEach(v, found) // one instant has many spellings
	default:
		return false
	}
}

// FindText is Find for a plain string.
func (s *IDs[T]) FindText(text string, found func(T)) { each(s.byID.Get(text), found) }

func each[T any](items *[]T, found func(T)) {
	if items == nil {
		return
	}
	for _, item := range *items {
		found(item)
	}
}

func (s *IDs[T]) findNumber(v *Value, found func(T)) (ok bool) {
	var buffer [maxDigits]byte
	digits, isWhole := appendDigits(buffer[:0], v)
	if isWhole {
		each(s.byID.Get(string(digits)), found)
	}
	if v.is(hasText) {
		each(s.byID.Get(v.text), found)
	}
	return isWhole || v.is(hasText)
}

func (s *IDs[T]) compareEach(v *Value, found func(T)) (ok bool) {
	ok = true
	for id, items := range s.byID.All {
		outcome := HasID(v, id)
		if outcome == True {
			each(items, found)
		}
		if outcome == Failed {
			ok = false
		}
	}
	return ok
}

// HasID is the condition `v in [id("…")]`: whether v is the identifier or, if v is a
// list, has it.
func HasID(v *Value, id string) Truth {
	if v.Kind != List {
		return isID(v, id)
	}
	result := False
	for i := range v.Len() {
		element := v.Index(i)
		outcome := isID(&element, id)
		if outcome == True {
			return True
		}
		if outcome == Failed {
			result = Failed
		}
	}
	return result
}

func isID(v *Value, id string) Truth {
	if v.Kind == Null {
		return False
	}
	wanted := ID(id)
	return Equal(v, &wanted)
}
