package connectguard_test

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"runtime"
	"slices"
	"strings"
	"testing"

	"connectrpc.com/connect"

	"github.com/usher-authz/usher/contrib/connectguard"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

const chatProcedure = service + "Chat"

type (
	bidi       = connect.BidiStream[item, item]
	clientBidi = connect.BidiStreamForClient[item, item]
)

// chat is a server with one stream, and a client of it.
type chat struct {
	*server
	t        *testing.T
	protocol connect.ClientOption
	config   guard.Config
	first    []connect.HandlerOption
}

func onEveryChat(t *testing.T, test func(t *testing.T, c *chat)) {
	onEveryProtocol(t, func(t *testing.T, protocol connect.ClientOption) {
		test(t, &chat{server: newServer(t), t: t, protocol: protocol, config: newConfig()})
	})
}

// serve guards the stream by the id in its messages.
func (c *chat) serve(handler func(context.Context, *bidi) error, opts ...guard.Option) {
	g := connectguard.New(c.config)
	g.With(byID).Require(chatProcedure, "item:read", "item", opts...)
	c.Handle(chatProcedure, connect.NewBidiStreamHandler(chatProcedure, handler, append(c.first, g.ServerOptions()...)...))
}

func (c *chat) open(user string, ids ...string) *clientBidi {
	stream := c.client("Chat", c.protocol).CallBidiStream(c.t.Context())
	stream.RequestHeader().Set("X-User", user)
	for _, id := range ids {
		_ = stream.Send(&item{Id: id}) // a refusal shows at Receive
	}
	return stream
}

// finish closes the client's side, and checks the remaining answers and the code.
func (c *chat) finish(stream *clientBidi, code connect.Code, want ...string) {
	c.t.Helper()
	must(c.t, stream.CloseRequest())
	var got []string
	answer, err := stream.Receive()
	for err == nil {
		got = append(got, answer.GetId())
		answer, err = stream.Receive()
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	if codeOf(err) != code || !slices.Equal(got, want) {
		c.t.Errorf("got %q, %v; want %q, %v", got, err, want, code)
	}
	_ = stream.CloseResponse() // all of it has been read
}

// echo answers each message with the subject and the id in its grant.
func echo(ctx context.Context, stream *bidi) error {
	for {
		message, err := stream.Receive()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		answer, _ := granted(ctx, message)
		if err := stream.Send(answer); err != nil {
			return err
		}
	}
}

func TestStreamIsRefusedByItsHeadersBeforeItsHandlerStarts(t *testing.T) {
	onEveryChat(t, func(t *testing.T, c *chat) {
		c.serve(func(context.Context, *bidi) error {
			t.Error("the handler ran")
			return nil
		})
		c.finish(c.open("", "1"), connect.CodeUnauthenticated)
		c.finish(c.open("bob", "1"), connect.CodePermissionDenied)
	})
}

func TestEachMessageMustPassEachGuard(t *testing.T) {
	onEveryChat(t, func(_ *testing.T, c *chat) {
		g := connectguard.New(c.config)
		g.Require(chatProcedure, "item:watch", "item", byID)
		g.Require(chatProcedure, "item:read", "item", byID)
		c.Handle(chatProcedure, connect.NewBidiStreamHandler(chatProcedure, echo, g.ServerOptions()...))
		c.finish(c.open("ann", "secret"), connect.CodePermissionDenied)
		c.finish(c.open("ann", "1", "secret"), connect.CodePermissionDenied, "ann:1")
	})
}

func TestPublicStream(t *testing.T) {
	onEveryChat(t, func(_ *testing.T, c *chat) {
		g := connectguard.New(c.config)
		g.Public(chatProcedure)
		c.Handle(chatProcedure, connect.NewBidiStreamHandler(chatProcedure, echo, g.ServerOptions()...))
		c.finish(c.open("", "1"), ok, ":")
	})
}

// checkLivePolicy checks that a stream ends once the policy has stopped allowing it.
func (c *chat) checkLivePolicy() {
	stream := c.open("ann", "1")
	_, err := stream.Receive()
	must(c.t, err)
	must(c.t, c.config.Engine.Replace(authz.PolicySet{}))
	must(c.t, stream.Send(&item{Id: "1"}))
	c.finish(stream, connect.CodePermissionDenied)
}

func TestEachMessageIsCheckedByTheLivePolicy(t *testing.T) {
	onEveryChat(t, func(_ *testing.T, c *chat) {
		c.serve(echo)
		c.finish(c.open("ann", "1", "2", "secret", "3"), connect.CodePermissionDenied, "ann:1", "ann:2")
		c.checkLivePolicy()
	})
}

// httpSource is the source of a plain net/http guard.
type httpSource struct{ adapter.HTTP }

func (*httpSource) Param(string) (guard.PathValue, error) { return guard.PathValue{}, nil }
func (s *httpSource) Native() any                         { return s.Request() }

func TestAnHTTPGuardInFrontDoesNotPinThePolicyOfMessages(t *testing.T) {
	onEveryChat(t, func(t *testing.T, c *chat) {
		c.serve(echo)
		mux := c.ServeMux
		gate := guard.NewPipeline(c.config).RequireAny([]string{"item:watch"}, "item")
		c.server = serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			source := new(httpSource)
			passed := source.Check(gate, source, w, r, "/")
			if passed != nil {
				mux.ServeHTTP(w, passed)
			}
		}))
		c.checkLivePolicy()
	})
}

func TestIDInTheFirstMessageOnly(t *testing.T) {
	onEveryChat(t, func(_ *testing.T, c *chat) {
		c.serve(echo, guard.FirstMessage())
		c.finish(c.open("ann", "1", "", "1"), ok, "ann:1", "ann:1", "ann:1")
		c.finish(c.open("ann", "1", "", "2"), connect.CodeInvalidArgument, "ann:1", "ann:1")
		c.finish(c.open("ann", "secret", ""), connect.CodePermissionDenied)
	})
}

func TestRefusalEndsTheStreamThoughTheHandlerRunsOn(t *testing.T) {
	onEveryChat(t, func(t *testing.T, c *chat) {
		ended, checked := make(chan struct{}), make(chan struct{})
		c.serve(func(ctx context.Context, stream *bidi) error {
			defer close(checked)
			header := stream.ResponseHeader()
			for i := range 3 {
				message := new(item)
				err := stream.Conn().Receive(message)
				_, hasGrant := connectguard.From(ctx)
				refused := i > 0
				if refused != (err != nil) || refused != (message.GetId() == "") || refused == hasGrant {
					t.Errorf("message %d: the handler got %q, %v, and a grant: %v", i, message.GetId(), err, hasGrant)
				}
			}
			// The race detector reports these if they touch the response that Connect is ending.
			header.Set("Note", "late")
			stream.ResponseTrailer().Set("Note", "late")
			<-ended
			if stream.Send(&item{Id: "leak"}) == nil || ctx.Err() == nil {
				t.Error("the stream still works after a refusal")
			}
			return nil
		})
		c.finish(c.open("ann", "1", "secret", "2"), connect.CodePermissionDenied)
		close(ended)
		<-checked
	})
}

func TestRefusalWhileAnotherGoroutineSends(t *testing.T) {
	onEveryChat(t, func(t *testing.T, c *chat) {
		stopped := make(chan error)
		c.serve(func(_ context.Context, stream *bidi) error {
			_, err := stream.Receive()
			go func() {
				var err error
				for err == nil {
					err = stream.Send(&item{Id: "tick"})
				}
				stopped <- err
			}()
			for err == nil {
				_, err = stream.Receive()
			}
			return nil
		})
		stream := c.open("ann", "1")
		_, err := stream.Receive()
		must(t, err)
		must(t, stream.Send(&item{Id: "secret"}))
		for err == nil {
			_, err = stream.Receive()
		}
		wantCode(t, "the client", err, connect.CodePermissionDenied)
		wantCode(t, "the sender", <-stopped, connect.CodePermissionDenied)
	})
}

// Interceptors often add to an error's metadata, and one that comes after the guard does so
// while Connect sends the refusal.
func TestHandlerCannotChangeTheRefusalThatIsSent(t *testing.T) {
	onEveryChat(t, func(t *testing.T, c *chat) {
		changed := make(chan struct{})
		c.first = append(c.first, connect.WithInterceptors(waitFor{changed: changed}))
		c.serve(func(_ context.Context, stream *bidi) error {
			defer close(changed)
			_, received := stream.Receive()
			for _, err := range []error{received, stream.Send(new(item))} {
				if failure, ok := errors.AsType[*connect.Error](err); ok {
					failure.Meta().Set("Note", "late")
				}
				wantCode(t, "the handler", err, connect.CodePermissionDenied)
			}
			return received
		})
		stream := c.open("ann", "secret")
		c.finish(stream, connect.CodePermissionDenied)
		if stream.ResponseHeader().Get("Note") != "" || stream.ResponseTrailer().Get("Note") != "" {
			t.Error("the client got what the handler added after the refusal")
		}
	})
}

// waitFor is an interceptor that holds a stream's result back until changed is closed.
type waitFor struct {
	connect.Interceptor
	changed chan struct{}
}

func (w waitFor) WrapStreamingHandler(next connect.StreamingHandlerFunc) connect.StreamingHandlerFunc {
	return func(ctx context.Context, conn connect.StreamingHandlerConn) error {
		err := next(ctx, conn)
		<-w.changed
		return err
	}
}

func TestRefusalNeverLooksLikeTheEndOfAnUpload(t *testing.T) {
	onEveryChat(t, func(t *testing.T, c *chat) {
		c.config.Respond = func(_ context.Context, _ guard.Call, response *guard.Response) {
			response.RPCError = connect.NewError(connect.CodeUnavailable, response.Refusal.Err)
		}
		lostConnection := func(context.Context, guard.Ref) (authz.Resource, error) { return authz.Resource{}, io.EOF }
		g := connectguard.New(c.config)
		g.Require(chatProcedure, "item:read", "item", byID, guard.Load(lostConnection))
		seen := make(chan error, 1)
		upload := func(_ context.Context, stream *connect.ClientStream[item]) (*item, error) {
			stream.Receive()
			seen <- stream.Err()
			return new(item), nil
		}
		c.Handle(chatProcedure, connect.NewClientStreamHandlerSimple(chatProcedure, upload, g.ServerOptions()...))
		stream := c.client("Chat", c.protocol).CallClientStream(t.Context())
		stream.RequestHeader().Set("X-User", "ann")
		_ = stream.Send(&item{Id: "1"}) // a refusal shows at CloseAndReceive
		_, err := stream.CloseAndReceive()
		wantCode(t, "the client", err, connect.CodeUnavailable)
		wantCode(t, "the handler", <-seen, connect.CodeUnavailable)
	})
}

func TestNothingIsSentBeforeTheFirstMessage(t *testing.T) {
	onEveryChat(t, func(t *testing.T, c *chat) {
		c.serve(func(ctx context.Context, stream *bidi) error {
			info, _ := connect.CallInfoForHandlerContext(ctx)
			for _, header := range []http.Header{stream.ResponseHeader(), stream.ResponseTrailer(), info.ResponseHeader(), info.ResponseTrailer()} {
				header.Add("Note", "x")
			}
			if stream.Send(&item{Id: "early"}) == nil || stream.Send(nil) == nil {
				t.Error("something was sent before the first message")
			}
			_ = echo(ctx, stream) // hides the refusal
			return nil
		})
		notes := func(code connect.Code, stream *clientBidi, want ...string) int {
			c.finish(stream, code, want...)
			return len(stream.ResponseHeader()["Note"]) + len(stream.ResponseTrailer()["Note"])
		}
		got := []int{
			notes(connect.CodePermissionDenied, c.open("ann", "secret")),
			notes(connect.CodeInvalidArgument, c.open("ann")),
			notes(ok, c.open("ann", "1"), "ann:1"),
		}
		if !slices.Equal(got, []int{0, 0, 4}) {
			t.Errorf("the three streams got %v headers and trailers", got)
		}
	})
}

func TestHeaderOfAStreamThatSendsNoMessage(t *testing.T) {
	onEveryChat(t, func(t *testing.T, c *chat) {
		c.serve(func(_ context.Context, stream *bidi) error {
			_, err := stream.Receive()
			stream.ResponseHeader().Set("Note", "x")
			return err
		})
		stream := c.open("ann", "1")
		c.finish(stream, ok)
		if stream.ResponseHeader().Get("Note") != "x" {
			t.Errorf("got the header %v", stream.ResponseHeader())
		}
	})
}

func TestHandlerThatEndsBeforeItReceives(t *testing.T) {
	for name, tc := range map[string]struct {
		handle func(*bidi) error
		want   connect.Code
	}{
		"success":     {func(*bidi) error { return nil }, connect.CodePermissionDenied},
		"code zero":   {func(*bidi) error { return connect.NewError(ok, nil) }, connect.CodePermissionDenied},
		"sends first": {func(stream *bidi) error { return stream.Send(new(item)) }, connect.CodePermissionDenied},
		"own error":   {func(*bidi) error { return connect.NewError(connect.CodeResourceExhausted, nil) }, connect.CodeResourceExhausted},
		"Goexit":      {func(*bidi) error { runtime.Goexit(); return nil }, connect.CodeInternal},
	} {
		t.Run(name, func(t *testing.T) {
			onEveryChat(t, func(t *testing.T, c *chat) {
				refusals := make(chan guard.Refusal, 2)
				c.config.OnRefusal = func(_ context.Context, refusal guard.Refusal) { refusals <- refusal }
				c.serve(func(_ context.Context, stream *bidi) error { return tc.handle(stream) })
				c.finish(c.open("ann", "1"), tc.want)
				if (len(refusals) == 1) != (tc.want == connect.CodePermissionDenied) {
					t.Errorf("OnRefusal was told %d times", len(refusals))
				}
			})
		})
	}
}

func TestHalfDecodedMessageIsNotSeen(t *testing.T) {
	onEveryChat(t, func(t *testing.T, c *chat) {
		seen := make(chan string, 1)
		c.serve(func(_ context.Context, stream *bidi) error {
			message := new(item)
			_ = stream.Conn().Receive(message) // a careless handler
			seen <- message.GetId()
			return nil
		})
		malformed := &item{Id: "secret"}
		malformed.ProtoReflect().SetUnknown([]byte{0xff})
		stream := c.open("ann")
		must(t, stream.Send(malformed))
		c.finish(stream, connect.CodeInvalidArgument)
		id := <-seen
		if id != "" {
			t.Errorf("the handler saw the unchecked id %q", id)
		}
	})
}

func TestHandlersPanicReachesWithRecover(t *testing.T) {
	onEveryChat(t, func(t *testing.T, c *chat) {
		logged := make(lines, 1)
		c.config.Logger = slog.New(slog.NewTextHandler(logged, nil))
		c.first = append(c.first, connect.WithRecover(func(context.Context, connect.Spec, http.Header, any) error {
			return connect.NewError(connect.CodeDataLoss, nil)
		}))
		c.serve(func(context.Context, *bidi) error { panic("broken") })
		c.finish(c.open("ann"), connect.CodeDataLoss)
		if len(logged) != 1 || !strings.Contains(<-logged, "stream_test.go") {
			t.Error("Config.Logger did not get the handler's stack")
		}
	})
}

// lines is a log that another goroutine may read.
type lines chan string

func (l lines) Write(line []byte) (int, error) {
	l <- string(line)
	return len(line), nil
}
