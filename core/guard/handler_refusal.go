package guard

import (
	"context"
	"errors"
)

var errNoCause = errors.New("guard: Refuse was called with no error")

// checkError is the refusal of a check in a handler. It shows no more than the client may
// know, so a handler that sends its text, or that tests it with errors.Is, reveals nothing.
type checkError struct {
	pass    *Pass
	refusal Refusal
}

func (e *checkError) Error() string { return "guard: refused: " + string(e.refusal.Code) }

// Is matches the error that stands for the refusal's code, such as [ErrNotFound].
func (e *checkError) Is(target error) bool {
	if target == context.Canceled || target == context.DeadlineExceeded {
		return !e.refusal.Decided && errors.Is(e.refusal.Err, target)
	}
	for _, kind := range refusalKinds {
		if kind.err == target {
			return kind.code == e.refusal.Code
		}
	}
	return false
}

// unconfigured answers for a handler that no guard stands before.
var unconfigured = &Gate{config: Config{}.withDefaults(), public: true}

// ResponseTo is for an adapter's Refuse. It reports a handler's error as a refusal, and
// returns the answer to send. err is from [Grant.Check] or [Grant.CheckIDs], or else counts as
// a callback's would; see [ErrUnauthenticated].
//
// On a route with no grant, such as a public one, the answer is the standard one, and
// neither [Config.OnRefusal] nor [Config.Respond] is called.
func ResponseTo(ctx context.Context, source Source, err error) *Response {
	if err == nil {
		err = errNoCause
	}
	earlier := grantingPass(ctx)
	if earlier == nil {
		earlier = &Pass{gate: unconfigured}
		source.Describe(&earlier.description)
	}
	p := earlier.continued(ctx, earlier.gate)
	p.source = source
	cause := p.causeOf(err)
	p.stopTimer()

	var checked *checkError
	if !errors.As(cause, &checked) {
		return p.refuse(cause)
	}
	p = checked.pass.continued(ctx, checked.pass.gate)
	p.source = source
	return p.answer(checked.refusal)
}
