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

// Known evaluates a call or a comparison, if nothing that is unknown can change
// the outcome.
func (p *Partial) Known(leaf *Node) (result Outcome, known bool) {
	if leaf.Kind == Call {
		return Outcome{}, false
	}
	if leaf.Kind != Comparison {
		return failedWith(leaf, errUnknownNode), true
	}
	hidesLeft := p.Unknown.Hides(&leaf.Left)
	hidesRight := p.Unknown.Hides(&leaf.Right)
	needsUnknownTime := leaf.Test.Period != nil && p.Unknown.Has(UnknownEnv)
	switch {
	case needsUnknownTime:
		return Outcome{}, false
	case !hidesLeft && !hidesRight:
		return p.Evaluate(leaf), true
	}

	// A known side that cannot be read fails the comparison, whatever the other is.
	left, right := value.Value{Kind: value.Null}, value.Value{Kind: value.Null}
	if !hidesLeft {
		left = p.Operand(leaf, &leaf.Left)
	}
	if !hidesRight && !leaf.Test.IsUnary() {
		right = p.Operand(leaf, &leaf.Right)
	}
	if left.Kind.IsAbsent() || right.Kind.IsAbsent() {
		return failedComparison(leaf, &left, &right), true
	}
	return Outcome{}, false
}

// Demand says what it takes for the group n to come out as wanted: that all of its
// members come out as memberWanted or, if needsAll is false, that one of them does.
func (n *Node) Demand(wanted bool) (memberWanted, needsAll bool) {
	memberWanted = wanted != n.Negated
	if n.Kind == All {
		return memberWanted, memberWanted
	}
	return memberWanted, !memberWanted
}

// Could reports whether n may yet come out as wanted, once the rest is known.
func (p *Partial) Could(n *Node, wanted bool) bool { return p.comesOut(n, wanted, true) }

// Must reports whether n comes out as wanted, whatever the rest is.
func (p *Partial) Must(n *Node, wanted bool) bool { return p.comesOut(n, wanted, false) }

// comesOut answers ifUnknown for each leaf whose outcome is not known.
func (p *Partial) comesOut(n *Node, wanted, ifUnknown bool) bool {
	if !n.IsGroup() {
		result, known := p.Known(n)
		if !known {
			return ifUnknown
		}
		return result.Truth == value.TruthOf(wanted)
	}
	memberWanted, needsAll := n.Demand(wanted)
	for i := range n.Members {
		met := p.comesOut(&n.Members[i], memberWanted, ifUnknown)
		if needsAll && !met {
			return false
		}
		if !needsAll && met {
			return true
		}
	}
	return needsAll
}

// CertainFailure returns why n fails, if it does so whatever the rest is.
func (p *Partial) CertainFailure(n *Node) error {
	if p.Could(n, true) || p.Could(n, false) {
		return nil
	}
	return p.FirstFailure(n)
}

// FirstFailure returns the first failure that is already known in n, or nil. It
// passes over the groups that are true or false in spite of one.
func (p *Partial) FirstFailure(n *Node) error {
	if !n.IsGroup() {
		if result, known := p.Known(n); known {
			return result.Err()
		}
		return nil
	}
	if p.Must(n, true) || p.Must(n, false) {
		return nil
	}
	for i := range n.Members {
		if err := p.FirstFailure(&n.Members[i]); err != nil {
			return err
		}
	}
	return nil
}
