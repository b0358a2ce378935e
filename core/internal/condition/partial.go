package condition

import (
	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/value"
)

// Unknown is a set of the parts of a request that are not known yet.
type Unknown uint16

// The parts that may be unknown. Each has a bit for each of its path roots.
const (
	UnknownTenant     Unknown = 1 << attrpath.Tenant
	UnknownResourceID Unknown = 1 << attrpath.ResourceID
	UnknownResource   Unknown = UnknownResourceID | 1<<attrpath.ResourceAttrs | 1<<attrpath.ResourceTenant
	UnknownEnv        Unknown = 1 << attrpath.Env
	UnknownRelated    Unknown = 1 << attrpath.Related
	UnknownSubject    Unknown = 1<<attrpath.SubjectID | 1<<attrpath.SubjectType | 1<<attrpath.SubjectAttrs
)

// Has reports whether any of the parts is unknown.
func (u Unknown) Has(parts Unknown) bool { return u&parts != 0 }

// Hides reports whether the operand reads a part that is unknown.
func (u Unknown) Hides(o *Operand) bool { return o.IsPath() && u.Has(1<<o.Root) }

// Partial evaluates what it can of a request that is known only in part. It never
// calls a Go condition. The early refusal and the list filters both build on it.
type Partial struct {
	Evaluator
	Unknown Unknown
}

// Hides reports whether the operand reads an unknown part, or an element of one.
func (p *Partial) Hides(o *Operand, vars *Variables) bool {
	if o.Root == attrpath.Element {
		return vars[o.slot].isUnknown
	}
	return p.Unknown.Hides(o)
}

// Known evaluates a call or a comparison, if nothing that is unknown can change
// the outcome.
func (p *Partial) Known(leaf *Node, vars *Variables) (result Outcome, known bool) {
	if leaf.Kind == Call {
		return Outcome{}, false
	}
	if leaf.Kind != Comparison {
		return failedWith(leaf, errUnknownNode), true
	}
	hidesLeft := p.Hides(&leaf.Left, vars)
	hidesRight := p.Hides(&leaf.Right, vars)
	needsUnknownTime := leaf.Test.Period != nil && p.Unknown.Has(UnknownEnv)
	switch {
	case needsUnknownTime:
		return Outcome{}, false
	case !hidesLeft && !hidesRight:
		return p.EvaluateWith(leaf, vars), true
	}

	// A known side that cannot be read fails the comparison, whatever the other is.
	left, right := value.Value{Kind: value.Null}, value.Value{Kind: value.Null}
	if !hidesLeft {
		left = p.Operand(leaf, &leaf.Left, vars)
	}
	if !hidesRight && !leaf.Test.IsUnary() {
		right = p.Operand(leaf, &leaf.Right, vars)
	}
	if left.Kind.IsAbsent() || right.Kind.IsAbsent() {
		return p.failedComparison(leaf, &left, &right, vars), true
	}
	return Outcome{}, false
}

// Demand says what it takes for the group n to come out as wanted: that all of its
// members come out as memberWanted or, if needsAll is false, that one of them does.
// The members of a quantifier are its body, for each element.
func (n *Node) Demand(wanted bool) (memberWanted, needsAll bool) {
	memberWanted = wanted != n.Negated
	if n.Kind == All || n.Kind == AllElements {
		return memberWanted, memberWanted
	}
	return memberWanted, !memberWanted
}

// Could reports whether n may yet come out as wanted, once the rest is known.
func (p *Partial) Could(n *Node, wanted bool) bool { return p.comesOut(n, wanted, true, nil) }

// Must reports whether n comes out as wanted, whatever the rest is.
func (p *Partial) Must(n *Node, wanted bool) bool { return p.comesOut(n, wanted, false, nil) }

// comesOut answers ifUnknown for each leaf whose outcome is not known.
func (p *Partial) comesOut(n *Node, wanted, ifUnknown bool, vars *Variables) bool {
	if n.IsQuantifier() {
		return p.quantifierComesOut(n, wanted, ifUnknown, vars)
	}
	if !n.IsGroup() {
		result, known := p.Known(n, vars)
		if !known {
			return ifUnknown
		}
		return result.Truth == value.TruthOf(wanted)
	}
	if n.alternatives != nil && !p.Hides(&n.alternatives.path, vars) {
		return p.EvaluateWith(n, vars).Truth == value.TruthOf(wanted) // all that it reads is known
	}
	memberWanted, needsAll := n.Demand(wanted)
	for i := range n.Members {
		met := p.comesOut(&n.Members[i], memberWanted, ifUnknown, vars)
		if met != needsAll {
			return met
		}
	}
	return needsAll
}

func (p *Partial) quantifierComesOut(n *Node, wanted, ifUnknown bool, vars *Variables) bool {
	if vars == nil {
		vars = new(Variables)
	}
	if p.Hides(&n.Left, vars) {
		// The list may be null, empty or no list. Only a true "any" needs an element.
		if n.Kind != AnyElement || !wanted {
			return ifUnknown
		}
		vars.Hide(n)
		return ifUnknown && p.comesOut(n.Body(), true, true, vars)
	}
	length, outcome, isList := p.Open(n, vars)
	if !isList {
		return outcome.Truth == value.TruthOf(wanted)
	}
	_, needsAll := n.Demand(wanted)
	for i := range length {
		vars.MoveTo(n, i)
		met := p.comesOut(n.Body(), wanted, ifUnknown, vars)
		if met != needsAll {
			return met
		}
	}
	return needsAll
}

// CertainFailure returns why n fails, if it does so whatever the rest is.
func (p *Partial) CertainFailure(n *Node) error { return p.CertainFailureWith(n, nil) }

// CertainFailureWith is CertainFailure for a node that may be inside quantifiers.
func (p *Partial) CertainFailureWith(n *Node, vars *Variables) error {
	if p.comesOut(n, true, true, vars) || p.comesOut(n, false, true, vars) {
		return nil
	}
	return p.firstFailure(n, vars)
}

// FirstFailure returns the first failure that is already known in n, or nil. It
// passes over the groups that are true or false in spite of one.
func (p *Partial) FirstFailure(n *Node) error { return p.firstFailure(n, nil) }

func (p *Partial) firstFailure(n *Node, vars *Variables) error {
	if !n.IsGroup() && !n.IsQuantifier() {
		if result, known := p.Known(n, vars); known {
			return result.Err()
		}
		return nil
	}
	if p.comesOut(n, true, false, vars) || p.comesOut(n, false, false, vars) {
		return nil
	}
	if n.IsQuantifier() {
		return p.firstFailureInList(n, vars)
	}
	for i := range n.Members {
		if err := p.firstFailure(&n.Members[i], vars); err != nil {
			return err
		}
	}
	return nil
}

func (p *Partial) firstFailureInList(n *Node, vars *Variables) error {
	if vars == nil {
		vars = new(Variables)
	}
	if p.Hides(&n.Left, vars) {
		vars.Hide(n)
		return p.firstFailure(n.Body(), vars)
	}
	length, outcome, isList := p.Open(n, vars)
	if !isList {
		return outcome.Err()
	}
	for i := range length {
		vars.MoveTo(n, i)
		if err := p.firstFailure(n.Body(), vars); err != nil {
			return err
		}
	}
	return nil
}
