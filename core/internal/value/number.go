package value

import (
	"cmp"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"
)

func integer(n int64) Value { return Value{Kind: Int, bits: uint64(n)} }

func unsigned(n uint64) Value {
	if n > math.MaxInt64 {
		return Value{Kind: Uint, bits: n}
	}
	return Value{Kind: Int, bits: n}
}

func float(f float64) Value {
	if math.IsNaN(f) {
		return Value{Kind: Incomparable}
	}
	return Value{Kind: Float, bits: math.Float64bits(f)}
}

// Number reads a JSON number. A whole number is kept exactly or not at all.
func Number(text string) Value {
	switch {
	case strings.ContainsAny(text, ".eE"):
		if f, err := strconv.ParseFloat(text, 64); err == nil {
			return float(f)
		}
	case strings.HasPrefix(text, "-"):
		if n, err := strconv.ParseInt(text, 10, 64); err == nil {
			return integer(n)
		}
	default:
		if n, err := strconv.ParseUint(text, 10, 64); err == nil {
			return unsigned(n)
		}
	}
	return Value{Kind: Incomparable}
}

// numberText matches 99.50, 1e+21 and the 199/2 of a big.Rat. A fraction has no
// leading zero, which math/big would read as octal.
var numberText = regexp.MustCompile(`^[-+]?(\d+(\.\d+)?([eE][-+]?(\d+))?|[1-9]\d*/[1-9]\d*|0/1)$`)

// maxExponentDigits keeps a short text such as 1e999999999 from filling the memory.
const maxExponentDigits = 4

// exactNumber reads the text of a number type. It reports false if the text
// spells no number.
func exactNumber(text string) (Value, bool) {
	switch strings.ToLower(text) {
	case "nan":
		return Value{Kind: Incomparable}, true
	case "inf", "+inf", "infinity":
		return float(math.Inf(1)).withText(text), true
	case "-inf", "-infinity":
		return float(math.Inf(-1)).withText(text), true
	}
	parts := numberText.FindStringSubmatch(text)
	if parts == nil {
		return Value{}, false
	}
	exponent := parts[4]
	if len(exponent) > maxExponentDigits {
		return Value{Kind: Incomparable}, true
	}
	exact, ok := new(big.Rat).SetString(text)
	switch {
	case !ok:
		return Value{Kind: Incomparable}, true
	case exact.IsInt() && exact.Num().IsInt64():
		return integer(exact.Num().Int64()).withText(text), true
	case exact.IsInt() && exact.Num().IsUint64():
		return unsigned(exact.Num().Uint64()).withText(text), true
	default:
		return Value{Kind: Decimal}.withText(text), true
	}
}

// Rat returns a finite number exactly, and nil for anything else. A Float is the
// shortest decimal that spells it, so that the literal 0.1 equals the decimal 0.1.
func (v *Value) Rat() *big.Rat {
	var text string
	switch v.Kind {
	case Int:
		return new(big.Rat).SetInt64(int64(v.bits))
	case Uint:
		return new(big.Rat).SetUint64(v.bits)
	case Float:
		text = strconv.FormatFloat(v.float(), 'g', -1, 64)
	case Decimal:
		text = v.text
	default:
		return nil
	}
	exact, _ := new(big.Rat).SetString(text) // nil for an infinity
	return exact
}

// decimalAsFloat returns the float64 that equals a Decimal, if there is one.
func (v *Value) decimalAsFloat() (float64, bool) {
	f, _ := v.Rat().Float64()
	nearest := float(f)
	return f, orderNumbers(v, &nearest) == 0
}

// orderNumbers returns -1, 0 or 1, as cmp.Compare does. Nothing is rounded.
func orderNumbers(a, b *Value) int {
	switch {
	case a.Kind == Decimal:
		return orderDecimal(a, b)
	case b.Kind == Decimal:
		return -orderDecimal(b, a)
	case a.Kind == Float && b.Kind == Float:
		return cmp.Compare(a.float(), b.float())
	case a.Kind == Float:
		return orderFloat(a.float(), b)
	case b.Kind == Float:
		return -orderFloat(b.float(), a)
	case a.Kind != b.Kind:
		return cmp.Compare(a.Kind, b.Kind) // every Uint is above every Int
	case a.Kind == Int:
		return cmp.Compare(int64(a.bits), int64(b.bits))
	default:
		return cmp.Compare(a.bits, b.bits)
	}
}

func orderDecimal(decimal, other *Value) int {
	if other.Kind == Float && math.IsInf(other.float(), 0) {
		return cmp.Compare(0, other.float())
	}
	return decimal.Rat().Cmp(other.Rat())
}

// orderFloat compares without turning the integer into a float, which would round it.
func orderFloat(f float64, whole *Value) int {
	var truncated Value
	switch {
	case f >= 1<<64:
		return 1
	case f < -(1 << 63):
		return -1
	case f < 0:
		truncated = integer(int64(f))
	default:
		truncated = unsigned(uint64(f))
	}
	if order := orderNumbers(&truncated, whole); order != 0 {
		return order
	}
	return cmp.Compare(f, math.Trunc(f))
}

// spells reports whether text is the decimal form of a whole number.
func spells(text string, number *Value) Truth {
	var buffer [maxDigits]byte
	digits, isWhole := appendDigits(buffer[:0], number)
	if !isWhole {
		return Failed
	}
	return TruthOf(text == string(digits))
}

// maxDigits is the length of the longest whole number that can be an identifier.
const maxDigits = 20

// appendDigits writes a number as an identifier. It reports false if it cannot be one.
func appendDigits(digits []byte, number *Value) ([]byte, bool) {
	switch number.Kind {
	case Int:
		return strconv.AppendInt(digits, int64(number.bits), 10), true
	case Uint:
		return strconv.AppendUint(digits, number.bits, 10), true
	case Float:
		f := number.float()
		// Past 2^53 a float64 stands for several ids, so it names none of them.
		if f != math.Trunc(f) || math.Abs(f) > 1<<53 {
			return digits, false
		}
		return strconv.AppendInt(digits, int64(f), 10), true
	default:
		return digits, false
	}
}
