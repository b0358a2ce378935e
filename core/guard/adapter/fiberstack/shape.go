package fiberstack

import (
	"regexp"
	"slices"
	"strings"
)

// shape is a pattern in the form that a request's path is compared with.
type shape struct {
	// segments are the first ones of the pattern, as far as each is plain text or one
	// required parameter. A parameter is "".
	segments []string
	// constrained says that one of those parameters does not take every value.
	constrained bool
	tail        tail
	// texts are the pieces of plain text in a tail that is mixed.
	texts     []string
	lastSlash bool
}

// tail is what a pattern has after its plain segments.
type tail int

const (
	noTail   tail = iota
	optional      // /:name?
	star          // /*
	mixed         // anything else, such as /:from-:to or /*/edit
)

var (
	optionalParam = regexp.MustCompile(`^:\w+\?$`)
	// patternPart matches an escaped character, a parameter, or one other character.
	patternPart = regexp.MustCompile(`(?s)\\.|(:\w+(?:<.*?>)?\??|[*+])|.`)
)

func shapeOf(pattern string) shape {
	trimmed := strings.TrimRight(pattern, "/")
	s := shape{lastSlash: trimmed != pattern}
	for trimmed != "" {
		rest := strings.TrimPrefix(trimmed, "/")
		segment, _, _ := strings.Cut(rest, "/")
		switch {
		case segment != "" && !strings.ContainsAny(segment, `:*+\`):
			s.segments = append(s.segments, segment)
		case oneParam.MatchString(segment) && strings.Count(segment, ">") <= 1:
			s.segments = append(s.segments, "")
			s.constrained = s.constrained || strings.Contains(segment, "<")
		case rest == "*":
			s.tail = star
		case optionalParam.MatchString(rest):
			s.tail = optional
		default:
			s.tail, s.texts = mixed, textsOf(trimmed)
		}
		if s.tail != noTail {
			break
		}
		trimmed = rest[len(segment):]
	}
	return s
}

// textsOf returns the text between the parameters of a pattern, without any slash that a request may leave out.
func textsOf(pattern string) []string {
	texts := []string{""}
	for _, part := range patternPart.FindAllStringSubmatch(pattern, -1) {
		isParam := part[1] != ""
		if isParam {
			texts = append(texts, "")
		} else {
			texts[len(texts)-1] += strings.TrimPrefix(part[0], `\`)
		}
	}
	for i, text := range texts {
		texts[i] = strings.TrimRight(text, "/")
	}
	return texts
}

// noText is the key of a shape whose segments are all parameters.
const noText = 0

// key returns that of the last segment of s that is plain text. The routes of an app mostly
// start alike, so that segment tells them apart best.
func (s *shape) key() uint32 {
	for i, text := range slices.Backward(s.segments) {
		if text != "" {
			return keyOf(i, text)
		}
	}
	return noText
}

// keyOf hashes a segment and its position, whatever the case of its letters. Comparing
// a path with each of 100 routes would cost several times the rest of the guard.
func keyOf(position int, segment string) uint32 {
	key := uint32(position)
	for i := range len(segment) {
		key = key*31 + uint32(lower(segment[i]))
	}
	return key
}

// startsLike reports whether a path starts with the plain segments of s.
func (s *shape) startsLike(path []string, caseSensitive bool) bool {
	if len(path) < len(s.segments) {
		return false
	}
	for i, want := range s.segments {
		if want != "" && !sameText(want, path[i], caseSensitive) {
			return false
		}
	}
	return true
}

// hasRoomFor reports whether a whole path of that many segments can match s.
func (s *shape) hasRoomFor(count int) bool {
	switch s.tail {
	case noTail:
		return count == len(s.segments)
	case optional:
		return count <= len(s.segments)+1
	default:
		return true
	}
}

// spells reports whether s has plain text as the segment at position i.
func (s *shape) spells(i int) bool { return i < len(s.segments) && s.segments[i] != "" }

// sameText compares as fiber does, which knows the cases of ASCII letters only.
func sameText(a, b string, caseSensitive bool) bool {
	if caseSensitive || len(a) != len(b) {
		return a == b
	}
	for i := range len(a) {
		if lower(a[i]) != lower(b[i]) {
			return false
		}
	}
	return true
}

func lower(c byte) byte {
	if 'A' <= c && c <= 'Z' {
		return c + 'a' - 'A'
	}
	return c
}

// hasInOtherCase reports whether path has text anywhere, with some letter in the other case.
func hasInOtherCase(path, text string) bool {
	for i := 0; i+len(text) <= len(path); i++ {
		found := path[i : i+len(text)]
		if found != text && sameText(found, text, false) {
			return true
		}
	}
	return false
}

// appendSegments appends what stands between the slashes of a path. It drops a last slash.
func appendSegments(segments []string, path string) []string {
	rest := strings.TrimPrefix(path, "/")
	for rest != "" {
		var segment string
		segment, rest, _ = strings.Cut(rest, "/")
		segments = append(segments, segment)
	}
	return segments
}
