package logic

import (
	"slices"
	"strconv"

	"github.com/usher-authz/usher/cmd/usher/internal/sat"
)

// A path is in at most one of three states; in none, it cannot be read. If it
// has a value, that is like exactly one of its samples.
type path struct {
	key                  string
	missing, null, value sat.Formula
	// samples is nil if no list of them would do.
	samples []sample
	// hasTexts says that a number or a time here may also have a text. See [Model.textsOf].
	hasTexts bool
	texts    []sample
}

// maxLiterals bounds the work for one path, which grows with the square.
const maxLiterals = 500

func (m *Model) path(name string, r Reading) *path {
	if r.NoActor && isUnder(name, ActorPath) {
		return &path{key: "no actor", missing: sat.True}
	}
	key := name
	if isUnder(name, RolesPath) {
		key += " under " + r.Hierarchy
	}
	if p := m.paths[key]; p != nil {
		return p
	}
	p := &path{key: key, value: sat.True}
	m.paths[key] = p

	literals := m.literals[name]
	states := m.oneOf("state of "+key, 4)
	var samples []sample
	switch name {
	case RolesPath:
		samples = []sample{{value: []any{}}}
	case "action", "resource.type", "subject.type":
		samples = m.namesAt(name)
	case "subject.id":
		samples = m.identifiersAt(name)
		p.value, p.missing = states[0], states[0].Not()
	case "tenant":
		samples = m.identifiersAt(name)
		p.value, p.null = states[0], states[0].Not()
	case "resource.id", "resource.tenant":
		samples = m.identifiersAt(name)
		p.value, p.null = states[0], states[1]
	default:
		p.value, p.null, p.missing = states[0], states[1], states[2]
		p.hasTexts = hasOrdered(literals)
		samples = samplesOf(literals)
	}
	if name == ActorPath {
		samples = append(samples, m.identifiersAt(name)...) // a delegation's actor, besides an attribute
	}
	if m.pinned[name].exact || (len(literals) <= maxLiterals && !hasNeighbours(literals)) {
		for i, chosen := range m.oneOf("value of "+key, len(samples)) {
			samples[i].chosen = chosen
		}
		p.samples = samples
	}
	return p
}

// oneOf returns n formulas of which exactly one is true.
func (m *Model) oneOf(name string, n int) []sat.Formula {
	choices := make([]sat.Formula, n)
	noneYet := sat.True
	for i := range n - 1 {
		this := m.Var(name + " " + strconv.Itoa(i))
		choices[i] = m.And(noneYet, this)
		noneYet = m.And(noneYet, this.Not())
	}
	choices[n-1] = noneYet
	return choices
}

// namesAt returns the samples for a path that always holds a plain string.
func (m *Model) namesAt(path string) []sample {
	pinned, isPinned := m.pinned[path]
	if pinned.exact {
		return []sample{{value: pinned.name}}
	}
	return slices.DeleteFunc(samplesOf(m.literals[path]), func(s sample) bool {
		name, isString := s.value.(string)
		return !isString || (isPinned && m.literals[path][name])
	})
}

// identifiersAt returns the samples for a path that holds an identifier.
func (m *Model) identifiersAt(path string) []sample {
	samples := slices.DeleteFunc(m.namesAt(path), func(s sample) bool { return s.value == "" })
	for i := range samples {
		samples[i].identifier = true
	}
	return samples
}

// textsOf returns the texts that the value at p may have besides being a number or
// a time: a decimal's digits, an enum's name, a date's spelling. Against a string,
// such a value compares as its text. At most one is chosen, and any text may go
// with any number or time.
func (m *Model) textsOf(p *path) []sample {
	if !p.hasTexts || p.texts != nil {
		return p.texts
	}
	var ordered []sat.Formula
	for _, s := range p.samples {
		if isOrdered(s.value) {
			ordered = append(ordered, s.chosen)
		} else if _, isString := s.value.(string); isString && !s.identifier {
			p.texts = append(p.texts, s)
		}
	}
	isNumberOrTime := m.Or(ordered...)
	choices := m.oneOf("text of "+p.key, len(p.texts)+1) // the last is no text
	m.noTexts = append(m.noTexts, choices[len(p.texts)])
	for i := range p.texts {
		p.texts[i].chosen = m.And(isNumberOrTime, choices[i])
	}
	return p.texts
}

// PlainValues says when no number or time has a text, in the conditions read so far.
func (m *Model) PlainValues() sat.Formula { return m.And(m.noTexts...) }
