// Package outline finds, among many tests of one string, the few that may hold. It
// is what lets a condition list thousands of URL paths.
package outline

import "strings"

// Outline is a form that a string must have to pass a test. Every string has the zero Outline.
type Outline struct {
	// form is what the string starts with: literal text, and marks.
	form string
	// isEnough says that an ordinary string with this form passes the test. The test then
	// need not run, which in a large table saves most of the waiting for memory.
	isEnough bool
}

// The marks are bytes that UTF-8 never uses.
const (
	oneCharacter = "\xfd" // as for the dot of /v1.0/users
	upToSlash    = "\xfe" // all up to the next slash, or up to the end
	end          = "\xff"
)

func isMark(c byte) bool { return c >= oneCharacter[0] }

// isOrdinary reports whether text has no newline and no empty segment. In such a string,
// "." matches each character, and "[^/]+" each segment.
func isOrdinary(text string) bool {
	return !strings.Contains(text, "\n") && !strings.Contains(text, "//") && !strings.HasSuffix(text, "/")
}

// Prefix returns the outline of the strings that start with text.
func Prefix(text string) Outline {
	for i := range len(text) {
		if isMark(text[i]) {
			return Outline{form: text[:i]}
		}
	}
	return Outline{form: text, isEnough: true}
}

// Whole returns the outline of text itself.
func Whole(text string) Outline {
	o := Prefix(text)
	if o.isEnough {
		o.form += end
	}
	return o
}

// fromSlash returns text from its first slash on, or "" if it has none.
func fromSlash(text string) string {
	if i := strings.IndexByte(text, '/'); i >= 0 {
		return text[i:]
	}
	return ""
}
