package guard

import "strings"

// ProblemKind is the kind of a [Problem]. Later versions may add kinds.
type ProblemKind string

// The kinds of problem.
//
// Verify also reports NeedsLoader for a rule whose role may be held on a parent, and for
// a [Create] with no [Parent] if the type has parents. Add [Load], Create or Parent, or
// declare [NoLoad].
//
// For NeedsInput, add [Env] or [Related]. In a lenient policy, and for a rule that asks
// "is defined", Verify reports it only for an object that [List] or NoLoad has dropped.
const (
	Unguarded     ProblemKind = "unguarded"      // neither guarded nor declared public
	Misplaced     ProblemKind = "misplaced"      // a guard after its handler, or where it covers the wrong routes
	MissingParam  ProblemKind = "missing_param"  // a guard reads a parameter that the route lacks
	UnknownAction ProblemKind = "unknown_action" // the policy does not know the action on that type
	UnknownParent ProblemKind = "unknown_parent" // the policy does not say that the type lies in that of Nested or Parent
	NeedsLoader   ProblemKind = "needs_loader"   // a rule reads what the route does not load
	NeedsInput    ProblemKind = "needs_input"    // a rule reads an env.X or a related object that the route does not supply
	Unreachable   ProblemKind = "unreachable"    // registered twice, shadowed, or declared and not served
	Unverifiable  ProblemKind = "unverifiable"   // the route's chain, or the folder that it serves, cannot be seen
)

// Problem is one mistake in how routes are guarded.
type Problem struct {
	Kind ProblemKind
	// Method and Pattern are both empty for a mistake in the whole app.
	Method, Pattern string
	// Message says what is wrong and how to mend it.
	Message string
}

// String returns the route and the message.
func (p Problem) String() string {
	name := routeName(p.Method, p.Pattern)
	if name == "" {
		return p.Message
	}
	return name + ": " + p.Message
}

// VerifyError is what an adapter's Verify returns: every problem, sorted by route.
type VerifyError struct{ Problems []Problem }

// Error lists the problems, one on each line.
func (e *VerifyError) Error() string {
	var text strings.Builder
	text.WriteString("guard: the routes are not safe to serve:")
	for _, problem := range e.Problems {
		text.WriteString("\n  " + problem.String())
	}
	return text.String()
}
