package condition

import (
	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/value"
)

// Evaluator evaluates conditions for one request.
//
// It holds functions and not an interface, because a value in an interface moves
// to the heap, and a check must not allocate.
type Evaluator struct {
	// Read returns what lies at a path of the request.
	Read func(*Operand) value.Value
	// Call runs the Go condition that has the given number. It may panic.
	Call func(number int) (bool, error)
	// Memo, if it is not nil, keeps every outcome. Several passes over a request
	// then see the same ones, even from a Go condition.
	Memo Memo
}

// Memo holds the outcomes of the nodes that have been evaluated. Inside a quantifier it
// holds only those of calls, since the others differ from element to element.
type Memo map[*Node]Outcome

// Evaluate returns whether n is true, false or failed.
func (e *Evaluator) Evaluate(n *Node) Outcome { return e.EvaluateWith(n, nil) }

// EvaluateWith is Evaluate for a node that may be inside quantifiers. vars is nil if it is not.
func (e *Evaluator) EvaluateWith(n *Node, vars *Variables) Outcome {
	if e.Memo == nil || (vars != nil && n.Kind != Call) {
		return e.evaluate(n, vars)
	}
	result, known := e.Memo[n]
	if !known {
		result = e.evaluate(n, vars)
		e.Memo[n] = result
	}
	return result
}

func (e *Evaluator) evaluate(n *Node, vars *Variables) Outcome {
	var result Outcome
	switch n.Kind {
	case All:
		result = e.group(n, value.False, vars)
	case Any:
		result = e.anyOf(n, vars)
	case AnyElement, AllElements:
		if vars == nil {
			return e.outermostQuantifier(n)
		}
		return e.quantifier(n, vars)
	case Call:
		result = e.call(n)
	case Comparison:
		result = e.comparison(n, vars)
	default:
		result = failedWith(n, errUnknownNode)
	}
	if n.Negated {
		result.Truth = result.Truth.Not()
	}
	return result
}

// group stops at a member that settles it: a false one for All, a true one for
// Any. If there is none, the first member that failed makes the group fail.
func (e *Evaluator) group(n *Node, settling value.Truth, vars *Variables) Outcome {
	result := Outcome{Truth: settling.Not()}
	for i := range n.Members {
		member := e.EvaluateWith(&n.Members[i], vars)
		if member.Truth == settling {
			return member
		}
		if member.Truth == value.Failed && result.Truth != value.Failed {
			result = member
		}
	}
	return result
}

func (e *Evaluator) call(n *Node) (result Outcome) {
	defer func() {
		if recovered := recover(); recovered != nil {
			result = failedWith(n, PanicError(recovered))
		}
	}()
	holds, err := e.Call(n.Func)
	if err != nil {
		return failedWith(n, Inspectable(err))
	}
	return Outcome{Truth: value.TruthOf(holds)}
}

func (e *Evaluator) comparison(n *Node, vars *Variables) Outcome {
	left := e.Operand(n, &n.Left, vars)
	right := value.Value{Kind: value.Null}
	var truth value.Truth
	if n.Test.IsUnary() {
		truth = n.Test.Inspect(left)
	} else {
		right = e.Operand(n, &n.Right, vars)
		truth = e.compare(n, &left, &right)
	}
	if truth == value.Failed {
		return e.failedComparison(n, &left, &right, vars)
	}
	return Outcome{Truth: truth}
}

// Operand returns the value of one side of the comparison n. If n is lenient, a
// missing key is a null that is not defined.
func (e *Evaluator) Operand(n *Node, side *Operand, vars *Variables) value.Value {
	if side.literal != nil {
		return *side.literal
	}
	// This is ReadWith, without a call that every comparison would feel.
	var v value.Value
	if side.Root == attrpath.Element {
		v = vars.read(side)
	} else {
		v = e.Read(side)
	}
	if n.Lenient && v.Kind == value.Missing {
		return value.Value{Kind: value.Null, Undefined: true}
	}
	return v
}

// ReadWith returns what lies at a path of the request, or of one of vars.
func (e *Evaluator) ReadWith(path *Operand, vars *Variables) value.Value {
	if path.Root == attrpath.Element {
		return vars.read(path)
	}
	return e.Read(path)
}

func (e *Evaluator) compare(n *Node, left, right *value.Value) value.Truth {
	switch {
	case left.Kind.IsAbsent() || right.Kind.IsAbsent():
		return value.Failed
	case left.Kind == value.Null || right.Kind == value.Null:
		return value.False
	case n.prepared != nil:
		return n.prepared(*left)
	case n.Test.Period != nil:
		return e.inPeriod(n, left, right)
	default:
		return n.Test.Compare(*left, *right)
	}
}

func (e *Evaluator) inPeriod(n *Node, moment, duration *value.Value) value.Truth {
	earliest, latest, ok := n.Test.Bounds(e.Now(), *duration)
	if !ok {
		return value.Failed
	}
	fromEarliest, isTime := value.Order(moment, &earliest)
	if !isTime {
		return value.Failed
	}
	fromLatest, _ := value.Order(moment, &latest)
	return value.TruthOf(fromEarliest >= 0 && fromLatest <= 0)
}

var envNow = Operand{Root: attrpath.Env, Keys: value.Keys([]string{"now"}), Path: "env.now"}

// Now returns the value of env.now.
func (e *Evaluator) Now() value.Value { return e.Read(&envNow) }
