package guard

import (
	"context"
	"fmt"
)

// FirstMessage declares that only the first message of a stream names the resource,
// as in an upload whose other messages are chunks. That message is checked, and its
// grant holds for the rest of the stream, whatever happens to the policy meanwhile.
//
// A later message may leave the id and the tenant out, or repeat them. Any other is a
// bad request. Only the extractors of these two see later messages, so your own must
// return "" for a chunk. The option changes nothing for a request that is no stream.
func FirstMessage() Option { return func(o *routeOptions) { o.firstMessage = true } }

// Open is [Gate.Check] for a stream that has no message yet. If a callback asks
// for the message, the stream is refused only if it has no subject, or if nothing
// could allow it. Otherwise both results are nil, and the adapter must call
// [Gate.CheckMessage] for each message.
func (g *Gate) Open(ctx context.Context, pass *Pass, source Source) (context.Context, *Response) {
	if g.public {
		return ctx, nil
	}
	pass.opening = true
	pass.begin(ctx, g, source)
	err := pass.judge()
	authenticated := pass.request.Subject.ID != ""
	if !pass.wantsMessage || !authenticated {
		return pass.end(err)
	}
	if err := pass.mayAwaitMessage(); err != nil {
		return pass.end(err)
	}
	pass.stopTimer()
	pass.source = nil
	return nil, nil
}

// CheckMessage is [Gate.Check] for a message of a stream. first is the Pass with which
// g granted the stream's first message, or nil for that message itself. It matters
// only on a route with [FirstMessage].
func (g *Gate) CheckMessage(ctx context.Context, pass *Pass, source Source, first *Pass) (context.Context, *Response) {
	firstWasGranted := first != nil && first.gate == g && first.granted
	if !g.firstMessage || !firstWasGranted {
		return g.Check(ctx, pass, source)
	}
	pass.begin(ctx, g, source)
	pass.ensureExtras().first = first
	return pass.end(pass.judgeNext(first))
}

// judgeNext lets a message share the grant of the first, unless it names something else.
func (p *Pass) judgeNext(first *Pass) (err error) {
	defer p.recoverInto(&err)
	p.requestID = first.requestID
	p.request = first.request
	if err := p.requireSame("tenant", p.gate.tenant, first.request.Tenant); err != nil {
		return err
	}
	if err := p.requireSame("id", p.gate.id, first.sentID()); err != nil {
		return err
	}
	return p.overdue()
}

// requireSame accepts a message in which the extractor finds want, or nothing.
func (p *Pass) requireSame(step string, from Extractor, want string) error {
	if from == nil {
		return nil
	}
	got, err := p.extract(step, from)
	if err != nil {
		return err
	}
	if got != "" && got != want {
		return fmt.Errorf("%w: the %s differs from that of the stream's first message", ErrBadRequest, step)
	}
	return nil
}

// firstPass returns the Pass whose grant p shares, or nil if p is judged by itself.
func (p *Pass) firstPass() *Pass {
	if p.extras == nil {
		return nil
	}
	return p.extras.first
}

// sentID returns the id as the client spelled it.
func (p *Pass) sentID() string {
	if p.gate.loadsID {
		return p.extras.sentID
	}
	return p.request.Resource.ID
}

// mayAwaitMessage judges a stream by what is known without its message. Nil starts
// its handler, and grants nothing.
func (p *Pass) mayAwaitMessage() (err error) {
	defer p.recoverInto(&err)
	if err := p.overdue(); err != nil {
		return err
	}
	return p.refuseEarly(p.knownActions())
}

// askForMessage is called when a callback reads the message. If that is yet to come, it
// returns an error, and notes that the stream must be judged by its messages.
func (p *Pass) askForMessage() error {
	if !p.opening {
		return nil
	}
	p.wantsMessage = true
	return errNoMessage
}
