package document

import (
	"bytes"
	"fmt"
)

// Limits on a file. Past them it does not load. Size is checked before the file is read.
// Values, depth and lines are checked before it is parsed, since parsing takes many times
// its size. Aliases are counted without being expanded.
const (
	// MaxBytes is the size of the largest file.
	MaxBytes = 256 << 20
	// MaxValues bounds the list items and map entries of a file.
	MaxValues = 30_000_000
	// MaxDepth is how deep lists and maps may nest.
	MaxDepth = 200
	// maxLine is the size of the longest line or value of YAML, and string of JSON.
	maxLine = 16 << 20
	// MaxProblems is how many problems are reported.
	MaxProblems = 100

	// Aliases may add aliasAllowance values, and aliasFactor for each that the
	// file spells out. In a text, bytesPerValue bytes count as one more value.
	aliasAllowance = 250_000
	aliasFactor    = 20
	bytesPerValue  = 16
)

// What to say when a limit is passed.
var (
	TooLarge      = fmt.Sprintf("larger than the limit of %d MiB", MaxBytes>>20)
	TooManyValues = fmt.Sprintf("more than the limit of %d list items and keys", MaxValues)
	tooLong       = fmt.Sprintf("longer than the limit of %d MiB", maxLine>>20)
	valueTooLong  = "the value that starts here is " + tooLong
	tooDeep       = fmt.Sprintf("lists and maps nest deeper than the limit of %d", MaxDepth)
)

// aliasBudget returns how many values the aliases of a text may add. What the text
// spells out is counted generously, by its punctuation.
func aliasBudget(text []byte) int {
	spelled := 0
	for i, c := range text {
		switch c {
		case ',', '[', '{':
			spelled++
		case ':', '-', '?':
			if i+1 == len(text) || text[i+1] <= ' ' {
				spelled++
			}
		}
	}
	return aliasAllowance + aliasFactor*spelled
}

// CheckLines refuses a text that has a line over the limit.
func CheckLines(name string, text []byte) error {
	for start := 0; len(text)-start > maxLine; {
		end := bytes.LastIndexAny(text[start:start+maxLine+1], "\r\n")
		if end < 0 {
			return (&source{name: name, text: text}).errorAt(start, "this line is %s", tooLong)
		}
		start += end + 1
	}
	return nil
}
