package condition

import (
	"fmt"
	"strconv"

	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/value"
)

// MaxRounds bounds the work of nested quantifiers. An inner one fails if the length of
// its list, times those of the lists around it, is more than this.
const MaxRounds = 1_000_000

var errTooManyRounds = fmt.Errorf("its list and the lists around it make more than the limit of %d combinations", MaxRounds)

// Variables says which element each variable in scope stands for. It has a slot for each
// level of nesting. Outside any quantifier, a nil *Variables will do.
//
// It is passed beside an [Evaluator] and not kept in one. Escape analysis treats the
// fields of a struct alike, so users' values there would send the request to the heap.
type Variables [attrpath.MaxVariables]variable

type variable struct {
	list  value.Value
	index int
	// rounds is the length of list, times those of the lists around it.
	rounds int
	// isUnknown says that the list is in a part of the request that is not known yet.
	isUnknown bool
}

// MoveTo makes the variable of the quantifier n stand for element i of its list.
func (vars *Variables) MoveTo(n *Node, i int) { vars[n.slot].index = i }

// Hide makes the variable of the quantifier n stand for an element that is not known.
func (vars *Variables) Hide(n *Node) {
	vars[n.slot] = variable{isUnknown: true, rounds: vars.roundsAround(n)}
}

func (vars *Variables) read(o *Operand) value.Value {
	v := &vars[o.slot]
	if o.column != nil {
		return o.column.Read(&v.list, v.index)
	}
	return v.list.ReadElement(v.index, o.Keys)
}

func (vars *Variables) roundsAround(n *Node) int {
	if n.slot == 0 {
		return 1
	}
	return vars[n.slot-1].rounds
}

// PathOf returns the path of an operand, with a variable replaced by the element that it
// stands for, as in resource.shares.2.level. An unknown variable stays as it is.
func (vars *Variables) PathOf(o *Operand) string {
	if o.Root != attrpath.Element || vars[o.slot].isUnknown {
		return o.Path
	}
	element := vars.PathOf(o.list) + "." + strconv.Itoa(vars[o.slot].index)
	return attrpath.Rebase(o.Path, element)
}

// Open reads the list of the quantifier n into vars, and returns its length. If there is
// no list to go through, ok is false, and outcome is that of n.
func (e *Evaluator) Open(n *Node, vars *Variables) (length int, outcome Outcome, ok bool) {
	v := &vars[n.slot]
	v.list = e.Operand(n, &n.Left, vars)
	v.isUnknown = false
	switch v.list.Kind {
	case value.List:
	case value.Null:
		return 0, Outcome{Truth: value.False}, false
	default:
		return 0, e.failedComparison(n, &v.list, &value.Value{Kind: value.Null}, vars), false
	}
	length = v.list.Len()
	around := vars.roundsAround(n)
	if around > 1 && length > MaxRounds/around {
		return 0, failedWith(n, errTooManyRounds), false
	}
	v.rounds = around * length
	return length, Outcome{}, true
}

// outermostQuantifier evaluates a quantifier that is inside no other.
func (e *Evaluator) outermostQuantifier(n *Node) Outcome {
	var vars Variables
	if n.hasCall && e.Memo == nil {
		// A Go condition does not see the element, so one call serves them all.
		remembering := Evaluator{Read: e.Read, Call: e.Call, Memo: Memo{}}
		return remembering.quantifier(n, &vars)
	}
	return e.quantifier(n, &vars)
}

// quantifier is [Evaluator.group] with the body, for each element, as the members.
func (e *Evaluator) quantifier(n *Node, vars *Variables) Outcome {
	length, result, ok := e.Open(n, vars)
	if !ok {
		return result
	}
	settling := value.TruthOf(n.Kind == AnyElement)
	result = Outcome{Truth: settling.Not()}
	sought, canSkip := e.soughtText(n.sieve, vars)
	for i := 0; i < length; i++ {
		if canSkip {
			i = n.sieve.column.SkipOthers(&vars[n.slot].list, i, sought)
		}
		if i == length {
			break
		}
		vars.MoveTo(n, i)
		element := e.EvaluateWith(n.Body(), vars)
		if element.Truth == settling {
			return element
		}
		if element.Truth == value.Failed && result.Truth != value.Failed {
			result = element
		}
	}
	return result
}
