package spelling

import (
	"slices"
	"strings"
)

// shortestSlip is the fewest letters of a name in which one wrong letter counts as a
// slip. Shorter names, such as id and ip, are all close to each other.
const shortestSlip = 4

// isSlip reports whether typed is most likely a mistyping of known, and not a name in
// its own right. Case, _ and - aside, the two are the same, or differ by one letter or
// one swap of neighbours.
//
// Real names often differ in the first letter (date, rate), in a digit (line1, line2)
// or in a final s (userId, userIds), so those differences are no slips.
func isSlip(typed, known string) bool {
	a, b := letters(typed), letters(known)
	if slices.Equal(a, b) {
		return true
	}
	if len(b) < shortestSlip || len(a) == 0 || a[0] != b[0] {
		return false
	}
	if string(a) == string(b)+"s" || string(b) == string(a)+"s" {
		return false
	}
	a, b = differingParts(a, b)
	if strings.ContainsAny(string(a)+string(b), "0123456789") {
		return false
	}
	oneLetter := len(a) <= 1 && len(b) <= 1
	swapped := len(a) == 2 && len(b) == 2 && a[0] == b[1] && a[1] == b[0]
	return oneLetter || swapped
}

var withoutSeparators = strings.NewReplacer("_", "", "-", "")

func letters(name string) []rune { return []rune(strings.ToLower(withoutSeparators.Replace(name))) }

// differingParts takes away the start and the end that a and b share.
func differingParts(a, b []rune) (restOfA, restOfB []rune) {
	for len(a) > 0 && len(b) > 0 && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for len(a) > 0 && len(b) > 0 && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	return a, b
}
