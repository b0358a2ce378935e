// Package authz decides whether a subject may take an action on a resource.
//
//	engine, err := authz.New(authz.Rules(
//		authz.Allow("invoice:approve").To("manager").On("invoice").
//			When(cond.Neq("resource.ownerId", cond.Ref("subject.id"))),
//	))
//	...
//	decision := engine.Check(ctx, authz.Request{
//		Subject:  authz.Subject{ID: "u1", Roles: []authz.Role{{Name: "manager", Tenant: "acme"}}},
//		Action:   "invoice:approve",
//		Resource: authz.Resource{Type: "invoice", Tenant: "acme", Attrs: invoice},
//	})
//
// # Deciding and asking
//
// [Engine.Check], [Engine.Enforce], [Engine.CheckAny], [Engine.CheckAll] and
// [Engine.Filter] decide, and each tells the [Engine.OnDecision] hooks once; so
// does [Engine.Precheck] when it refuses. [Engine.Explain], [Engine.Permitted],
// [Engine.Fields], [Engine.CouldAllow], [Engine.Access] and [Engine.CheckRoleChange]
// only ask, and tell no hook.
//
// # Failing closed
//
// A condition that reads a missing key, compares unlike kinds, or calls Go code
// that fails or panics, is neither true nor false. A failed allow rule does not
// match, and a failed deny rule does. A request is therefore allowed only if it
// would be allowed however the failed conditions had come out.
//
// # Cost
//
// A policy is compiled into an immutable index behind an atomic pointer. A check
// takes no lock and allocates nothing. No decision is cached, so a change holds
// from the next check.
//
// A check tries the rules that may apply to it, and no others. Rules that differ
// only in their condition are tried one by one. A rule with long lists of actions,
// resources and tenants at once may be tried for every request with one of its actions.
//
// These are indexed, so their length hardly matters:
//
//   - a rule's resources
//   - a literal list of strings after "in"
//   - an "or" whose members all test one path against literal text, with ==, "in",
//     "starts with" or "matches"
//
// In such an "or", a pattern is indexed from its ^ up to the first part that may
// match a slash, such as .* or /?. A pattern with no ^, or one that ignores letter
// case, is tried on every check.
package authz
