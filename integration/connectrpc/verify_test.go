package connectrpc

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"connectrpc.com/connect"
	"connectrpc.com/grpchealth"

	"github.com/usher-authz/usher/contrib/connectguard"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/integration/connectrpc/itemspb"
	"github.com/usher-authz/usher/integration/connectrpc/itemspb/itemspbconnect"
)

const withoutOptions = "its handler was built without ServerOptions"

func wantProblems(t *testing.T, err error, count int, text string) {
	t.Helper()
	if strings.Count(fmt.Sprint(err), text) != count || strings.Count(fmt.Sprint(err), "\n") != count {
		t.Errorf("got %v; want %d problems that say %q", err, count, text)
	}
}

func TestVerifyFindsAServiceThatItWasNeverToldOf(t *testing.T) {
	for _, build := range forms {
		g, mux := connectguard.New(newConfig()), http.NewServeMux()
		mux.Handle(build())
		wantProblems(t, g.Verify(mux), 5, withoutOptions)
	}
}

func TestVerifyFindsAProcedureThatIsLeftOutOfTheOptions(t *testing.T) {
	g, mux := connectguard.New(newConfig()), http.NewServeMux()
	declare(g, "item:list")
	mux.Handle(forms["default"](connect.WithConditionalHandlerOptions(func(spec connect.Spec) []connect.HandlerOption {
		if spec.StreamType == connect.StreamTypeBidi {
			return nil
		}
		return g.ServerOptions()
	})))
	wantProblems(t, g.Verify(mux), 1, "/shop.Items/Chat: "+withoutOptions)
}

func TestVerifyChecksFieldsAgainstTheSchema(t *testing.T) {
	g, mux := connectguard.New(newConfig()), http.NewServeMux()
	declare(g, "item:read", guard.ID(guard.Param("name")))
	mux.Handle(forms["simple"](g.ServerOptions()...))
	wantProblems(t, g.Verify(mux), len(readers), `shop.Item has no field "name"`)
}

func TestVerifyFindsTheFieldsOfAHandWrittenHandler(t *testing.T) {
	schema := itemspb.File_items_proto.Services().Get(0).Methods().ByName("Get")
	for procedure, option := range map[string]connect.HandlerOption{
		"/shop.Renamed/Get":              connect.WithSchema(schema),
		itemspbconnect.ItemsGetProcedure: connect.WithHandlerOptions(),
	} {
		g, mux := connectguard.New(newConfig()), http.NewServeMux()
		g.Require(procedure, "item:read", "item", guard.ID(guard.Param("paid")))
		mux.Handle(procedure, connect.NewUnaryHandlerSimple(procedure, simpleItems{}.Get, option, connect.WithHandlerOptions(g.ServerOptions()...)))
		wantProblems(t, g.Verify(mux), 1, "shop.Item.paid is of type bool")
	}
}

func TestVerifyWithConnectsHealthService(t *testing.T) {
	for name, hasOptions := range map[string]bool{"with the options": true, "without them": false} {
		t.Run(name, func(t *testing.T) {
			g, mux := connectguard.New(newConfig()), http.NewServeMux()
			var options []connect.HandlerOption
			if hasOptions {
				options = g.ServerOptions()
			}
			mux.Handle(grpchealth.NewHandler(grpchealth.NewStaticChecker(), options...))
			err := g.Verify(mux)
			if !strings.Contains(fmt.Sprint(err), "/grpc.health.v1.Health/Check") {
				t.Errorf("undeclared: got %v", err)
			}
			g.PublicHealth()
			g.PublicReflection()
			if err := g.Verify(mux); err != nil {
				t.Error(err)
			}
		})
	}
}
