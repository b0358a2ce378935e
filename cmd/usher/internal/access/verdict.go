package access

import (
	"fmt"
	"strings"

	"github.com/usher-authz/usher/cmd/usher/internal/logic"
	"github.com/usher-authz/usher/cmd/usher/internal/table"
	"github.com/usher-authz/usher/core/cond"
)

// Access says whether a subject may take an action.
type Access string

// The kinds of access.
const (
	Allowed     Access = "allowed"
	Denied      Access = "denied"
	Conditional Access = "conditional"
	Unknown     Access = "unknown"
)

// Verdict is the access of a subject who holds just some roles.
type Verdict struct {
	Access Access `json:"access"`
	// When is the condition that must be true, for conditional access.
	When string `json:"when,omitempty"`
	// Why says what stands in the way of an answer, for unknown access.
	Why string `json:"why,omitempty"`
}

// String returns "allowed", "denied", "if …" or "unknown: …".
func (v Verdict) String() string {
	switch v.Access {
	case Conditional:
		return "if " + inWords(v.When)
	case Unknown:
		return "unknown: " + v.Why
	default:
		return string(v.Access)
	}
}

// inWords writes "x can be read" where a condition asks whether x is missing, null or
// anything else. That is true unless reading x fails.
func inWords(when string) string {
	if !strings.Contains(when, " is null or ") {
		return when
	}
	c, err := cond.Parse(when)
	if err != nil {
		return when
	}
	for leaf := range c.Leaves() {
		if leaf.Op == cond.OpNotDefined {
			isReadable := cond.Any(cond.NotDefined(leaf.Field), cond.NotExists(leaf.Field), cond.Exists(leaf.Field))
			when = strings.ReplaceAll(when, "("+isReadable.String()+")", leaf.Field+" can be read")
		}
	}
	return when
}

// Markdown is [Verdict.String] for a Markdown table.
func (v Verdict) Markdown() string {
	if v.When == "" && v.Why == "" {
		return string(v.Access)
	}
	lead, text, _ := strings.Cut(v.String(), " ")
	return lead + " " + table.Code(text)
}

// VerdictUnder gives the access of a subject who must be allowed under each of the
// readings, of which there is at least one.
func (c Cell) VerdictUnder(readings ...[]Holding) Verdict {
	if name := c.CustomAlgorithm(); name != "" {
		return Verdict{Access: Unknown, Why: fmt.Sprintf("the custom algorithm %s decides", name)}
	}
	if c.readsOpenName {
		// The engine would answer for one of the cell's names only.
		return c.provenOr(readings, Verdict{Access: Unknown, Why: "a condition reads the name of the action or type"})
	}
	when, err := c.formulaUnder(readings)
	switch {
	case err != nil:
		return c.provenOr(readings, Verdict{Access: Unknown, Why: err.Error()})
	case isAlways(when):
		return Verdict{Access: Allowed}
	case isNever(when):
		return Verdict{Access: Denied}
	}
	conditional := Verdict{Access: Conditional, When: when.String()}
	if c.Policy.canGoEitherWay(when, conditional.When) {
		return conditional
	}
	return c.provenOr(readings, conditional)
}

// provenOr returns "allowed" or "denied" if the cell's rules are proved to give
// that on every request, and otherwise the fallback.
func (c Cell) provenOr(readings [][]Holding, fallback Verdict) Verdict {
	decision, err := c.Decision()
	if err != nil {
		return fallback
	}
	m := Model(c)
	// The readings are weighed apart, since a model has one subject.roles for them all.
	verdict := Verdict{Access: Allowed}
	for _, holdings := range readings {
		allowed := c.Policy.Subject(m, Only(holdings...)).Allowed(decision)
		if !m.Possible(allowed) {
			return Verdict{Access: Denied}
		}
		if m.Possible(allowed.Not()) {
			verdict = fallback
		}
	}
	return verdict
}

// maxRemembered bounds the bytes of the conditions that canGoEitherWay remembers.
const maxRemembered = 4 << 20

// canGoEitherWay reports whether the condition, which has this text, is true for
// some requests and not for others. Most are, and they recur from cell to cell.
func (p *Policy) canGoEitherWay(when cond.Cond, text string) bool {
	if answer, known := p.eitherWay[text]; known {
		return answer
	}
	m := logic.New(when)
	holds := m.Truth(when, logic.Reading{}).True // the engine has settled subject.roles and leniency
	answer := m.Possible(holds) && m.Possible(holds.Not())

	if p.eitherWay == nil || p.remembered > maxRemembered {
		p.eitherWay, p.remembered = map[string]bool{}, 0
	}
	p.eitherWay[text] = answer
	p.remembered += len(text)
	return answer
}

// mayDifferByName reports whether the comparison may differ among the names that
// the cell stands for. A test for equality does not: its names have their own cells.
func (c Cell) mayDifferByName(leaf cond.Cond) bool {
	open := func(name Name, path string) bool {
		return !name.Exact && logic.Reads(leaf, path) && logic.Names(leaf, path) == nil
	}
	return open(c.Action, "action") || open(c.Type, "resource.type")
}
