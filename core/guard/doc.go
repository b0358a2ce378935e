// Package guard is the one enforcement pipeline behind ginguard, fiberguard,
// echoguard, httpguard and grpcguard. Write a [Config] once, give it to any of
// them, and describe each route with options:
//
//	g := httpguard.New(guard.Config{Engine: engine, Subject: authenticate, Tenant: guard.Header("X-Tenant-ID")})
//	mux.Handle("POST /invoices/{id}/approve",
//		g.Require("invoice:approve", "invoice", guard.ID(guard.Param("id")), guard.Load(loadInvoice))(approve))
//
// A request goes through these steps, and stops at the first that refuses it:
// subject, tenant, id, environment, early refusal, load, related objects,
// decision. A refused request never reaches its handler, and [Config.OnRefusal]
// learns why. The handler of any other finds its [Grant] with [From].
//
// A route may have several guards. Each one authenticates and decides, and all use the
// same version of the policy. The engine's hooks get one event from each guard whose
// request the policy decides, also for an early refusal, a list, or another tenant's
// resource. They get none for a write that is refused for its fields.
//
// An HTTP adapter's RequirePath guards a whole router by method and path.
//
// [Create] and [Update] judge what a request would write, and [Grant.Check] answers a
// handler's further questions.
//
// [Pipeline], [Gate], [Pass], [Source] and the types in their signatures are for
// those who write an adapter; see package adapter.
package guard
