package sqlfilter

import (
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/value"
)

var errInvalidUTF8 = inexpressible("a string that is not valid UTF-8")

// literals holds the values of a list, or a single value, by kind.
type literals struct {
	// count is the number of values that are not null.
	count   int
	hasNull bool

	// texts holds strings and ids; ids holds the ids again.
	texts, ids []string
	// uuids holds the values of UUID types, in lower case.
	uuids   []string
	numbers []number
	// labels holds the text of those numbers that also equal a string, as a decimal does.
	labels []string
	bools  []bool
	times  []time.Time
}

func (d Dialect) sortLiterals(list []any) (literals, error) {
	var l literals
	for _, item := range list {
		if err := l.add(d, item); err != nil {
			return l, err
		}
	}
	return l, nil
}

func (l *literals) add(d Dialect, item any) error {
	v := value.Of(item)
	if v.Kind == value.Null {
		l.hasNull = true
		return nil
	}
	if !utf8.ValidString(v.Str()) {
		return errInvalidUTF8
	}
	l.count++
	switch {
	case v.IsUUID():
		l.uuids = append(l.uuids, strings.ToLower(v.Str()))
	case v.Kind == value.String:
		l.texts = append(l.texts, v.Str())
		if _, isID := item.(cond.ID); isID {
			l.ids = append(l.ids, v.Str())
		}
	case v.Kind == value.Bool:
		plain, _ := v.Literal()
		l.bools = append(l.bools, plain == true)
	case v.Kind == value.Time:
		t, _ := v.AsTime()
		l.times = append(l.times, t)
	case v.Kind.IsNumber():
		n, err := d.numberOf(v)
		if err != nil {
			return err
		}
		l.numbers = append(l.numbers, n)
		if v.HasText() {
			l.labels = append(l.labels, v.Str())
		}
	default:
		return inexpressible("a value of type %T", item)
	}
	return nil
}

// hasStrings reports whether some value can equal a string.
func (l literals) hasStrings() bool { return len(l.texts)+len(l.uuids)+len(l.labels) > 0 }

// mixesBooleansOrTimes reports whether there are booleans or times beside another kind.
func (l literals) mixesBooleansOrTimes() bool {
	return slices.ContainsFunc([]int{len(l.bools), len(l.times)}, func(n int) bool { return 0 < n && n < l.count })
}
