package syntax

import (
	"regexp"
	"slices"
	"strings"
)

var (
	// fieldDot finds the dot of r.sub or p2.obj. Casbin looks for it inside quotes too.
	fieldDot = regexp.MustCompile(`((?:^|[-+*/<>=!&|,()\s])[rp][0-9]*)\.`)
	quoted   = regexp.MustCompile(`"[^"]*"?|'[^']*'?`)
)

// JoinFields spells r.sub as r_sub, as Casbin does before it reads an expression.
func JoinFields(text string) string { return fieldDot.ReplaceAllString(text, "${1}_") }

// RewriteMatcher returns the text that Casbin parses for a model's matcher, and
// whether that changes what some quoted text says.
func RewriteMatcher(matcher string) (text string, changesLiteral bool) {
	// Casbin takes each byte of the matcher for a character.
	var characters []rune
	for _, b := range []byte(JoinFields(matcher)) {
		characters = append(characters, rune(b))
	}
	text = string(characters)
	if strings.Contains(text, "in") {
		text = strings.NewReplacer("[", "(", "]", ")").Replace(text)
	}
	changesLiteral = !slices.Equal(quoted.FindAllString(matcher, -1), quoted.FindAllString(text, -1))
	keepBackslashes := func(literal string) string { return strings.ReplaceAll(literal, `\`, `\\`) }
	return quoted.ReplaceAllStringFunc(text, keepBackslashes), changesLiteral
}
