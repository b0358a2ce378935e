package grpcguard_test

import (
	"context"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/encoding/prototext"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/grpcguard"
)

// upload opens a stream as ann, and sends messages that are written in the text format.
func (c *chat) upload(messages ...string) grpc.ClientStream {
	stream := c.open("ann")
	for _, text := range messages {
		message := c.message("")
		must(c.t, prototext.Unmarshal([]byte(text), message))
		_ = stream.SendMsg(message) // a refusal shows at RecvMsg
	}
	return stream
}

func TestIDInTheFirstMessageOnly(t *testing.T) {
	const chunk = `tags: "data"`
	for field, names := range map[string]struct{ one, other string }{
		"id":            {`id: "1"`, `id: "2"`},
		"serial_number": {`serial_number: 1`, `serial_number: 2`},
		"parent.id":     {`parent { id: "1" }`, `parent { id: "2" }`},
	} {
		t.Run(field, func(t *testing.T) {
			c := newChat(t, bidi)
			c.serve(c.echo, "item:read", guard.ID(guard.Param(field)), guard.FirstMessage())
			c.finish(c.upload(names.one, chunk, names.one, chunk), codes.OK, "ann:1", "ann:1", "ann:1", "ann:1")
			if len(c.events) != 1 {
				t.Errorf("one upload gave %d events", len(c.events))
			}
			c.finish(c.upload(names.one, chunk, names.other, chunk), codes.InvalidArgument, "ann:1", "ann:1")
		})
	}
}

func TestTheFirstMessageIsCheckedInFull(t *testing.T) {
	c := newChat(t, bidi)
	c.serve(c.echo, "item:read", byID, guard.FirstMessage())
	c.finish(c.open("ann", "secret", ""), codes.PermissionDenied)
	c.finish(c.open("ann", "", "1"), codes.InvalidArgument)
	c.finish(c.open("ann"), codes.InvalidArgument)
}

func TestAChunkCannotChangeTheTenant(t *testing.T) {
	c := newChat(t, bidi)
	c.config.Tenant = guard.Param("parent.id")
	c.serve(c.echo, "item:read", byID, guard.FirstMessage())
	c.finish(c.upload(`id: "1" parent { id: "acme" }`, ``, `parent { id: "globex" }`), codes.InvalidArgument, "ann:1", "ann:1")
}

func TestAChunkRepeatsTheIDAsTheClientSpelledIt(t *testing.T) {
	c := newChat(t, bidi)
	c.serve(c.echo, "item:read", byID, guard.FirstMessage(), guard.LoadWithID(func(_ context.Context, ref guard.Ref) (authz.Resource, error) {
		return authz.Resource{ID: strings.ToLower(ref.ID)}, nil
	}))
	c.finish(c.open("ann", "ABC", "ABC", ""), codes.OK, "ann:abc", "ann:abc", "ann:abc")
}

func TestAnotherGuardStillChecksEachMessageByTheLivePolicy(t *testing.T) {
	c := newChat(t, bidi)
	g := grpcguard.New(c.config)
	g.Require(c.path("Chat"), "item:read", "item", byID, guard.FirstMessage())
	g.Require(c.path("Chat"), "item:watch", "item")
	c.stream(c.desc, c.echo)
	c.conn = serve(t, g, c.service)

	stream := c.open("ann", "1")
	must(t, stream.RecvMsg(c.message("")))
	must(t, c.config.Engine.Replace(authz.Rules(authz.Allow("item:read").To("viewer"), authz.Deny("item:watch"))))
	must(t, stream.SendMsg(c.message("")))
	c.finish(stream, codes.PermissionDenied)
}
