package guard

import "context"

// originKey finds an Origin in a context, or the Pass that has one.
type originKey struct{}

// Origin tells hooks where a decision or a refusal comes from.
type Origin struct {
	// Method is the request's HTTP method. It is empty on gRPC, Connect and MCP.
	Method string
	// Pattern is the route as it was registered, the full name of a declared gRPC or
	// Connect method, or a declared MCP feature. It is never the client's text, so it is
	// fit to label a metric.
	Pattern string
	// RequestID comes from [Config.RequestID], and by default from the client.
	RequestID string
	// ByPath says that the guard is RequirePath, so that the action and the resource type
	// are the client's text.
	ByPath bool
}

// Route returns the method and the pattern, as in "GET /invoices/:id".
func (o Origin) Route() string { return routeName(o.Method, o.Pattern) }

// OriginFrom returns the origin of the request that ctx belongs to. It works in
// callbacks, engine hooks, [Config.OnRefusal] and handlers.
func OriginFrom(ctx context.Context) (Origin, bool) {
	switch found := ctx.Value(originKey{}).(type) {
	case *Pass:
		return Origin{Method: found.description.Method, Pattern: found.description.Pattern, RequestID: found.requestID, ByPath: found.gate != nil && found.gate.byPath}, true
	case Origin:
		return found, true
	default:
		return Origin{}, false
	}
}

// WithOrigin sets what [OriginFrom] returns, for code that calls the engine itself.
// It gives no grant. A malformed RequestID is dropped, as a guard would drop it.
func WithOrigin(ctx context.Context, origin Origin) context.Context {
	if nameFault(origin.RequestID) != "" {
		origin.RequestID = ""
	}
	return context.WithValue(ctx, originKey{}, origin)
}
