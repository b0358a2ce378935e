// Package model reads a Casbin model file.
package model

import (
	"slices"
	"strconv"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/casbinimport/internal/report"
	"github.com/usher-authz/usher/core/casbinimport/internal/syntax"
)

// Effect says how the rows that match make a decision.
type Effect string

// The effects. Casbin knows each in this one spelling, with p.eft or p_eft.
const (
	AnyAllow       Effect = "some(where (p.eft == allow))"
	NoDeny         Effect = "!some(where (p.eft == deny))"
	AllowAndNoDeny Effect = AnyAllow + " && " + NoDeny
	Priority       Effect = "priority(p.eft) || deny"
)

// Model is a model that can be carried over.
type Model struct {
	// Request and Policy are the names of the fields of a request and of a p line.
	Request, Policy []string
	// Graphs gives the number of fields of g, g2 and so on: 2, or 3 with a domain.
	Graphs  map[string]int
	Effect  Effect
	Matcher *syntax.Node
	// ReadsRows is false if Casbin evaluates the matcher once, without any p line.
	ReadsRows bool
	// HasDomainPatterns says that the domain of a g line is a pattern for keyMatch.
	HasDomainPatterns bool

	RequestPos, PolicyPos, MatcherPos authz.Position
}

// Read reads the text of a model. The result is of use only if r has no error.
func Read(r *report.Report, file, text string) *Model {
	definitions := readDefinitions(r, file, text)
	for _, section := range []string{"request_definition", "policy_definition", "policy_effect", "matchers"} {
		if !r.Failed() && definitions[sectionKeys[section]].text == "" {
			r.Errorf(authz.Position{File: file}, "the model has no [%s], or no definition under it", section)
		}
	}
	if r.Failed() {
		return nil
	}
	m := &Model{
		Request: readFields(r, definitions["r"]), RequestPos: definitions["r"].pos,
		Policy: readFields(r, definitions["p"]), PolicyPos: definitions["p"].pos,
		Graphs: readGraphs(r, definitions),
		Effect: readEffect(r, definitions["e"]),
	}
	m.readMatcher(r, definitions["m"])
	return m
}

func readFields(r *report.Report, d definition) []string {
	var fields []string
	for field := range strings.SplitSeq(d.text, ",") {
		field = strings.TrimSpace(field)
		if slices.Contains(fields, field) {
			r.Errorf(d.pos, "a field is named twice")
		}
		fields = append(fields, field)
	}
	return fields
}

// readGraphs stops at the first number that is left out, as Casbin does.
func readGraphs(r *report.Report, definitions map[string]definition) map[string]int {
	graphs := map[string]int{}
	for name := "g"; definitions[name].text != ""; name = "g" + strconv.Itoa(len(graphs)+1) {
		shape := withoutSpaces(definitions[name].text)
		if shape != "_,_" && shape != "_,_,_" {
			r.Errorf(definitions[name].pos, "only the role definitions _, _ and _, _, _ can be imported")
		}
		graphs[name] = strings.Count(shape, "_")
	}
	return graphs
}

func readEffect(r *report.Report, d definition) Effect {
	written := strings.ReplaceAll(d.text, "p_eft", "p.eft")
	for _, effect := range []Effect{AnyAllow, NoDeny, AllowAndNoDeny, Priority} {
		if withoutSpaces(written) != withoutSpaces(string(effect)) {
			continue
		}
		if Effect(written) != effect {
			r.Errorf(d.pos, "Casbin refuses every request under this effect, because of its spaces; it knows only the spelling %s", effect)
		}
		if effect == NoDeny {
			r.Warn(d.pos, "this effect allows whatever no line denies, so the policy says default: allow; a subject whose roles are not sent or looked up escapes their denies")
		}
		return effect
	}
	r.Errorf(d.pos, "the effect %.100q cannot be carried over; allow-override, deny-override, allow-and-deny and priority can", d.text)
	return ""
}

func (m *Model) readMatcher(r *report.Report, d definition) {
	text, changesLiteral := syntax.RewriteMatcher(d.text)
	if changesLiteral {
		r.Warn(d.pos, "Casbin changes quoted text in this matcher, and so does the import: it garbles what is not ASCII, and may read r. as r_, p. as p_ and [ ] as ( )")
	}
	matcher, err := syntax.Parse(text)
	if err != nil {
		r.Errorf(d.pos, "in the matcher, %v", err)
	}
	m.Matcher = matcher
	m.MatcherPos = d.pos
	// Casbin decides both by searching the text, to the letter.
	m.ReadsRows = strings.Contains(text, "p_")
	m.HasDomainPatterns = strings.Contains(text, "keyMatch(r_dom, p_dom)")
}

func withoutSpaces(text string) string { return strings.Join(strings.Fields(text), "") }
