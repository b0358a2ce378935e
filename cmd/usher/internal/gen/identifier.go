package gen

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// A claim is an owner's wish for a Go identifier.
type claim struct{ wanted, owner string }

// A scope hands out identifiers. When several owners want the same one, none
// gets it: each gets a suffix that depends on its own name alone. So a name that
// is added to the policy can break the build, but never changes what an
// existing identifier means.
type scope struct{ claims map[string]int }

func (s *scope) claim(c claim) {
	if s.claims == nil {
		s.claims = map[string]int{}
	}
	s.claims[c.wanted]++
}

func (s *scope) identifier(c claim) string {
	if s.claims[c.wanted] == 1 {
		return c.wanted
	}
	sum := sha256.Sum256([]byte(c.owner))
	return fmt.Sprintf("%s_%x", c.wanted, sum[:3])
}

var initialisms = []string{"ACL", "API", "CIDR", "DNS", "HTTP", "ID", "IP", "JSON", "MFA", "SKU", "SQL", "SSO", "TLS", "TTL", "UI", "URI", "URL", "UUID"}

// camel joins the words of name in Go's style: "owner_id" gives "OwnerID".
func camel(name string) string {
	var out strings.Builder
	for _, word := range words(name) {
		upper := strings.ToUpper(string(word))
		switch singular := strings.TrimSuffix(upper, "S"); {
		case slices.Contains(initialisms, upper):
			out.WriteString(upper)
		case slices.Contains(initialisms, singular):
			out.WriteString(singular + "s")
		default:
			out.WriteString(string(unicode.ToUpper(word[0])) + string(word[1:]))
		}
	}
	if out.Len() == 0 {
		return "X"
	}
	return out.String()
}

// exported is camel for the start of an identifier, where it must give a capital.
func exported(name string) string {
	joined := camel(name)
	if !unicode.IsUpper([]rune(joined)[0]) {
		return "X" + joined
	}
	return joined
}

// words splits at punctuation, and before a capital that follows a small letter.
func words(name string) [][]rune {
	var all [][]rune
	previous := ' '
	for _, r := range name {
		switch {
		case !isWordRune(r):
		case !isWordRune(previous) || (unicode.IsUpper(r) && unicode.IsLower(previous)):
			all = append(all, []rune{r})
		default:
			all[len(all)-1] = append(all[len(all)-1], r)
		}
		previous = r
	}
	return all
}

func isWordRune(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }
