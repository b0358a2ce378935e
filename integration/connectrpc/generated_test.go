package connectrpc

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/types/known/fieldmaskpb"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/integration/connectrpc/itemspb"
	"github.com/usher-authz/usher/integration/connectrpc/itemspb/itemspbsimple"
)

// caller calls the service. Each method returns the ids of the answers, and then any code.
type caller struct {
	itemspbsimple.ItemsClient
	ctx     context.Context
	isHTTP2 bool
}

func (c caller) as(user string) caller {
	ctx, info := connect.NewClientContext(c.ctx)
	info.RequestHeader().Set("X-User", user)
	c.ctx = ctx
	return c
}

func outcome(err error, ids ...string) string {
	if err != nil {
		ids = append(ids, connect.CodeOf(err).String())
	}
	return strings.TrimSpace(strings.Join(ids, " "))
}

func (c caller) get(ids ...string) string {
	answer, err := c.Get(c.ctx, &item{Id: ids[0]})
	return outcome(err, answer.GetId())
}

func (c caller) watch(ids ...string) string {
	stream := must(c.Watch(c.ctx, &item{Id: ids[0]}))
	defer func() { _ = stream.Close() }()
	var got []string
	for stream.Receive() {
		got = append(got, stream.Msg().GetId())
	}
	return outcome(stream.Err(), got...)
}

func (c caller) upload(ids ...string) string {
	stream := must(c.Upload(c.ctx))
	for _, id := range ids {
		_ = stream.Send(&item{Id: id}) // a refusal shows at the end
	}
	answer, err := stream.CloseAndReceive()
	return outcome(err, answer.GetId())
}

func (c caller) chat(ids ...string) string {
	stream := must(c.Chat(c.ctx))
	defer func() { _ = stream.CloseResponse() }()
	for _, id := range ids {
		_ = stream.Send(&item{Id: id}) // a refusal shows at Receive
	}
	_ = stream.CloseRequest()
	var got []string
	for {
		answer, err := stream.Receive()
		if err != nil {
			return outcome(unlessEOF(err), got...)
		}
		got = append(got, answer.GetId())
	}
}

// kinds returns a call of each kind that the version of HTTP can carry.
func (c caller) kinds() map[string]func(ids ...string) string {
	kinds := map[string]func(...string) string{"unary": c.get, "server stream": c.watch, "client stream": c.upload}
	if c.isHTTP2 {
		kinds["bidi stream"] = c.chat
	}
	return kinds
}

// inEveryWay runs test on both generated forms, over each protocol.
func inEveryWay(t *testing.T, action string, opts []guard.Option, test func(*testing.T, caller)) {
	ways := map[string]struct {
		option  connect.ClientOption
		isHTTP2 bool
	}{
		"Connect":              {connect.WithClientOptions(), true},
		"Connect GET":          {connect.WithHTTPGet(), true},
		"Connect JSON, HTTP 1": {connect.WithProtoJSON(), false},
		"gRPC":                 {connect.WithGRPC(), true},
		"gRPC-Web":             {connect.WithGRPCWeb(), true},
		"gRPC-Web, HTTP 1":     {connect.WithGRPCWeb(), false},
	}
	for form, build := range forms {
		server := serve(t, build, action, opts...)
		for name, way := range ways {
			t.Run(form+"/"+name, func(t *testing.T) {
				transport := &http.Transport{Protocols: new(http.Protocols)}
				transport.Protocols.SetHTTP1(!way.isHTTP2)
				transport.Protocols.SetUnencryptedHTTP2(way.isHTTP2)
				t.Cleanup(transport.CloseIdleConnections)
				client := itemspbsimple.NewItemsClient(&http.Client{Transport: transport}, server.URL, way.option)
				test(t, caller{ItemsClient: client, ctx: t.Context(), isHTTP2: way.isHTTP2})
			})
		}
	}
}

func check(t *testing.T, what, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %q, want %q", what, got, want)
	}
}

func TestGuardsThatReadTheMessage(t *testing.T) {
	inEveryWay(t, "item:read", []guard.Option{byID}, func(t *testing.T, c caller) {
		for _, tc := range []struct{ user, id, want string }{
			{"ann", "1", "ann:1"},
			{"ann", "secret", "permission_denied"},
			{"ann", "", "invalid_argument"},
			{"bob", "1", "permission_denied"},
			{"", "1", "unauthenticated"},
		} {
			for kind, call := range c.as(tc.user).kinds() {
				check(t, fmt.Sprint(kind, tc), call(tc.id), tc.want)
			}
		}
		check(t, "a later message", c.as("ann").upload("1", "secret", "2"), "permission_denied")
		check(t, "no message", c.as("ann").upload(), "invalid_argument")
		if c.isHTTP2 {
			check(t, "a later message", c.as("ann").chat("1", "2", "secret", "3"), "ann:1 ann:2 permission_denied")
		}
	})
}

func TestGuardsThatReadOnlyHeaders(t *testing.T) {
	inEveryWay(t, "item:list", nil, func(t *testing.T, c caller) {
		for user, want := range map[string]string{"ann": "ann:", "bob": "permission_denied", "": "unauthenticated"} {
			for kind, call := range c.as(user).kinds() {
				check(t, kind+" as "+user, call("secret"), want)
			}
		}
	})
}

func TestUploadThatNamesItsItemOnce(t *testing.T) {
	inEveryWay(t, "item:read", []guard.Option{byID, guard.FirstMessage()}, func(t *testing.T, c caller) {
		check(t, "chunks", c.as("ann").upload("1", "", ""), "ann:1")
		check(t, "another id", c.as("ann").upload("1", "", "2"), "invalid_argument")
	})
}

func TestUpdateWithAFieldMask(t *testing.T) {
	inEveryWay(t, "item:list", nil, func(t *testing.T, c caller) {
		update := func(sent *item, mask ...string) string {
			answer, err := c.Update(c.as("ann").ctx, &itemspb.UpdateRequest{Item: sent, UpdateMask: &fieldmaskpb.FieldMask{Paths: mask}})
			return outcome(err, answer.GetId())
		}
		check(t, "a field outside the mask", update(&item{Id: "1", Paid: true}, "title"), "ann:1")
		check(t, "a field that the mask clears", update(&item{Id: "1"}, "paid"), "permission_denied")
		check(t, "a field with no mask", update(&item{Id: "1", Paid: true}), "permission_denied")
	})
}
