package connectguard_test

import (
	"bytes"
	"context"
	"errors"
	"log"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"connectrpc.com/connect"
	"google.golang.org/genproto/googleapis/rpc/context/attribute_context"
	"google.golang.org/genproto/googleapis/rpc/errdetails"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
)

// item is a generated message that has a string field id. Generated services are tested
// in integration/connectrpc.
type item = attribute_context.AttributeContext_Request

// ok stands for a call with no error.
const ok connect.Code = 0

const service = "/test.Items/"

var byID = guard.ID(guard.Param("id"))

// newConfig lets ann read any item but "secret". It believes the header X-User, which only a test may.
func newConfig() guard.Config {
	engine, err := authz.New(authz.Rules(
		authz.Allow("item:read").To("viewer").When(cond.Neq("resource.id", "secret")),
		authz.Allow("item:watch").To("viewer"),
	))
	if err != nil {
		panic(err)
	}
	roles := map[string][]authz.Role{"ann": {{Name: "viewer"}}}
	subject := func(_ context.Context, call guard.Call) (authz.Subject, error) {
		user, err := call.Header("x-user")
		return authz.Subject{ID: user, Roles: roles[user]}, err
	}
	return guard.Config{Engine: engine, Logger: slog.New(slog.DiscardHandler), Subject: subject}
}

// protocols are the ways in which a client can stream.
var protocols = map[string]connect.ClientOption{
	"Connect":  connect.WithClientOptions(),
	"gRPC":     connect.WithGRPC(),
	"gRPC-Web": connect.WithGRPCWeb(),
}

func onEveryProtocol(t *testing.T, test func(t *testing.T, protocol connect.ClientOption)) {
	for name, protocol := range protocols {
		t.Run(name, func(t *testing.T) { test(t, protocol) })
	}
}

var (
	noSideEffects = connect.WithIdempotency(connect.IdempotencyNoSideEffects)
	byGET         = connect.WithClientOptions(connect.WithHTTPGet(), noSideEffects)
)

// server is a mux that is served on loopback, in HTTP/2.
type server struct {
	*http.ServeMux
	url  string
	http *http.Client
}

func newServer(t *testing.T) *server {
	mux := http.NewServeMux()
	s := serve(t, mux)
	s.ServeMux = mux
	return s
}

func serve(t *testing.T, handler http.Handler) *server {
	var versions http.Protocols
	versions.SetUnencryptedHTTP2(true)
	listening := httptest.NewUnstartedServer(handler)
	listening.Config.Protocols = &versions
	listening.Config.ErrorLog = log.New(failOnLog{t}, "", 0)
	listening.Start()
	transport := &http.Transport{Protocols: &versions}
	t.Cleanup(func() {
		transport.CloseIdleConnections()
		listening.CloseClientConnections()
		listening.Close()
	})
	return &server{url: listening.URL, http: &http.Client{Transport: transport}}
}

// failOnLog fails a test in which net/http complains, as it does of a panic or an illegal trailer.
type failOnLog struct{ t *testing.T }

func (f failOnLog) Write(line []byte) (int, error) {
	if bytes.Contains(line, []byte("panic")) || bytes.Contains(line, []byte("trailer")) {
		f.t.Errorf("the server logged: %s", line)
	}
	return len(line), nil
}

// unary mounts a method that takes GET too.
func (s *server) unary(method string, handle func(context.Context, *item) (*item, error), opts ...connect.HandlerOption) {
	s.Handle(service+method, connect.NewUnaryHandlerSimple(service+method, handle, append(opts, noSideEffects)...))
}

func (s *server) client(method string, opts ...connect.ClientOption) *connect.Client[item, item] {
	return connect.NewClient[item, item](s.http, s.url+service+method, opts...)
}

// granted answers with the subject and the id in the call's grant.
func granted(ctx context.Context, _ *item) (*item, error) {
	grant, _ := guard.From(ctx)
	return &item{Id: grant.Subject.ID + ":" + grant.Resource.ID}, nil
}

func as[T any](user string, message *T) *connect.Request[T] {
	request := connect.NewRequest(message)
	request.Header().Set("X-User", user)
	return request
}

func codeOf(err error) connect.Code {
	if err == nil {
		return ok
	}
	return connect.CodeOf(err)
}

func wantCode(t *testing.T, what string, err error, want connect.Code) {
	t.Helper()
	if codeOf(err) != want {
		t.Errorf("%s: got %v, want %v", what, err, want)
	}
}

func replyOf(err error) guardtest.Reply {
	var failure *connect.Error
	if !errors.As(err, &failure) {
		return guardtest.Reply{Status: "no Connect error"}
	}
	reply := guardtest.Reply{Body: failure.Message()}
	for word := range strings.SplitSeq(failure.Code().String(), "_") {
		reply.Status += strings.ToUpper(word[:1]) + word[1:]
	}
	for _, detail := range failure.Details() {
		value, _ := detail.Value() // one that cannot be read is no ErrorInfo
		info, isInfo := value.(*errdetails.ErrorInfo)
		if isInfo && info.GetDomain() == "usher" {
			reply.Code = guard.Code(info.GetReason())
			reply.Action = info.GetMetadata()["action"]
			reply.Detail = info.GetMetadata()["detail"]
			reply.Challenge = info.GetMetadata()["challenge"]
			reply.Fields = info.GetMetadata()["fields"]
		}
	}
	return reply
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
