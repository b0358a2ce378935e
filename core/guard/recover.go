package guard

import (
	"fmt"
	"log/slog"
	"runtime/debug"
)

// recoverInto, when it is deferred, logs a panic and stores it in err.
func (p *Pass) recoverInto(err *error) {
	value := recover()
	if value == nil {
		return
	}
	*err = fmt.Errorf("%w: %v", errPanic, value)
	p.gate.config.logger().ErrorContext(p.requestContext(), errPanic.Error(),
		slog.String("panic", fmt.Sprint(value)), slog.String("stack", string(debug.Stack())))
}

// safely runs callback. If it panics, safely logs that and returns it as an error.
func (p *Pass) safely(callback func()) (err error) {
	defer p.recoverInto(&err)
	callback()
	return nil
}
