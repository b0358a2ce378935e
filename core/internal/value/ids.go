package value

import "strings"

// IDs is a set of identifiers, in which a value is found without comparing it with
// each. The zero IDs is empty. It is safe to read from several goroutines.
type IDs struct {
	list   []string
	places map[string]int
	// inCapitals holds, under their lower-case text, the UUIDs that have a capital letter.
	inCapitals map[string][]int
}

// Add returns the place of id, which counts from 0 in the order of first adding.
func (s *IDs) Add(id string) (place int) {
	place, isKnown := s.places[id]
	if isKnown {
		return place
	}
	if s.places == nil {
		s.places = map[string]int{}
	}
	place = len(s.list)
	s.places[id] = place
	s.list = append(s.list, id)

	lower := strings.ToLower(id)
	if lower != id && isUUIDText(id) {
		if s.inCapitals == nil {
			s.inCapitals = map[string][]int{}
		}
		s.inCapitals[lower] = append(s.inCapitals[lower], place)
	}
	return place
}

// Find calls found with the place of each id for which [HasID] is true, perhaps more
// than once. It reports false if HasID fails for an id, or would but for a match.
func (s *IDs) Find(v *Value, found func(place int)) (ok bool) {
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

func (s *IDs) findOne(v *Value, found func(place int)) (ok bool) {
	switch {
	case v.Kind == Null:
		return true
	case v.is(isUUID):
		lower := strings.ToLower(v.text)
		s.findText(lower, found)
		for _, place := range s.inCapitals[lower] {
			found(place)
		}
		return true
	case v.Kind == String:
		s.findText(v.text, found)
		return true
	case v.Kind.IsNumber():
		return s.findNumber(v, found)
	case v.Kind == Time:
		return s.compareEach(v, found) // one instant has many spellings
	default:
		return false
	}
}

func (s *IDs) findText(text string, found func(place int)) {
	if place, ok := s.places[text]; ok {
		found(place)
	}
}

func (s *IDs) findNumber(v *Value, found func(place int)) (ok bool) {
	var buffer [maxDigits]byte
	digits, isWhole := appendDigits(buffer[:0], v)
	if place, ok := s.places[string(digits)]; ok && isWhole {
		found(place)
	}
	if v.is(hasText) {
		s.findText(v.text, found)
	}
	return isWhole || v.is(hasText)
}

func (s *IDs) compareEach(v *Value, found func(place int)) (ok bool) {
	ok = true
	for place, id := range s.list {
		outcome := HasID(v, id)
		if outcome == True {
			found(place)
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
