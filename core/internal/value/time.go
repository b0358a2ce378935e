package value

import (
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"
)

// Instant returns t as a Value.
func Instant(t time.Time) Value {
	return Value{Kind: Time, bits: uint64(t.Unix()), nanos: int32(t.Nanosecond())}
}

// UnixInstant is [Instant] for a time that also compares with a number, which it
// takes for seconds since 1970. The bounds of "within" are such times.
func UnixInstant(t time.Time) Value {
	v := Instant(t)
	v.traits |= isUnixTime
	return v
}

// UnixSeconds returns the exact number that a [UnixInstant] compares as. It
// reports false for any other value.
func (v *Value) UnixSeconds() (Value, bool) {
	if !v.is(isUnixTime) {
		return Value{}, false
	}
	if v.nanos == 0 {
		return integer(int64(v.bits)), true
	}
	seconds := big.NewRat(int64(v.nanos), int64(time.Second))
	seconds.Add(seconds, big.NewRat(int64(v.bits), 1))
	return Value{Kind: Decimal, text: seconds.FloatString(9)}, true
}

// orderSeconds compares a number of seconds with a [UnixInstant].
func orderSeconds(number, instant *Value) int {
	// Most numbers lie outside the instant's own second. That needs no fraction,
	// and so no allocation.
	start := integer(int64(instant.bits))
	end := integer(int64(instant.bits) + 1)
	fromStart := orderNumbers(number, &start)
	switch {
	case instant.nanos == 0:
		return fromStart
	case fromStart <= 0:
		return -1
	case orderNumbers(number, &end) >= 0:
		return 1
	}
	seconds, _ := instant.UnixSeconds()
	return orderNumbers(number, &seconds)
}

// AsTime returns the instant of a Time, or of a String that spells one.
func (v *Value) AsTime() (time.Time, bool) {
	switch {
	case v.Kind == Time || v.is(isParsed):
		return time.Unix(int64(v.bits), int64(v.nanos)).UTC(), true
	case v.Kind == String:
		return ParseTime(v.text)
	default:
		return time.Time{}, false
	}
}

// Prepared returns v with the work done that comparisons would repeat.
func (v *Value) Prepared() Value {
	prepared := *v
	if t, ok := v.AsTime(); ok && v.Kind == String {
		instant := Instant(t)
		prepared.bits = instant.bits
		prepared.nanos = instant.nanos
		prepared.traits |= isParsed
	}
	return prepared
}

// The instants that stand for PostgreSQL's infinity and -infinity. They lie far
// outside the years that any database can hold.
var (
	Infinity         = time.Unix(1<<60, 0).UTC()
	NegativeInfinity = time.Unix(-1<<60, 0).UTC()
)

// ParseTime reads a date, which is midnight UTC; a date with a time of day and a
// zone; or "infinity" or "-infinity".
//
// Besides RFC 3339 it takes what ISO 8601 and PostgreSQL write: a space for the
// T, no seconds, and a zone such as +02 or +0200.
func ParseTime(text string) (time.Time, bool) {
	switch {
	case text == "infinity":
		return Infinity, true
	case text == "-infinity":
		return NegativeInfinity, true
	case len(text) < len(time.DateOnly) || text[4] != '-' || text[7] != '-':
		return time.Time{}, false
	}
	// RFC 3339 allows a small t and z, and time.Parse does not.
	text = strings.ToUpper(text)
	t, err := time.Parse(layoutOf(text), text)
	return t, err == nil
}

// timeLayouts holds every layout with a time of day.
var timeLayouts = func() map[timeShape]string {
	layouts := map[timeShape]string{}
	for _, separator := range []string{"T", " "} {
		for _, clock := range []string{"15:04", "15:04:05"} {
			for _, zone := range []string{"Z07", "Z0700", "Z07:00"} {
				shape := timeShape{separator[0], clock == "15:04:05", len(zone)}
				layouts[shape] = time.DateOnly + separator + clock + zone
			}
		}
	}
	return layouts
}()

type timeShape struct {
	separator  byte
	hasSeconds bool
	zoneLength int
}

// layoutOf picks the one layout that text can be in. Trying each in turn would
// allocate an error for every miss.
func layoutOf(text string) string {
	if len(text) <= len(time.DateOnly) {
		return time.DateOnly
	}
	clock := text[len(time.DateOnly)+1:]
	shape := timeShape{separator: text[len(time.DateOnly)], zoneLength: len("+07:00")}
	if sign := strings.IndexAny(clock, "+-"); sign >= 0 {
		shape.zoneLength = len(clock) - sign
		clock = clock[:sign]
	}
	shape.hasSeconds = strings.Count(clock, ":") == 2
	if layout, ok := timeLayouts[shape]; ok {
		return layout
	}
	return time.RFC3339
}

// LacksZone reports whether v is text that would be a time if it had a zone.
func (v *Value) LacksZone() bool {
	if v.Kind != String {
		return false
	}
	_, isLocalTime := ParseTime(v.text + "Z")
	_, isTimeOfDay := ParseTime("2000-01-01T" + v.text + "Z")
	return isLocalTime || isTimeOfDay
}

const day = 24 * time.Hour

// Duration reads a String such as "90m", "14d" or "1d12h": Go's syntax, after
// an optional number of whole days. It may not be negative.
func Duration(v *Value) (time.Duration, bool) {
	if v.Kind != String {
		return 0, false
	}
	daysText, rest, hasDays := strings.Cut(v.text, "d")
	if !hasDays {
		duration, err := time.ParseDuration(v.text)
		return duration, err == nil && duration >= 0
	}
	days, err := strconv.ParseUint(daysText, 10, 63)
	if err != nil || days > uint64(math.MaxInt64/day) {
		return 0, false
	}
	whole := time.Duration(days) * day
	if rest == "" {
		return whole, true
	}
	part, err := time.ParseDuration(rest)
	overflows := whole+part < 0
	return whole + part, err == nil && part >= 0 && !overflows
}
