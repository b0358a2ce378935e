package verify

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/usher-authz/usher/contrib/connectguard"
)

// connectMethods are those of each service, one of each kind.
var connectMethods = []string{"Get", "Watch", "Upload", "Chat"}

const connectServices = 4

// registerConnectServices registers the descriptors of described.S0 and so on, as generated code would.
var registerConnectServices = sync.OnceValue(func() error {
	text := `name: "described.proto" package: "described" syntax: "proto3" message_type { name: "Empty" }`
	for i := range connectServices {
		text += fmt.Sprintf(` service { name: "S%d"`, i)
		for _, method := range connectMethods {
			text += fmt.Sprintf(` method { name: %q input_type: "Empty" output_type: "Empty" }`, method)
		}
		text += "}"
	}
	var source descriptorpb.FileDescriptorProto
	if err := prototext.Unmarshal([]byte(text), &source); err != nil {
		return err
	}
	file, err := protodesc.NewFile(&source, nil)
	if err != nil {
		return err
	}
	return protoregistry.GlobalFiles.RegisterFile(file)
})

func TestConnect(t *testing.T) {
	if err := registerConnectServices(); err != nil {
		t.Fatal(err)
	}
	checkVerify(t, func(p *plan) app {
		b := &connectBuilder{plan: p, g: connectguard.New(config()), mux: http.NewServeMux()}
		for i := range 1 + p.IntN(connectServices/2) {
			b.addService(i)
		}
		if p.oneIn(4) {
			p.note("public files at the root")
			b.mux.Handle("/", http.FileServer(http.Dir(p.open)))
		}
		if p.slips() {
			p.note("all of it inside another ServeMux")
			outer := http.NewServeMux()
			outer.Handle("/", b.mux)
			b.mux = outer
			p.hidden = true
		}
		return app{verify: func() error { return b.g.Verify(b.mux) }, serve: b.serve}
	})
}

type connectBuilder struct {
	*plan
	g   *connectguard.Guard
	mux *http.ServeMux
	// answer is the text of the handler that ran last.
	answer string
}

// addService mounts a service as generated code does, or each procedure by itself.
func (b *connectBuilder) addService(n int) {
	described := !b.oneIn(3)
	service := fmt.Sprintf("/handwritten.S%d/", n)
	if described {
		service = fmt.Sprintf("/described.S%d/", n)
	}
	mux := b.mux
	if b.oneIn(2) {
		b.note("%s is mounted whole", service)
		mux = http.NewServeMux()
		b.mux.Handle(service, mux)
	}
	serviceOptions := b.options()
	for _, method := range connectMethods {
		procedure := service + method
		a := b.declare(procedure, described)
		options := serviceOptions
		if b.oneIn(8) {
			options = b.options()
		}
		b.note("%s: %s, with %d options", procedure, a, len(options))
		b.expect(http.MethodPost, procedure)
		mux.Handle(procedure, b.handler(procedure, method, a, options))
	}
}

// options returns the guard's or, by a slip, others.
func (b *connectBuilder) options() []connect.HandlerOption {
	if b.slips() {
		return pick(b.plan, nil, []connect.HandlerOption{connect.WithReadMaxBytes(1 << 10), connect.WithCompressMinBytes(1)})
	}
	return b.g.ServerOptions()
}

// declare declares a procedure, unless it slips. Only a described one is left out so, since
// Verify says that it cannot find one with no descriptor, no declaration and no options.
func (b *connectBuilder) declare(procedure string, described bool) access {
	switch {
	case described && b.slips() && b.oneIn(3):
		return bare
	case b.oneIn(3):
		b.g.Public(procedure)
		return public
	}
	b.g.Require(procedure, "doc:read", "doc")
	if b.oneIn(6) {
		b.g.Public(procedure) // it lifts no guard
	}
	return required
}

func (b *connectBuilder) handler(procedure, method string, a access, options []connect.HandlerOption) http.Handler {
	type empty = emptypb.Empty
	run := func() (*empty, error) {
		b.answer = b.run(a)
		return new(empty), nil
	}
	runStream := func() error {
		_, err := run()
		return err
	}
	switch method {
	case "Watch":
		return connect.NewServerStreamHandlerSimple(procedure, func(context.Context, *empty, *connect.ServerStream[empty]) error { return runStream() }, options...)
	case "Upload":
		return connect.NewClientStreamHandlerSimple(procedure, func(context.Context, *connect.ClientStream[empty]) (*empty, error) { return run() }, options...)
	case "Chat":
		return connect.NewBidiStreamHandler(procedure, func(context.Context, *connect.BidiStream[empty, empty]) error { return runStream() }, options...)
	default:
		takesGET := connect.WithIdempotency(connect.IdempotencyNoSideEffects)
		return connect.NewUnaryHandlerSimple(procedure, func(context.Context, *empty) (*empty, error) { return run() }, takesGET, connect.WithHandlerOptions(options...))
	}
}

// serve sends a request as a call with one empty message. Its status is 200 only if a handler
// ran, since the protocols for streams answer 200 to all.
func (b *connectBuilder) serve(text string) (status int, body string) {
	request, err := http.ReadRequest(bufio.NewReaderSize(strings.NewReader(text), len(text)))
	if err != nil {
		return http.StatusBadRequest, ""
	}
	request.ProtoMajor = 2 // for bidi streams
	if request.Method == http.MethodGet {
		request.URL.RawQuery = "encoding=proto&message="
	} else {
		request.Header.Set("Content-Type", pick(b.plan, "application/grpc", "application/grpc-web"))
		request.Body = io.NopCloser(strings.NewReader("\x00\x00\x00\x00\x00"))
	}
	b.answer = ""
	b.mux.ServeHTTP(httptest.NewRecorder(), request)
	if b.answer == "" {
		return http.StatusForbidden, ""
	}
	return http.StatusOK, b.answer
}
