// Package suggest finds the known name that a misspelt one probably meant.
package suggest

import (
	"fmt"
	"strings"
)

// maxLength bounds the work that a hostile name can cause.
const maxLength = 128

// Hint returns `; did you mean "x"?` for the known name nearest to word, or ""
// if none is near. Of equally near names it takes the first in sort order.
func Hint(word string, known []string) string {
	if len(word) > maxLength {
		return ""
	}
	typed := []rune(strings.ToLower(word))
	limit := min(3, (len(typed)+2)/3)
	best, bestDistance := "", limit+1
	for _, name := range known {
		if name == word || abs(len(name)-len(word)) > 2*limit {
			continue
		}
		d := distance(typed, []rune(strings.ToLower(name)))
		isBetter := d < bestDistance || (d == bestDistance && name < best)
		if isBetter && d < len(typed) {
			best, bestDistance = name, d
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf("; did you mean %q?", best)
}

// distance counts the insertions, deletions, changes and swaps of neighbours
// that turn a into b.
func distance(a, b []rune) int {
	width := len(b) + 1
	rows := make([]int, 3*width)
	older, previous, current := rows[:width], rows[width:2*width], rows[2*width:]
	for j := range previous {
		previous[j] = j
	}
	for i := 1; i <= len(a); i++ {
		current[0] = i
		for j := 1; j <= len(b); j++ {
			change := previous[j-1]
			if a[i-1] != b[j-1] {
				change++
			}
			current[j] = min(change, previous[j]+1, current[j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				current[j] = min(current[j], older[j-2]+1)
			}
		}
		older, previous, current = previous, current, older
	}
	return previous[len(b)]
}

func abs(n int) int { return max(n, -n) }
