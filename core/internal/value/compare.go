package value

import "strings"

// Equal compares two scalars of the same kind, and fails on anything else.
// A number or a time that has a text form also compares with a string.
func Equal(a, b *Value) Truth {
	switch {
	case a.Kind == String && b.Kind == String:
		if a.is(isUUID) || b.is(isUUID) {
			return TruthOf(strings.EqualFold(a.text, b.text))
		}
		return TruthOf(a.text == b.text)
	case a.Kind == Bool && b.Kind == Bool:
		return TruthOf(a.bits == b.bits)
	case a.Kind == String:
		return equalToString(b, a)
	case b.Kind == String:
		return equalToString(a, b)
	default:
		return equalInOrder(a, b)
	}
}

// equalToString compares v, which is not a String, with one.
func equalToString(v, s *Value) Truth {
	var byValue Truth
	if s.Identifier && v.Kind.IsNumber() {
		byValue = spells(s.text, v)
	} else {
		byValue = equalInOrder(v, s) // a time, and a string that spells one
	}
	if byValue == True || !v.is(hasText) {
		return byValue
	}
	return TruthOf(v.text == s.text)
}

func equalInOrder(a, b *Value) Truth {
	order, ok := Order(a, b)
	if !ok {
		return Failed
	}
	return TruthOf(order == 0)
}

// Order compares two numbers, exactly, or two times. It returns -1, 0 or 1, as
// cmp.Compare does, and reports false for anything else.
func Order(a, b *Value) (order int, ok bool) {
	switch {
	case a.Kind.IsNumber() && b.Kind.IsNumber():
		return orderNumbers(a, b), true
	case a.Kind.IsNumber() && b.is(isUnixTime):
		return orderSeconds(a, b), true
	case b.Kind.IsNumber() && a.is(isUnixTime):
		return -orderSeconds(b, a), true
	}
	first, ok := a.AsTime()
	if !ok {
		return 0, false
	}
	second, ok := b.AsTime()
	return first.Compare(second), ok
}

// In reports whether list has v or, if v is a list, any of its elements.
func In(v, list *Value) Truth {
	switch {
	case list.Kind != List:
		return Failed
	case v.Kind == List:
		return eachIn(v, list, True)
	default:
		return hasElement(list, v)
	}
}

// Subset reports whether list b has every element of list a.
func Subset(a, b *Value) Truth {
	if a.Kind != List || b.Kind != List {
		return Failed
	}
	return eachIn(a, b, False)
}

// eachIn looks for the elements of needles in list, and stops at the first answer
// that is decisive: True where one is enough, False where all are needed.
func eachIn(needles, list *Value, decisive Truth) Truth {
	result := decisive.Not()
	for i := range needles.Len() {
		needle := needles.Index(i)
		found := hasElement(list, &needle)
		if found == decisive {
			return found
		}
		if found == Failed {
			result = Failed
		}
	}
	return result
}

// hasElement skips elements of another kind, and fails if that leaves none. It
// also fails if it finds nothing and some value could not be read.
func hasElement(list, needle *Value) Truth {
	if needle.Kind == Null {
		return False
	}
	var comparedSome, skippedSome bool
	broken := needle.isBroken()
	for i := range list.Len() {
		element := list.Index(i)
		switch Equal(needle, &element) {
		case True:
			return True
		case False:
			comparedSome = true
		case Failed:
			skippedSome = skippedSome || element.Kind != Null
			broken = broken || element.isBroken()
		}
	}
	if broken || (skippedSome && !comparedSome) {
		return Failed
	}
	return False
}

func (v *Value) isBroken() bool { return v.Kind == Incomparable || v.Kind == Unreadable }
