package mcpguard

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/modelcontextprotocol/go-sdk/mcp"
	"github.com/yosida95/uritemplate/v3"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// Verify returns a [*guard.VerifyError] that names every tool, resource and prompt of server
// that is not declared or not safe to serve, and every declared one that server lacks, or
// nil. Call it after the last one is added.
//
// A server has no method that lists them, so Verify connects to it in memory. Middleware
// that runs before the guard's sees that first message, and must let it pass. Verify cannot
// see which methods of your own a server has.
func (g *Guard) Verify(server *mcp.Server) error { return g.routeTable(server).Err() }

// Routes lists the features of server, with what each requires.
func (g *Guard) Routes(server *mcp.Server) []guard.Route { return g.routeTable(server).Routes() }

func (g *Guard) routeTable(server *mcp.Server) *adapter.Table {
	table := new(adapter.Table)
	served, err := g.surveyOf(server)
	if err != nil {
		table.Report(guard.Unguarded, "", "", err.Error())
		return table
	}
	declared := g.table.all()
	for feature := range served {
		if !declared[feature].exists {
			table.Add("", feature.String())
		}
	}
	for feature, declaration := range declared {
		hasParam, isServed := served[Feature{kind: feature.kind, name: feature.name}]
		if !isServed && feature.kind != kindMethod {
			table.Report(guard.Unreachable, "", feature.String(), "it is declared, and the server has no such "+string(feature.kind))
			continue
		}
		gates := declaration.gates
		if declaration.isPublic() {
			gates = []*guard.Gate{g.door}
		}
		var stops []adapter.Stop
		for _, gate := range gates {
			stops = append(stops, adapter.Stop{Gate: gate, HasParam: hasParam})
		}
		table.Add("", feature.String(), stops...)
	}
	return table
}

// inventory holds each feature of a server, with a test of whether it has a parameter.
type inventory map[Feature]func(param string) bool

// survey is how Verify asks the middleware what its server has. It travels in the context
// of a connection, where no client can put one.
type survey struct {
	once   sync.Once
	served inventory
	err    error
}

// surveyKey names a table, so that only that Guard's middleware answers.
type surveyKey struct{ table *table }

var (
	errNoMiddleware = errors.New("no message reaches the guard; call server.AddReceivingMiddleware(g.Middleware())")
	errSurveyed     = errors.New("mcpguard: this connection is only for Verify")
)

func (g *Guard) surveyOf(server *mcp.Server) (inventory, error) {
	s := new(survey)
	ctx := context.Background()
	serverEnd, clientEnd := mcp.NewInMemoryTransports()
	serverSession, err := server.Connect(context.WithValue(ctx, surveyKey{g.table}, s), serverEnd, nil)
	if err != nil {
		return nil, fmt.Errorf("connecting to the server in memory: %w", err)
	}
	// The middleware refuses the connection once it has taken the survey.
	client := mcp.NewClient(&mcp.Implementation{Name: "mcpguard-verify"}, nil)
	clientSession, err := client.Connect(ctx, clientEnd, nil)
	if err == nil {
		_ = clientSession.Close() // nothing was sent that could be lost
	}
	_ = serverSession.Close()
	s.once.Do(func() { s.err = errNoMiddleware })
	return s.served, s.err
}

// take notes what the server of m has, and returns the error that answers m.
func (s *survey) take(ctx context.Context, m *message) error {
	s.once.Do(func() {
		s.served = inventory{}
		s.err = errors.Join(
			tools.addTo(ctx, m, s.served, toolHasArgument),
			prompts.addTo(ctx, m, s.served, promptHasArgument),
			resources.addTo(ctx, m, s.served, func(*mcp.Resource, string) bool { return false }),
			templates.addTo(ctx, m, s.served, templateHasVariable),
		)
	})
	return errSurveyed
}

func (l list[T]) addTo(ctx context.Context, m *message, served inventory, has func(item T, param string) bool) error {
	items, err := l.all(ctx, m)
	for _, item := range items {
		served[l.feature(item)] = func(param string) bool { return has(item, param) }
	}
	return err
}

func toolHasArgument(tool *mcp.Tool, path string) bool {
	schema, err := inputSchemaOf(tool)
	if err != nil {
		return false
	}
	for key := range strings.SplitSeq(path, ".") {
		property := schema.Properties[key]
		if property == nil {
			// In a schema that is made of others, there is no telling.
			return schema.Ref != "" || len(schema.AllOf)+len(schema.AnyOf)+len(schema.OneOf) > 0
		}
		schema = property
	}
	return true
}

func promptHasArgument(prompt *mcp.Prompt, name string) bool {
	return slices.ContainsFunc(prompt.Arguments, func(argument *mcp.PromptArgument) bool {
		return argument != nil && argument.Name == name
	})
}

func templateHasVariable(pattern *mcp.ResourceTemplate, name string) bool {
	template, err := uritemplate.New(pattern.URITemplate)
	return err == nil && slices.Contains(template.Varnames(), name)
}
