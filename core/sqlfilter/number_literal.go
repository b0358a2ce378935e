package sqlfilter

import (
	"math"
	"math/big"
	"strconv"

	"github.com/usher-authz/usher/core/internal/value"
)

// maxSafe is the end of the range in which a double holds every whole number.
const maxSafe = 1 << 53

// The most digits that a DECIMAL of MariaDB has in all, and after the point.
const maxMySQLDigits, maxMySQLScale = 65, 38

// number is a numeric literal, held exactly.
type number struct {
	value *big.Rat
	// namesID says that an identifier can equal it.
	namesID bool
}

// numberOf reads a number, and refuses one that d cannot be given exactly.
func (d Dialect) numberOf(v value.Value) (number, error) {
	plain, _ := v.Literal()
	n := number{value: v.Rat(), namesID: v.Kind == value.Int || v.Kind == value.Uint}
	if f, ok := plain.(float64); ok && v.Kind == value.Float && !math.IsInf(f, 0) {
		// A check compares a float with an integer by its exact value, and with any
		// other number by its shortest spelling, which Rat gives.
		exact := exactly(f)
		if exact.fits64Bits() {
			return exact, nil
		}
	}
	if n.value == nil || !d.canCompare(n) {
		return n, inexpressible("a number that %s cannot hold exactly", d)
	}
	return n, nil
}

func (d Dialect) canCompare(n number) bool {
	_, isDecimal := n.value.FloatPrec() // a third is not
	size := math.Abs(n.float())
	switch {
	case !isDecimal || math.IsInf(size, 0):
		return false
	case d == MySQL:
		return n.fitsMySQLDecimal() || n.isDouble()
	case d == SQLite:
		// It gets the nearest double, and in this range an integer may lie between the two.
		return n.fits64Bits() || size < maxSafe || size > 1<<63
	default:
		return true
	}
}

func exactly(f float64) number {
	return number{value: new(big.Rat).SetFloat64(f), namesID: f == math.Trunc(f) && math.Abs(f) <= maxSafe}
}

// decimalOf reads text that matches decimalText.
func decimalOf(text string) number {
	exact, _ := new(big.Rat).SetString(text)
	return number{value: exact}
}

// spelledBy returns the whole numbers of which texts are the one decimal form.
func spelledBy(texts []string) []number {
	const maxDigits = 20
	var numbers []number
	for _, text := range texts {
		if len(text) > maxDigits {
			continue
		}
		whole, ok := new(big.Int).SetString(text, 10)
		if !ok || whole.String() != text {
			continue
		}
		n := number{value: new(big.Rat).SetInt(whole), namesID: true}
		if n.fits64Bits() {
			numbers = append(numbers, n)
		}
	}
	return numbers
}

// int64SpelledBy returns the int64 of which text is the one decimal form.
func int64SpelledBy(text string) (int64, bool) {
	whole, err := strconv.ParseInt(text, 10, 64)
	var buffer [20]byte
	return whole, err == nil && string(strconv.AppendInt(buffer[:0], whole, 10)) == text
}

// digits spells n in full.
func (n number) digits() string {
	scale, _ := n.value.FloatPrec()
	return n.value.FloatString(scale)
}

func (n number) float() float64 {
	nearest, _ := n.value.Float64()
	return nearest
}

func (n number) int64() (int64, bool) {
	whole := n.value.Num()
	return whole.Int64(), n.value.IsInt() && whole.IsInt64()
}

func (n number) isBeyondSafe() bool { return math.Abs(n.float()) >= maxSafe }

// fits64Bits reports whether n is an int64 or a uint64.
func (n number) fits64Bits() bool {
	whole := n.value.Num()
	return n.value.IsInt() && (whole.IsInt64() || whole.IsUint64())
}

func (n number) fitsMySQLDecimal() bool {
	scale, _ := n.value.FloatPrec()
	return scale <= maxMySQLScale && len(n.digits()) <= maxMySQLDigits
}

// floor returns the greatest whole number that is not above n.
func (n number) floor() number {
	whole := new(big.Int).Div(n.value.Num(), n.value.Denom())
	return number{value: new(big.Rat).SetInt(whole)}
}

// rounded returns the double that a database makes of n, as a check would read
// that double beside n, and whether it is below (-1), equal to (0) or above (+1) n.
func (n number) rounded() (double number, order int) {
	double = exactly(n.float())
	if !n.fits64Bits() {
		double.value.SetString(strconv.FormatFloat(n.float(), 'g', -1, 64))
	}
	return double, double.value.Cmp(n.value)
}

// isDouble reports whether some double equals n.
func (n number) isDouble() bool {
	_, order := n.rounded()
	return order == 0
}

// number binds n in a type that holds it. The casts keep PostgreSQL from reading
// it as the column's type, which might be text, or too small. They keep MySQL from
// comparing a decimal column as a double.
func (d Dialect) number(n number) term {
	whole, isInt64 := n.int64()
	switch {
	case isInt64:
		return d.integer(whole)
	case d == Postgres && !n.fits64Bits() && n.isDouble():
		return sql("@0::numeric", bind(n.float()))
	case d == Postgres:
		return sql("@0::numeric", bind(n.digits()))
	case d == MySQL && n.fitsMySQLDecimal():
		scale, _ := n.value.FloatPrec()
		return sql("CAST(@0 AS DECIMAL(65, @1))", bind(n.digits()), raw(strconv.Itoa(scale)))
	default:
		return bind(n.float())
	}
}

func (d Dialect) integer(whole int64) term { return sql(d.pick("@0::bigint", "@0", "@0"), bind(whole)) }

func (d Dialect) integerSet(wholes []int64) set {
	if len(wholes) > maxListed && d != MySQL {
		return pack(d, wholes, "::bigint[]")
	}
	s := set{items: make([]term, len(wholes))}
	for i, whole := range wholes {
		s.items[i] = d.integer(whole)
	}
	return s
}

// numberSet binds numbers. With asArray PostgreSQL gets an array even for a few:
// it would round the items of an IN to the type of a real column.
func (d Dialect) numberSet(numbers []number, asArray bool) set {
	var wholes []int64
	for _, n := range numbers {
		if whole, ok := n.int64(); ok {
			wholes = append(wholes, whole)
		}
	}
	isLong := len(numbers) > maxListed
	needsArray := d == Postgres && asArray && len(numbers) > 1
	switch {
	case d == MySQL || (!isLong && !needsArray):
	case len(wholes) == len(numbers):
		return pack(d, wholes, "::bigint[]")
	case d == Postgres:
		spelt := make([]string, len(numbers))
		for i, n := range numbers {
			spelt[i] = n.digits()
		}
		return pack(d, spelt, "::numeric[]")
	}
	var s set
	for _, n := range numbers {
		s.items = append(s.items, d.number(n))
	}
	return s
}
