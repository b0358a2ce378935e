// Package lint finds what loads but is probably a mistake in a policy.
package lint

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/core/authz"
)

// Code names a kind of finding.
type Code string

// The kinds of finding.
const (
	AlwaysFails      Code = "always-fails"
	BadIgnore        Code = "bad-ignore"
	BareWord         Code = "bare-word"
	CaseClash        Code = "case-clash"
	DefaultAllow     Code = "default-allow"
	Duplicate        Code = "duplicate"
	EmptyBase        Code = "empty-base"
	MissingParent    Code = "missing-parent"
	MissingSatisfies Code = "missing-satisfies"
	MixedList        Code = "mixed-list"
	NeverHolds       Code = "never-holds"
	NoFields         Code = "no-fields"
	OpenToOutsiders  Code = "open-to-outsiders"
	Overridden       Code = "overridden"
	SubjectRoles     Code = "subject-roles"
	UnusedCondition  Code = "unused-condition"
	UnusedParent     Code = "unused-parent"
	UnusedRole       Code = "unused-role"
	UnusedScope      Code = "unused-scope"
)

// The kinds of note. A note is worth a look, and is often what was meant.
const (
	ActorGains     Code = "actor-gains"
	FieldsDiffer   Code = "fields-differ"
	IndirectParent Code = "indirect-parent"
)

var notes = []Code{ActorGains, FieldsDiffer, IndirectParent}

// silenceable are the codes that a usher:ignore may name.
var silenceable = []Code{
	ActorGains, AlwaysFails, BareWord, CaseClash, DefaultAllow, Duplicate, EmptyBase, FieldsDiffer, IndirectParent,
	MissingParent, MissingSatisfies, MixedList, NeverHolds, NoFields, OpenToOutsiders, Overridden, SubjectRoles,
	UnusedCondition, UnusedParent, UnusedRole, UnusedScope,
}

// Finding is one probable mistake.
type Finding struct {
	Code    Code   `json:"code"`
	File    string `json:"file"`
	Line    int    `json:"line"`
	Column  int    `json:"column"`
	Policy  string `json:"policy,omitempty"`
	Rule    string `json:"rule,omitempty"`
	Message string `json:"message"`
	Fix     string `json:"fix"`
	// Reason is why the finding was silenced, if it was.
	Reason string `json:"reason,omitempty"`

	about item
}

// Pos returns the place of the finding.
func (f Finding) Pos() authz.Position {
	return authz.Position{File: f.File, Line: f.Line, Column: f.Column}
}

// Report is the result of [Check]. Its lists are in the order of the files.
type Report struct {
	Findings []Finding `json:"findings"`
	// Notes do not count as findings.
	Notes    []Finding `json:"notes,omitempty"`
	Silenced []Finding `json:"silenced"`
	// Skipped says what could not be analysed.
	Skipped []string `json:"skipped"`
}

// Options are what a policy does not say of itself.
type Options struct {
	// MultiTenant says that requests have tenants, though no rule names one.
	MultiTenant bool
	// Sources holds the text of the policy's files, by their name in positions.
	// Comments in them can silence findings.
	Sources map[string]string
}

type linter struct {
	*access.Policy
	Options
	findings []Finding
	skipped  []string
	// isSkipped holds the entries of skipped.
	isSkipped map[string]bool
	// dead holds the rules that are already reported as having no effect.
	dead map[*authz.Rule]bool
	// entries are those in the sources, in order, and entryPositions says where each is.
	entries        []entry
	entryPositions map[entry]authz.Position
}

// Check looks at the whole policy set. Disabled rules give no findings.
func Check(p *access.Policy, opts Options) Report {
	l := &linter{Policy: p, Options: opts, skipped: []string{}, isSkipped: map[string]bool{}, dead: map[*authz.Rule]bool{}}
	l.findEntries()
	if p.Set.Default == authz.EffectAllow {
		l.report(DefaultAllow, item{}, "whatever no rule denies is allowed, new and misspelt actions too",
			"say default: deny, and write allow rules for what is meant to be open")
	}
	l.checkConditions()
	l.checkLists()
	l.checkFields()
	l.checkCells()
	l.checkDuplicates()
	l.checkRoles()
	l.checkBases()
	l.checkSubjectRoles()
	l.checkParents()
	l.checkScopes()
	l.checkActors()
	l.checkNamedConditions()
	l.checkCase()

	l.silence()
	slices.SortStableFunc(l.findings, func(a, b Finding) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column))
	})
	report := Report{Findings: []Finding{}, Silenced: []Finding{}, Skipped: l.skipped}
	for _, finding := range l.findings {
		switch {
		case finding.Reason != "":
			report.Silenced = append(report.Silenced, finding)
		case slices.Contains(notes, finding.Code):
			report.Notes = append(report.Notes, finding)
		default:
			report.Findings = append(report.Findings, finding)
		}
	}
	return report
}

// usualWays returns the ways to hold a role that the policy's author has in mind. A rule
// that works in none of them is reported, with unlessHeldOtherwise if it works in another.
func (l *linter) usualWays() []access.Way {
	if len(l.Set.Parents) == 0 && l.Bases() == nil {
		return []access.Way{access.Across}
	}
	return []access.Way{access.Across, access.Here, access.ByName}
}

const unlessHeldOtherwise = ", unless a role is held on a resource or through a custom role"

func (l *linter) report(code Code, about item, message, fix string) {
	l.reportAt(l.position(about), code, about, message, fix)
}

func (l *linter) reportAt(pos authz.Position, code Code, about item, message, fix string) {
	finding := Finding{Code: code, File: pos.File, Line: pos.Line, Column: pos.Column, Message: message, Fix: fix, about: about}
	if about.policy != nil {
		finding.Policy = about.policy.ID
	}
	if about.rule != nil {
		finding.Rule = about.rule.ID
	}
	l.findings = append(l.findings, finding)
}

// reportRule reports a finding whose message goes on from the rule's name.
func (l *linter) reportRule(code Code, r access.Rule, message, fix string) {
	l.report(code, item{rule: r.Rule, policy: r.Policy}, fmt.Sprintf("rule %q %s", l.Name(r), message), fix)
}

// mention names another rule, with its place.
func (l *linter) mention(r access.Rule) string {
	if r.Pos.Line == 0 {
		return fmt.Sprintf("rule %q", l.Name(r))
	}
	return fmt.Sprintf("rule %q (%s:%d)", l.Name(r), r.Pos.File, r.Pos.Line)
}

func (l *linter) skip(what string) {
	if !l.isSkipped[what] {
		l.isSkipped[what] = true
		l.skipped = append(l.skipped, what)
	}
}

func (l *linter) checkFields() {
	for _, rule := range l.Rules {
		if rule.Effect == authz.EffectAllow && rule.FieldsOnly() {
			l.dead[rule.Rule] = true
			l.reportRule(NoFields, rule, "allows nothing: its fields only say what to leave out", `start the list with "*"`)
		}
	}
}
