package condition

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/cond"
)

// Limits on what named conditions expand to. A part is a comparison, a call, a group or
// a quantifier.
const (
	// MaxParts is how many parts the calls in one condition may stand for.
	MaxParts = 10_000
	// MaxTotalParts is the same for all the distinct conditions of a set together. Since it
	// bounds memory, each element of a literal list and each byte of a pattern counts too.
	MaxTotalParts = 1_000_000
	// MaxPartsInRules is counted as MaxTotalParts is, but for each rule, also where rules are
	// equal. It bounds the time of whatever goes through the rules, from a check to lint.
	MaxPartsInRules = 5_000_000
	// freePartsOfARule do not count for MaxPartsInRules, so that any number of rules can call
	// conditions of a usual size.
	freePartsOfARule = 100
)

// ErrReported is the error of a condition that is sound itself, but cannot be expanded
// because of a fault that is reported elsewhere.
var ErrReported = errors.New("it calls a named condition that does not load")

// Named holds the named conditions of a set, and puts them in the place of their calls.
// A nil *Named has none.
type Named struct {
	byName map[string]*definition
	// open holds the definitions that are being expanded, outermost first.
	open []*definition
	// inlined holds the result for each distinct condition, by its fingerprint.
	inlined cache[cond.Cond]
	// These are what MaxTotalParts and MaxPartsInRules bound.
	totalParts, partsInRules int
}

type definition struct {
	name    string
	written cond.Cond
	// The rest is set once isExpanded is.
	isExpanded    bool
	err           error
	inlined       cond.Cond
	parts, weight int
	// roots holds the first key of each path that it reads.
	roots map[string]bool
	// firstRelated is the first of those paths that is of a related object, or "".
	firstRelated string
}

// Define adds a condition, and returns it in canonical form. If it is not valid, the
// name is defined all the same, and its callers get [ErrReported].
func (n *Named) Define(name string, c cond.Cond) (cond.Cond, error) {
	if n.byName == nil {
		n.byName = map[string]*definition{}
	}
	normal, err := c.Normalize()
	if err != nil {
		n.byName[name] = &definition{name: name, isExpanded: true, err: ErrReported}
		return cond.Cond{}, err
	}
	n.byName[name] = &definition{name: name, written: normal}
	return normal, nil
}

// Has reports whether the name is defined.
func (n *Named) Has(name string) bool { return n != nil && n.byName[name] != nil }

// Names returns the defined names, in no order.
func (n *Named) Names() []string {
	if n == nil {
		return nil
	}
	return slices.Collect(maps.Keys(n.byName))
}

// Check returns why a defined name cannot be expanded, or else what [Named.CheckVariables] does.
func (n *Named) Check(name string) error {
	def := n.byName[name]
	n.expand(def)
	if def.err != nil {
		return def.err
	}
	return n.CheckVariables(def.written)
}

// CountRule counts the condition of one more rule for [MaxPartsInRules]. c has been
// expanded without an error.
func (n *Named) CountRule(c cond.Cond) error {
	if n == nil || !n.isCalledIn(c) {
		return nil
	}
	if n.partsInRules > MaxPartsInRules {
		return ErrReported
	}
	weight := 0
	for _, def := range n.callees(c) {
		weight += def.weight
	}
	n.partsInRules += max(weight-freePartsOfARule, 0)
	if n.partsInRules > MaxPartsInRules {
		return fmt.Errorf("with this rule, the named conditions that the rules call expand to more than the limit of %d parts; "+
			"join the rules that call the same large condition", MaxPartsInRules)
	}
	return nil
}

// Inline replaces each call of a named condition in c, which is in canonical form. What
// takes a call's place is labelled with the call, as in "mine()". The result may be shared.
func (n *Named) Inline(c cond.Cond) (cond.Cond, error) {
	if n == nil || !n.isCalledIn(c) {
		return c, nil
	}
	return n.inlined.get(c, func() (cond.Cond, error) { return n.inline(c) })
}

// NameOf returns the name of the condition that c was put in the place of, or "".
func NameOf(c cond.Cond) string {
	name, isCall := strings.CutSuffix(c.Name, "()")
	if !isCall {
		return ""
	}
	return name
}

func (n *Named) isCalledIn(c cond.Cond) bool {
	return n.Has(c.Func) || slices.ContainsFunc(c.Of, n.isCalledIn)
}

// callees returns the definition for each call in c.
func (n *Named) callees(c cond.Cond) []*definition {
	var called []*definition
	for leaf := range c.DeepLeaves() {
		if n.Has(leaf.Func) {
			called = append(called, n.byName[leaf.Func])
		}
	}
	return called
}

func (n *Named) expand(def *definition) {
	if def.isExpanded {
		return
	}
	n.open = append(n.open, def)
	inlined, err := n.inline(def.written)
	n.open = n.open[:len(n.open)-1]
	def.isExpanded = true
	if def.err == nil {
		def.err = err
	}
	if def.err != nil {
		return
	}
	def.inlined = labelled(inlined, def.name+"()")
	def.parts, def.weight = sizeOf(def.inlined)
	def.roots = rootsOf(def.inlined)
	def.firstRelated, _ = n.firstRelated(def.written, nil)
}

// inline measures before it builds, so that a small file cannot make a huge condition.
func (n *Named) inline(c cond.Cond) (cond.Cond, error) {
	var parts, weight int
	for _, def := range n.callees(c) {
		if !n.canEnter(def) {
			return cond.Cond{}, ErrReported
		}
		n.expand(def)
		if def.err != nil {
			return cond.Cond{}, ErrReported
		}
		parts += def.parts
		weight += def.weight
	}
	switch {
	case parts == 0:
		return c, nil
	case parts > MaxParts:
		return cond.Cond{}, fmt.Errorf("the named conditions that this calls expand to %d parts, and the limit is %d", parts, MaxParts)
	case n.totalParts > MaxTotalParts:
		return cond.Cond{}, ErrReported
	}
	n.totalParts += weight
	if n.totalParts > MaxTotalParts {
		return cond.Cond{}, fmt.Errorf("with this condition, the named conditions of the set expand to more than the limit of %d parts", MaxTotalParts)
	}
	inlined := n.substitute(c)
	if _, err := inlined.Normalize(); err != nil {
		return cond.Cond{}, fmt.Errorf("with the named conditions that this calls, %w", err)
	}
	return inlined, nil
}

// canEnter reports whether def can be expanded inside those that are open. If not, it
// gives the reason to the definition that is to blame.
func (n *Named) canEnter(def *definition) bool {
	if start := slices.Index(n.open, def); start >= 0 {
		var circle []string
		for _, caller := range n.open[start:] {
			circle = append(circle, caller.name+"()")
		}
		def.err = fmt.Errorf("condition %q calls itself: %s calls %s()", def.name, strings.Join(circle, " calls "), def.name)
		return false
	}
	if len(n.open) > cond.MaxDepth {
		n.open[0].err = fmt.Errorf("named conditions call each other more than %d deep", cond.MaxDepth)
		return false
	}
	return true
}

// substitute takes a condition whose callees are all expanded.
func (n *Named) substitute(c cond.Cond) cond.Cond {
	if n.Has(c.Func) {
		return labelled(n.byName[c.Func].inlined, c.Name)
	}
	if c.Op.IsQuantifier() {
		c = n.withoutCapture(c)
	}
	c.Of = slices.Clone(c.Of)
	for i := range c.Of {
		c.Of[i] = n.substitute(c.Of[i])
	}
	return c
}

// withoutCapture renames the variable of a quantifier if a named condition that its body
// calls reads a related object of the same name.
func (n *Named) withoutCapture(quantifier cond.Cond) cond.Cond {
	taken := map[string]bool{}
	for _, def := range n.callees(quantifier) {
		maps.Copy(taken, def.roots)
	}
	if !taken[quantifier.Var] {
		return quantifier
	}
	maps.Copy(taken, namesIn(quantifier))
	fresh := freshVariable(quantifier.Var, taken)
	quantifier.Of = []cond.Cond{renamed(quantifier.Of[0], quantifier.Var, fresh)}
	quantifier.Var = fresh
	return quantifier
}

// labelled keeps a label that c already has, by putting a group around it.
func labelled(c cond.Cond, label string) cond.Cond {
	switch {
	case label == "":
		return c
	case c.Name == "":
		return c.Named(label)
	default:
		return cond.All(c).Named(label)
	}
}

// sizeOf counts c for [MaxParts], and for [MaxTotalParts].
func sizeOf(c cond.Cond) (parts, weight int) {
	parts, weight = 1, 1
	if list, ok := c.Value.([]any); ok {
		weight += len(list)
	}
	if pattern, ok := c.Value.(string); ok && c.Op == cond.OpMatches {
		weight += len(pattern)
	}
	for _, member := range c.Of {
		memberParts, memberWeight := sizeOf(member)
		parts += memberParts
		weight += memberWeight
	}
	return parts, weight
}
