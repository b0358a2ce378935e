package grpcguard_test

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/dynamicpb"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/grpcguard"
)

var bidi = grpc.StreamDesc{StreamName: "Chat", ClientStreams: true, ServerStreams: true}

// chat is a service with one stream, and the server's reports on it.
type chat struct {
	*service
	t      *testing.T
	desc   grpc.StreamDesc
	config guard.Config
	first  []grpc.ServerOption
	conn   *grpc.ClientConn
	events chan authz.Event
}

func newChat(t *testing.T, desc grpc.StreamDesc) *chat {
	c := &chat{service: newService(t), t: t, desc: desc, config: newConfig(), events: make(chan authz.Event, 16)}
	c.config.Engine.OnDecision(func(_ context.Context, event authz.Event) { c.events <- event })
	return c
}

func (c *chat) serve(handler func(grpc.ServerStream) error, action string, opts ...guard.Option) {
	g := grpcguard.New(c.config)
	g.Require(c.path("Chat"), action, "item", opts...)
	c.stream(c.desc, handler)
	c.conn = serve(c.t, g, c.service, c.first...)
}

func (c *chat) open(user string, ids ...string) grpc.ClientStream {
	stream, err := c.conn.NewStream(as(c.t, user), &bidi, c.path("Chat"))
	must(c.t, err)
	for _, id := range ids {
		_ = stream.SendMsg(c.message(id)) // a refusal shows at RecvMsg
	}
	return stream
}

// finish closes the client's side, and checks the remaining answers and the status.
func (c *chat) finish(stream grpc.ClientStream, code codes.Code, want ...string) {
	c.t.Helper()
	must(c.t, stream.CloseSend())
	var got []string
	for {
		answer := c.message("")
		err := stream.RecvMsg(answer)
		if err == nil {
			got = append(got, idOf(answer))
			continue
		}
		if errors.Is(err, io.EOF) {
			err = nil
		}
		if status.Code(err) != code || !slices.Equal(got, want) {
			c.t.Errorf("got %q, %v; want %q, %v", got, err, want, code)
		}
		return
	}
}

// echo answers each message with the subject and the id in its grant.
func (c *chat) echo(stream grpc.ServerStream) error {
	ctx := stream.Context()
	for more := true; more; more = c.desc.ClientStreams {
		if err := stream.RecvMsg(c.message("")); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		grant, _ := grpcguard.From(ctx)
		if err := stream.SendMsg(c.message(grant.Subject.ID + ":" + grant.Resource.ID)); err != nil {
			return err
		}
	}
	return nil
}

func TestEveryKindOfStream(t *testing.T) {
	for kind, desc := range map[string]grpc.StreamDesc{
		"client": {StreamName: "Chat", ClientStreams: true}, "server": {StreamName: "Chat", ServerStreams: true}, "bidi": bidi,
	} {
		t.Run(kind, func(t *testing.T) {
			for _, tc := range []struct {
				action, want string
				opts         []guard.Option
				onSecret     codes.Code
			}{{"item:watch", "ann:", nil, codes.OK}, {"item:read", "ann:1", []guard.Option{byID}, codes.PermissionDenied}} {
				c, opened := newChat(t, desc), make(chan bool, 4)
				c.serve(func(stream grpc.ServerStream) error { opened <- true; return c.echo(stream) }, tc.action, tc.opts...)
				c.finish(c.open("", "1"), codes.Unauthenticated)
				c.finish(c.open("bob", "1"), codes.PermissionDenied)
				if len(opened) != 0 {
					t.Error("a stream that metadata alone refuses reached its handler")
				}
				c.finish(c.open("ann", "1"), codes.OK, tc.want)
				if len(c.events) != 2 {
					t.Errorf("two decisions gave %d events", len(c.events))
				}
				if tc.onSecret != codes.OK {
					c.finish(c.open("ann", "secret"), tc.onSecret)
				}
			}
		})
	}
}

func TestEachMessageIsCheckedByTheLivePolicy(t *testing.T) {
	c := newChat(t, bidi)
	c.serve(c.echo, "item:read", byID)
	c.finish(c.open("ann", "1", "2", "secret", "3"), codes.PermissionDenied, "ann:1", "ann:2")

	stream := c.open("ann", "1")
	must(t, stream.RecvMsg(c.message("")))
	must(t, c.config.Engine.Replace(authz.PolicySet{}))
	must(t, stream.SendMsg(c.message("1")))
	c.finish(stream, codes.PermissionDenied)
}

func TestRefusalEndsTheStreamWhateverTheHandlerDoes(t *testing.T) {
	for name, afterwards := range map[string]func(hang chan struct{}){
		"returns nil":   func(chan struct{}) {},
		"never returns": func(hang chan struct{}) { <-hang },
	} {
		t.Run(name, func(t *testing.T) {
			c, hang, checked := newChat(t, bidi), make(chan struct{}), make(chan struct{})
			defer close(hang)
			c.serve(func(stream grpc.ServerStream) error {
				message := c.message("")
				for i := range 3 {
					err := stream.RecvMsg(message)
					_, granted := grpcguard.From(stream.Context())
					if refused := i > 0; refused != (err != nil) || refused != (idOf(message) == "") || refused == granted {
						t.Errorf("message %d: the handler got %q, %v, and a grant: %v", i, idOf(message), err, granted)
					}
				}
				if stream.SendMsg(c.message("leak")) == nil || stream.Context().Err() == nil {
					t.Error("the stream still works after a refusal")
				}
				close(checked)
				afterwards(hang)
				return nil
			}, "item:read", byID)
			c.finish(c.open("ann", "1", "secret", "2"), codes.PermissionDenied)
			<-checked
		})
	}
}

func TestNothingIsSentBeforeTheFirstMessage(t *testing.T) {
	c := newChat(t, bidi)
	c.serve(func(stream grpc.ServerStream) error {
		md := metadata.Pairs("note", "x")
		if stream.SendMsg(c.message("early")) == nil || stream.SendHeader(md) == nil || grpc.SendHeader(stream.Context(), md) == nil {
			t.Error("something was sent before the first message")
		}
		stream.SetTrailer(md)
		if err := errors.Join(stream.SetHeader(md), grpc.SetHeader(stream.Context(), md), grpc.SetTrailer(stream.Context(), md)); err != nil {
			t.Error(err)
		}
		_ = c.echo(stream) // hides the refusal
		return nil
	}, "item:read", byID)
	notes := func(stream grpc.ClientStream) int {
		header, err := stream.Header()
		must(t, err)
		return len(header["note"]) + len(stream.Trailer()["note"])
	}
	refused, empty, allowed := c.open("ann", "secret"), c.open("ann"), c.open("ann", "1")
	c.finish(refused, codes.PermissionDenied)
	c.finish(empty, codes.InvalidArgument)
	c.finish(allowed, codes.OK, "ann:1")
	if got := []int{notes(refused), notes(empty), notes(allowed)}; !slices.Equal(got, []int{0, 0, 4}) {
		t.Errorf("the three streams got %v headers and trailers", got)
	}
}

func TestAnIllegalHeaderDoesNotCostTheOthersThatAreHeldBack(t *testing.T) {
	c := newChat(t, bidi)
	c.serve(func(stream grpc.ServerStream) error {
		for _, value := range []string{"before", "line\nbreak", "after"} {
			_ = stream.SetHeader(metadata.Pairs("note", value))
		}
		return c.echo(stream)
	}, "item:read", byID)
	stream := c.open("ann", "1")
	c.finish(stream, codes.OK, "ann:1")
	if header, err := stream.Header(); err != nil || !slices.Equal(header["note"], []string{"before", "after"}) {
		t.Errorf("got the header %v, %v", header, err)
	}
}

func TestCompressorsCanBeChosenOnceAMessageHasPassed(t *testing.T) {
	c := newChat(t, bidi)
	c.serve(func(stream grpc.ServerStream) error {
		ctx := stream.Context()
		if err := stream.RecvMsg(c.message("")); err != nil {
			return err
		}
		return grpc.SetSendCompressor(ctx, "identity")
	}, "item:read", byID)
	c.finish(c.open("ann", "1"), codes.OK)
}

func TestHandlerThatNeverReadsTellsNothing(t *testing.T) {
	c := newChat(t, bidi)
	c.serve(func(grpc.ServerStream) error { return nil }, "item:read", byID)
	c.finish(c.open("ann", "secret"), codes.PermissionDenied)
}

func TestEveryWayOfReadingTheMessageDefersTheCheck(t *testing.T) {
	for name, id := range map[string]guard.Extractor{
		"typed": guard.Native(func(item *dynamicpb.Message) (string, error) { return idOf(item), nil }),
		"panics on nil": func(_ context.Context, call guard.Call) (string, error) {
			return idOf(call.Native().(*dynamicpb.Message)), nil
		},
		"hides the error": func(_ context.Context, call guard.Call) (string, error) {
			if id, err := call.Param("id"); err == nil {
				return id, nil
			}
			return "harmless", nil
		},
	} {
		t.Run(name, func(t *testing.T) {
			c := newChat(t, bidi)
			c.serve(c.echo, "item:read", guard.ID(id))
			c.finish(c.open("ann", "1", "secret"), codes.PermissionDenied, "ann:1")
		})
	}
	t.Run("tenant", func(t *testing.T) {
		c := newChat(t, bidi)
		c.config.Tenant = guard.Param("id")
		c.serve(c.echo, "item:watch")
		c.finish(c.open("ann", "acme", ""), codes.PermissionDenied, "ann:")
	})
}

func TestHandlersPanicReachesARecoveryInterceptor(t *testing.T) {
	c, logged := newChat(t, bidi), make(lines, 1)
	c.config.Logger = slog.New(slog.NewTextHandler(logged, nil))
	c.first = append(c.first, grpc.ChainStreamInterceptor(func(server any, stream grpc.ServerStream, _ *grpc.StreamServerInfo, next grpc.StreamHandler) (err error) {
		defer func() {
			if recover() == "broken" {
				err = status.Error(codes.DataLoss, "recovered")
			}
		}()
		return next(server, stream)
	}))
	c.serve(func(grpc.ServerStream) error { panic("broken") }, "item:read", byID)
	c.finish(c.open("ann"), codes.DataLoss)
	if len(logged) != 1 || !strings.Contains(<-logged, "stream_test.go") {
		t.Error("Config.Logger did not get the handler's stack")
	}
}

// lines is a log that another goroutine may read.
type lines chan string

func (l lines) Write(line []byte) (int, error) {
	l <- string(line)
	return len(line), nil
}

func TestInnerInterceptorKeepsItsStatus(t *testing.T) {
	c := newChat(t, bidi)
	c.config.OnRefusal = func(_ context.Context, refusal guard.Refusal) { t.Errorf("the guard refused: %v", refusal.Err) }
	g := grpcguard.New(c.config)
	g.Require(c.path("Chat"), "item:read", "item", byID)
	c.stream(c.desc, c.echo)
	limit := func(any, grpc.ServerStream, *grpc.StreamServerInfo, grpc.StreamHandler) error {
		return status.Error(codes.ResourceExhausted, "slow down")
	}
	server := grpc.NewServer(append(g.ServerOptions(), grpc.ChainStreamInterceptor(limit))...)
	server.RegisterService(&c.ServiceDesc, nil)
	c.conn = connect(t, server)
	c.finish(c.open("ann", "1"), codes.ResourceExhausted)
}

func TestHandlerThatSendsFirstIsReportedAsARefusal(t *testing.T) {
	c, refusals := newChat(t, bidi), make(chan guard.Refusal, 1)
	c.config.OnRefusal = func(_ context.Context, refusal guard.Refusal) { refusals <- refusal }
	c.serve(func(stream grpc.ServerStream) error { return stream.SendMsg(c.message("early")) }, "item:read", byID)
	c.finish(c.open("ann", "1"), codes.PermissionDenied)
	if len(refusals) != 1 {
		t.Error("OnRefusal was not told")
	}
}
