package lint

import (
	"fmt"
	"slices"
	"strings"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/cmd/usher/internal/logic"
	"github.com/usher-authz/usher/core/authz"
)

// maxRivals bounds the rules on one action that are weighed against each other.
const maxRivals = 1000

// A record is what is known of a rule from the cells so far.
type record struct {
	// covers says that the rule is in some cell, and matches that it can match there.
	covers, matches bool
	// prevails says that the answer can be the rule's own, or that this is not known.
	prevails bool
	// matchesRarely and prevailsRarely say the same of roles that are held in unusual ways.
	matchesRarely, prevailsRarely bool
	// open says that the rule can let an outsider in.
	open bool
	// overriders are what beats the rule in the cells where it matches.
	overriders []string
}

// checkCells looks at rules together with the others on the same action and type.
func (l *linter) checkCells() {
	records := map[*authz.Rule]*record{}
	for _, rule := range l.Rules {
		records[rule.Rule] = &record{}
	}
	outsider := l.outsider()
	for cells := range access.Cells(l.Policy) {
		l.checkCell(cells[0], records, outsider)
	}
	for _, rule := range l.Rules {
		l.judge(rule, records[rule.Rule])
	}
}

// A contest is the rules of one cell, on one unknown request.
type contest struct {
	*linter
	m        *logic.Model
	decision access.Decision
	// anybody has any roles in the usual ways, unusual has any in any way, and nobody has none.
	anybody, unusual, nobody *access.Subject
}

// checkCell adds what the cell shows to the records of its rules.
func (l *linter) checkCell(cell access.Cell, records map[*authz.Rule]*record, outsider outsider) {
	analysable := l.canAnalyse(cell)
	var toWeigh, suspects []access.Rule
	for _, rule := range cell.Rules {
		r := records[rule.Rule]
		r.covers = true
		if !r.prevails && !rule.FieldsOnly() && !l.dead[rule.Rule] {
			toWeigh = append(toWeigh, rule)
		} else {
			r.prevails = true
		}
		if !r.open && outsider.suspects(rule) {
			suspects = append(suspects, rule)
		}
	}
	if toWeigh == nil && suspects == nil {
		return
	}

	m := access.Model(cell)
	c := contest{
		linter: l, m: m, nobody: l.Subject(m, access.Just()),
		anybody: l.Subject(m, access.AnyRoles(m, l.usualWays()...)),
		unusual: l.Subject(m, access.AnyRoles(m, access.AllWays...)),
	}
	if analysable {
		var err error
		if c.decision, err = cell.Decision(); err != nil {
			l.skipCell(cell, err.Error())
			analysable = false
		}
	}
	for _, rule := range suspects {
		granted, rules := c.nobody.Matches(rule), []access.Rule{rule}
		if analysable {
			granted, rules = m.And(granted, c.nobody.Allowed(c.decision)), cell.Rules
		}
		records[rule.Rule].open = outsider.getsIn(m, granted, rules...)
	}
	for _, rule := range toWeigh {
		if analysable {
			c.weigh(rule, records[rule.Rule])
		} else {
			records[rule.Rule].prevails = true
		}
	}
	if m.GaveUp {
		l.skipCell(cell, "the conditions are too complex")
	}
}

func (l *linter) skipCell(cell access.Cell, why string) {
	l.skip(fmt.Sprintf("overridden rules for %s on %s: %s", cell.Action, cell.Type, why))
}

func (l *linter) canAnalyse(cell access.Cell) bool {
	if name := cell.CustomAlgorithm(); name != "" {
		l.skip(fmt.Sprintf("overridden rules, wherever the custom algorithm %s has a say", name))
		return false
	}
	if len(cell.Rules) <= maxRivals {
		return true
	}
	if !cannotClash(cell.Rules) {
		l.skipCell(cell, fmt.Sprintf("there are more than %d rules", maxRivals))
	}
	return false
}

// followsAMatch lists the algorithms that are known to give the effect of some rule that matches.
var followsAMatch = []authz.Algorithm{authz.Priority, authz.DenyOverrides, authz.AllowOverrides, authz.FirstMatch, authz.LastMatch}

// cannotClash reports whether it is plain that none of the rules overrides another.
func cannotClash(rules []access.Rule) bool {
	return !slices.ContainsFunc(rules, func(r access.Rule) bool {
		return r.Effect != rules[0].Effect || r.Policy.OtherwiseDeny || !slices.Contains(followsAMatch, r.Policy.Algorithm.Canonical())
	})
}

// weigh finds out whether the answer can be the rule's own when it matches.
func (c contest) weigh(rule access.Rule, r *record) {
	// A holder of one of the rule's roles is mostly enough to show it, and is quick
	// to try, since the rules for other roles drop out.
	likely := c.nobody
	if rule.Roles != nil {
		likely = c.Subject(c.m, access.Just(rule.Roles[0]))
	}
	r.prevails = c.prevails(rule, likely, c.decision) || c.prevails(rule, c.anybody, c.decision)
	if r.prevails {
		return
	}
	r.prevailsRarely = r.prevailsRarely || c.prevails(rule, c.unusual, c.decision)
	if !c.m.Possible(c.anybody.Matches(rule)) {
		r.matchesRarely = r.matchesRarely || c.m.Possible(c.unusual.Matches(rule))
		return
	}
	r.matches = true
	if overrider := c.overriderOf(rule); !slices.Contains(r.overriders, overrider) {
		r.overriders = append(r.overriders, overrider)
	}
}

// prevails reports whether the decision can be the rule's own when it matches for the subject.
func (c contest) prevails(rule access.Rule, subject *access.Subject, d access.Decision) bool {
	allowed := subject.Allowed(d)
	if rule.Effect == authz.EffectAllow {
		return c.m.Possible(subject.Matches(rule), allowed)
	}
	// A deny that loses to an allow of some fields still withholds the others.
	fieldAllowed := c.m.And(allowed, subject.FieldAllowed(d, access.AnyField(c.m)))
	return c.m.Possible(subject.Matches(rule), fieldAllowed.Not())
}

// overriderOf names the first rival that overrides the rule on its own.
func (c contest) overriderOf(rule access.Rule) string {
	for _, rival := range c.decision.Rules {
		if rival == rule || cannotClash([]access.Rule{rule, rival}) {
			continue
		}
		if c.prevails(rule, c.anybody, c.decision.Among(rule, rival)) {
			continue
		}
		if rival.Effect == rule.Effect && rival.Policy != rule.Policy {
			return fmt.Sprintf("policy %q", rival.Policy.ID)
		}
		return c.mention(rival)
	}
	return "other rules together"
}

func (l *linter) judge(rule access.Rule, r *record) {
	const named = 3
	switch {
	case l.dead[rule.Rule]:
	case !r.covers:
		l.reportRule(NeverHolds, rule, "can never apply: its policy's targets leave out all of its actions or resources",
			"widen the targets, or move the rule to another policy")
	case !r.prevails && !r.matches:
		message := fmt.Sprintf("can never hold: %s is never true for the actions and resources that it is for", rule.Written)
		if r.matchesRarely {
			message += unlessHeldOtherwise
		}
		l.reportRule(NeverHolds, rule, message, "make the condition agree with the rule's actions and resources, or remove the rule")
	case !r.prevails:
		if len(r.overriders) > named {
			r.overriders = append(r.overriders[:named], "others")
		}
		message := "is always overridden by " + strings.Join(r.overriders, " or ")
		if r.prevailsRarely {
			message += unlessHeldOtherwise
		}
		l.reportRule(Overridden, rule, message, overriddenFix(rule.Policy, len(l.Set.Policies) > 1))
	case r.open:
		l.reportOutsider(rule)
	}
}

func overriddenFix(p *authz.Policy, severalPolicies bool) string {
	fix := "narrow what overrides it"
	switch algorithm := p.Algorithm.Canonical(); {
	case severalPolicies:
		fix += ", change how rules and policies combine"
	case algorithm == authz.Priority:
		fix += ", give it a higher priority"
	case algorithm == authz.FirstMatch:
		fix += ", move it up"
	case algorithm == authz.LastMatch:
		fix += ", move it down"
	}
	return fix + ", or remove it"
}
