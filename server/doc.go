// Package server lets services in any language, and gateways, ask an
// [authz.Engine] over HTTP. Its [Handler] speaks OpenID AuthZEN 1.0 and
// Sentinel's wire format, explains decisions, lists permitted actions, makes
// list filters, and can serve a playground.
//
// The server trusts what its callers say about subjects and resources, so it
// must know its callers. Without [Config.Authenticate] it answers only programs
// on its own machine.
//
// Decisions reach the engine's hooks, which is where an audit log goes. TLS, and
// time-outs for headers and idle connections, are the [net/http.Server]'s.
//
// # Memory
//
// The handler estimates the memory for each request before it does the work. Requests of
// more than a few kilobytes share two budgets, which grow with [Config.MaxBodyBytes]:
//
//   - 88 MiB for decoding, deciding and encoding. A request waits up to 1 s for room.
//   - 48 MiB for bodies that are arriving, and replies that are leaving. Nothing waits here.
//
// A request that gets no room is answered with 503 and Retry-After. If only its reply did not
// fit, its decisions have already reached the hooks. The largest requests may not use the
// last quarter of a budget, so that common batches still pass.
//
// A filter grows with the rules for its action, and with the subject's lists, resource roles
// and tenants. Name a tenant to keep it small. Its SQL is estimated separately. There, comparing
// a key of a JSON column counts as 80 kB, and comparing two such keys as 3 MB. An estimate
// above 128 MiB gets 422. That limit grows with MaxBodyBytes too.
//
// The policy, the data and the connections are not counted. Set GOMEMLIMIT if your process has a cap.
package server
