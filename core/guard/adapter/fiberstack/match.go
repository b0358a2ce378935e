package fiberstack

import (
	"regexp"
	"slices"
	"strings"
)

// reach says how a group's prefix relates to a pattern.
type reach int

const (
	misses  reach = iota // some requests for the pattern do not pass the group
	covers               // the pattern lies below the prefix
	renames              // it does, but names the prefix's parameters otherwise, or not at all
	spills               // the prefix ends inside a segment, as /api does in /apiary on fiber v2
)

// guards reports whether a guard of the group counts for the pattern.
func (r reach) guards() bool { return r == covers || r == renames }

// matcher compares paths as one app's router does.
type matcher struct {
	caseSensitive, strict bool
	// isV2 says that the router is that of fiber v2. There a prefix is plain text, which may
	// end inside a segment, and strict routing keeps its last slash.
	isV2 bool
	// matches reports whether a pattern matches the whole of a path.
	matches func(pattern, path string) bool
}

func (a App[C]) matcher() matcher {
	return matcher{
		caseSensitive: a.CaseSensitive,
		strict:        a.StrictRouting,
		isV2:          a.Version.Major == 2,
		matches:       a.Matches,
	}
}

func (m matcher) fold(path string) string {
	if m.caseSensitive {
		return path
	}
	return strings.ToLower(path)
}

// matchesPrefix reports whether a group at prefix runs for a request's path.
func (m matcher) matchesPrefix(prefix, path string) bool {
	if !m.strict || !m.isV2 {
		prefix = strings.TrimRight(prefix, "/")
	}
	start := literalStart(prefix)
	if start == prefix {
		rest, found := strings.CutPrefix(m.fold(path), m.fold(prefix))
		return found && (m.isV2 || rest == "" || rest[0] == '/')
	}
	// Most paths differ before any parameter, which is far cheaper to tell than a match.
	if !strings.HasPrefix(m.fold(path), m.fold(strings.TrimRight(start, `/\`))) {
		return false
	}
	return m.matches(prefix, path) || m.matches(strings.TrimRight(prefix, "/")+"/*", path)
}

// reach compares a group's prefix with a pattern. It need not foresee every request:
// where it credits a group, a sentry makes the group's guards run.
func (m matcher) reach(prefix, pattern string) reach {
	prefix, pattern = m.fold(prefix), m.fold(pattern)
	prefix, endsInStar := strings.CutSuffix(prefix, "/*")
	needsSlash := m.isV2 && m.strict && prefix != "/" && strings.HasSuffix(prefix, "/")
	prefix = strings.TrimRight(prefix, "/")

	found := covers
	rest, sameText := strings.CutPrefix(pattern, prefix)
	if !sameText || (rest != "" && rest[0] != '/') {
		var ok bool
		rest, ok = m.cutSegments(prefix, pattern)
		switch {
		case ok:
			found = renames
		case m.isV2 && sameText && !needsSlash && !endsInStar && !strings.ContainsAny(prefix, "?*+<"):
			return spills
		default:
			return misses
		}
	}
	if needsSlash && (rest == "" || optionalStart.MatchString(rest)) {
		return misses
	}
	if endsInStar && rest != "/*" {
		return renames
	}
	return found
}

var (
	// optionalStart matches a pattern whose first slash a request may leave out.
	optionalStart = regexp.MustCompile(`^/(\*|:\w+(<[^/]*>)?\?)`)
	// oneParam matches a segment that is a required parameter, and captures its constraint.
	oneParam = regexp.MustCompile(`^:\w+(<[^/]*>)?$`)
)

// cutSegments returns what is left of pattern after the segments that prefix matches.
func (m matcher) cutSegments(prefix, pattern string) (rest string, ok bool) {
	if !strings.Contains(prefix, ":") || !strings.HasPrefix(pattern, literalStart(prefix)) {
		return "", false // the usual case, and far cheaper to tell
	}
	wanted, segments := strings.Split(prefix, "/"), strings.Split(pattern, "/")
	if len(segments) < len(wanted) {
		return "", false
	}
	for i, want := range wanted {
		if !m.segmentCovers(want, segments[i]) {
			return "", false
		}
	}
	matched := strings.Join(segments[:len(wanted)], "/")
	return pattern[len(matched):], true
}

// segmentCovers reports whether want matches every text that segment does.
func (m matcher) segmentCovers(want, segment string) bool {
	if want == segment {
		return true
	}
	param := oneParam.FindStringSubmatch(want)
	if param == nil {
		return false
	}
	other := oneParam.FindStringSubmatch(segment)
	if other != nil {
		constraint := param[1]
		return constraint == "" || constraint == other[1]
	}
	return !strings.ContainsAny(segment, ":*+") && m.matches("/"+want, "/"+segment)
}

var (
	constraintName   = regexp.MustCompile(`[<;](\w+)`)
	fiberConstraints = strings.Fields("alpha betweenlen bool datetime float guid int len max maxlen min minlen range regex")
)

// hasCustomConstraint reports whether a pattern names a constraint that is not one of
// fiber's own. fiber's matcher does not know those of the app, and lets any value pass them.
func hasCustomConstraint(pattern string) bool {
	return slices.ContainsFunc(constraintName.FindAllStringSubmatch(pattern, -1), func(found []string) bool {
		return !slices.Contains(fiberConstraints, strings.ToLower(found[1]))
	})
}

// literalStart returns a pattern up to its first parameter.
func literalStart(pattern string) string {
	end := strings.IndexAny(pattern, ":*+")
	if end >= 0 {
		return pattern[:end]
	}
	return pattern
}

func endsInCatchAll(pattern string) bool {
	return strings.HasSuffix(pattern, "*") || strings.HasSuffix(pattern, "+")
}
