package textset

import (
	"errors"
	"fmt"
	"net"
	"regexp"
	"slices"
	"strings"
)

// Pattern is what a function makes of its second argument.
type Pattern struct {
	Set Set
	// Warning, if set, says why the pattern matches more than it seems to.
	Warning string
}

// Function reads a pattern. It fails where Casbin would, and where no set is exact.
type Function func(pattern string) (Pattern, error)

// Functions holds Casbin's own, by name.
var Functions = map[string]Function{
	"keyMatch":   keyMatch,
	"keyMatch2":  func(pattern string) (Pattern, error) { return route(pattern, colonParameter, fromRegexp) },
	"keyMatch3":  func(pattern string) (Pattern, error) { return route(pattern, braceParameter, fromRegexp) },
	"keyMatch4":  keyMatch4,
	"keyMatch5":  func(pattern string) (Pattern, error) { return route(pattern, braceParameter, beforeQuery) },
	"regexMatch": regexMatch,
	"globMatch":  globMatch,
	"ipMatch":    ipMatch,
}

// ForKeyMatch returns what keyMatch matches: all that starts with the text before the first *.
func ForKeyMatch(pattern string) Set {
	prefix, _, hasStar := strings.Cut(pattern, "*")
	if !hasStar {
		return Of(pattern)
	}
	return Set{startingWith(prefix)}
}

func keyMatch(pattern string) (Pattern, error) {
	p := Pattern{Set: ForKeyMatch(pattern)}
	if _, rest, _ := strings.Cut(pattern, "*"); strings.Trim(rest, "*") != "" {
		p.Warning = "this pattern is wider than it looks: keyMatch ignores all that follows the first *, so /a/*/b matches /a/anything"
	}
	return p, nil
}

var (
	colonParameter = regexp.MustCompile(`:[^/]+`)
	braceParameter = regexp.MustCompile(`\{[^/]+\}`)
	// plainParameter is a whole segment that is one parameter.
	plainParameter = regexp.MustCompile(`^(?::[\w-]+|\{[\w-]+\})$`)
)

// route reads a pattern with parameters. Casbin makes a regular expression of it,
// and does not escape the rest.
func route(pattern string, parameter *regexp.Regexp, read func(expression string) (Set, error)) (Pattern, error) {
	expression := strings.ReplaceAll(pattern, "/*", "/.*")
	expression = parameter.ReplaceAllLiteralString(expression, "[^/]+")
	set, err := read("^" + expression + "$")
	p := Pattern{Set: set}
	for segment := range strings.SplitSeq(pattern, "/") {
		switch {
		case segment == "*" || plainParameter.MatchString(segment):
		case parameter.MatchString(segment):
			p.Warning = "this pattern is wider than it looks: a parameter may start inside a segment, and takes in more of it, so /a/:id.json and /a/{x}-{y} match /a/anything"
		case hasOperator(segment):
			p.Warning = "this pattern may be wider than it looks: Casbin reads it as a regular expression, so a dot is any character, and /v1.0 matches /v1x0"
		}
	}
	return p, err
}

// hasOperator reports whether text, as a regular expression, is more than letters and escaped dots.
func hasOperator(text string) bool {
	rest := strings.ReplaceAll(text, `\.`, "")
	return regexp.QuoteMeta(rest) != rest
}

// keyMatch4 is keyMatch3, except that parameters of one name must have one value.
func keyMatch4(pattern string) (Pattern, error) {
	names := braceParameter.FindAllString(pattern, -1)
	slices.Sort(names)
	if len(slices.Compact(names)) < len(names) {
		return Pattern{}, errors.New("no condition can say that two parameters are the same")
	}
	if strings.Contains(pattern, "(") || strings.Contains(pattern, "}?") {
		return Pattern{}, errors.New("keyMatch4 can be carried over only without groups and optional parameters")
	}
	return route(pattern, braceParameter, fromRegexp)
}

func regexMatch(pattern string) (Pattern, error) {
	set, err := fromRegexp(pattern)
	p := Pattern{Set: set}
	if err == nil && pattern != ".*" && !isAnchored(pattern) {
		p.Warning = "this pattern is wider than it looks: without ^ and $ around each choice it matches anywhere, so GET matches FORGET, and /a matches /b/a/c"
	}
	return p, err
}

func ipMatch(pattern string) (Pattern, error) {
	_, network, err := net.ParseCIDR(pattern)
	if err != nil {
		address := net.ParseIP(pattern)
		if address == nil {
			return Pattern{}, fmt.Errorf("it is neither an address nor a network, %s", casbinFails)
		}
		bits := 8 * len(address)
		network = &net.IPNet{IP: address, Mask: net.CIDRMask(bits, bits)}
	}
	return Pattern{Set: Set{{Test: Test{Network, network.String()}}}}, nil
}

// Addresses holds every IP address.
var Addresses = Set{{Test: Test{Network, "0.0.0.0/0"}}, {Test: Test{Network, "::/0"}}}

// Zoned holds every text with a zone, such as fe80::1%eth0. That is an address for Usher, and none for Casbin.
var Zoned = Set{matching("%", "")}

// HasOnlyIPv4 reports whether the set is of networks, and none is one for IPv6.
func (s Set) HasOnlyIPv4() bool {
	return !slices.ContainsFunc(s, func(item Item) bool { return item.Kind != Network || strings.Contains(item.Text, ":") })
}

const casbinFails = "so Casbin fails on each request that reaches it"
