package connectguard

import (
	"errors"
	"maps"
	"net/http"
	"reflect"
	"sync"

	"connectrpc.com/connect"

	"github.com/usher-authz/usher/core/guard/adapter/rpcstack"
)

var errStreamOver = errors.New("connectguard: the stream is over")

// checkedConn is a stream whose guard reads the message. The handler gets only the messages
// that pass, and can send nothing before one has.
//
// After a refusal the handler may run on while Connect ends the response, which nothing else
// may then touch. So the handler gets copies of the header and the trailer, and the end waits
// for a Send that has begun.
type checkedConn struct {
	connect.StreamingHandlerConn
	state rpcstack.Stream

	sending         sync.Mutex
	header, trailer http.Header // nil until the handler asks for them
	headerSent      bool
	over            bool
}

// checkedCall is the [rpcstack.Call] of a checkedConn.
type checkedCall struct {
	call
	conn    *checkedConn
	handler connect.StreamingHandlerFunc
}

func (c checkedCall) Handle() error { return c.handler(c.conn.state.Context(), c.conn) }

// end gives the response back to Connect.
func (c *checkedConn) end() {
	c.sending.Lock()
	defer c.sending.Unlock()
	c.over = true
	// A stream that still has its grant was not refused, so its handler has returned.
	if c.state.HasGrant() {
		c.releaseHeader()
		maps.Copy(c.StreamingHandlerConn.ResponseTrailer(), c.trailer)
	}
}

func (c *checkedConn) Receive(message any) error {
	return unshared(c.state.Receive(message, c.StreamingHandlerConn.Receive))
}

// wipe clears a message of any codec, since ClientStream.Msg gives it even after a refusal.
func wipe(message any) {
	if protoMessage(message) != nil {
		resetMessage(message)
		return
	}
	pointer := reflect.ValueOf(message)
	if pointer.Kind() == reflect.Pointer && !pointer.IsNil() {
		pointer.Elem().SetZero()
	}
}

func (c *checkedConn) Send(message any) error {
	c.sending.Lock()
	defer c.sending.Unlock()
	if err := c.state.MaySend(); err != nil {
		return unshared(err)
	}
	if c.over {
		return connect.NewError(connect.CodeCanceled, errStreamOver)
	}
	c.releaseHeader()
	return c.StreamingHandlerConn.Send(message)
}

// releaseHeader passes the handler's header on, once. The caller holds sending.
func (c *checkedConn) releaseHeader() {
	if !c.headerSent {
		maps.Copy(c.StreamingHandlerConn.ResponseHeader(), c.header.Clone())
		c.headerSent = true
	}
}

func (c *checkedConn) ResponseHeader() http.Header {
	return c.handlersCopy(&c.header, c.StreamingHandlerConn.ResponseHeader)
}

func (c *checkedConn) ResponseTrailer() http.Header {
	return c.handlersCopy(&c.trailer, c.StreamingHandlerConn.ResponseTrailer)
}

// handlersCopy returns *copied, which starts as what middleware has put in the original.
func (c *checkedConn) handlersCopy(copied *http.Header, original func() http.Header) http.Header {
	c.sending.Lock()
	defer c.sending.Unlock()
	if *copied == nil && !c.over {
		*copied = original().Clone()
	}
	if *copied == nil {
		*copied = http.Header{}
	}
	return *copied
}
