package ability

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/cond"
)

// maxExpansion bounds the weight of all references to aliases, so that a small
// file cannot grow into a huge policy.
const maxExpansion = 4_000_000

type alias struct {
	rule
	run    int
	weight int
}

func (p *parser) alias() *fault {
	l, err := p.labels(p.next().notes, "an alias", aliasNotes)
	if err != nil {
		return err
	}
	if p.peek(0).kind != kindWord {
		return p.unexpected("the name of the alias")
	}
	name, err := p.inner()
	if err != nil {
		return err
	}
	if _, err := segments(name); err != nil {
		return err
	}
	if slices.Contains([]string{"permit", "allow", "deny", "forbidden", "alias", "all", "any", "except", "always", "never"}, name.text) {
		return &fault{name.pos, fmt.Sprintf("%q is a keyword, and cannot name an alias", name.text)}
	}
	body, err := p.aliasBody()
	// A faulty alias is still defined, so that its uses add no errors of their own.
	if earlier, defined := p.aliases[name.text]; defined && earlier.run == p.run {
		p.warn(name.pos, repeatedAlias)
		return err
	}
	body.Name, body.disabled = cmp.Or(l.name, body.Name, name.text), body.disabled || l.disabled
	p.aliases[name.text] = alias{rule: body, run: p.run, weight: weigh(body.Cond)}
	return err
}

func (p *parser) aliasBody() (rule, *fault) {
	if _, err := p.expect(`":"`, ":"); err != nil {
		return rule{}, err
	}
	if p.atItem() || p.atGroup() {
		return rule{}, p.unexpected("the rule that the alias names")
	}
	body, err := p.rule()
	if err == nil && !p.atItem() {
		err = &fault{p.peek(0).pos, "an alias names one rule, and only a policy or another alias can follow it; Ability would drop a rule here without a word"}
	}
	return body, err
}

// reference returns the rule that the alias named by t stands for.
func (p *parser) reference(t token, a alias) (rule, *fault) {
	if strayNote(t) != nil {
		p.warn(t.pos, noteOnReference)
	}
	p.expanded += a.weight
	if p.expanded > maxExpansion {
		return rule{}, &fault{t.pos, fmt.Sprintf("aliases expand to more than the limit of %d values", maxExpansion)}
	}
	return rule{Cond: a.Clone(), pos: t.pos, disabled: a.disabled}, nil
}

// weigh counts each element of a list as one value, and so every 64 bytes of text.
func weigh(c cond.Cond) int {
	weight := (len(c.Name) + len(c.String())) / 64
	for leaf := range c.Leaves() {
		list, _ := leaf.Value.([]any)
		weight += len(list)
	}
	return weight
}
