package randpolicy

import (
	"context"
	"errors"
	"log/slog"
	"math"
	"slices"
	"time"

	"github.com/usher-authz/usher/core/authz"
)

func (s Source) bag(key string) authz.Attrs {
	switch {
	case s.chance(8):
		return authz.Attrs{}
	case s.chance(3):
		return authz.Attrs{key: one[any](s, nil, nil, 0, 1.2, 3, "ab", "", math.NaN(), authz.Attrs{"z": 1}, authz.Attrs{"z": nil}, noon.Add(time.Minute),
			"2026-01-01T13:00:00+01:00", "10.0.0.0/8", "1h", int64(1<<53+1), []any{}, []any{1, 2}, []any{"a", "b"}, []any{"a", 1, nil},
			[]any{1}, []any{authz.Attrs{"z": 1}, authz.Attrs{}}, []any{authz.Attrs{"z": "a"}})}
	case s.chance(2):
		return authz.Attrs{key: 1 + s.IntN(2)}
	default:
		return authz.Attrs{key: one(s, scalars...)}
	}
}

// Request returns a request, with missing, null and ill-kinded values among its own. Its
// subject has only roles across tenants.
func (s Source) Request() authz.Request {
	req := authz.Request{
		Action:  one(s, "doc:read", "doc:read", "doc:read", "doc:edit", "doc:zap", "file:read", "doc.list", "doc:a:x", "b:a:x", "doc:", "doc::x", "a"),
		Subject: authz.Subject{ID: one(s, "", "1", "a"), Attrs: s.bag("y")},
		Resource: authz.Resource{
			Type: one(s, "doc", "doc", "doc", "doc.page", "doc.page.x", "doc.note", "file", "file.page", "doc.", "a", ""), ID: one(s, "", "1", "2"),
		},
		Tenant: one(s, "", "t1", "t2", "1"), Related: s.bag("rel"), Env: authz.Attrs{"now": noon, "f": s.IntN(3), "g": s.IntN(3), "m": s.IntN(3), "n": s.IntN(3)},
	}
	if !s.chance(10) {
		req.Resource.Attrs = s.bag("x")
	}
	if s.chance(2) {
		req.Resource.Tenant = req.Tenant
	}
	for _, role := range append([]string{"d", "stranger"}, roles...) {
		if s.chance(3) {
			req.Subject.Roles = append(req.Subject.Roles, authz.Role{Name: role, Tenant: one(s, "", "", "t1")})
		}
	}
	return req
}

// Engine returns an engine for a set from a Source. The request says what its Go conditions give.
func Engine(set authz.PolicySet) *authz.Engine {
	opts := []authz.Option{authz.WithLogger(slog.New(slog.DiscardHandler))}
	for _, name := range set.Funcs() {
		opts = append(opts, authz.WithFunc(name, func(_ context.Context, req authz.Request) (bool, error) {
			if result := req.Env.(authz.Attrs)[name]; result != 2 {
				return result == 1, nil
			}
			return false, errors.New("unavailable")
		}))
	}
	engine, err := authz.New(set, opts...)
	if err != nil {
		panic(err)
	}
	if err := engine.ReplaceCustomRoles(CustomRoles); err != nil {
		panic(err)
	}
	return engine
}

// Assigned returns the names of the roles that count in the request's tenant.
func Assigned(req authz.Request) (names []string) {
	for _, role := range req.Subject.Roles {
		if role.Tenant == "" || role.Tenant == req.Tenant {
			names = append(names, role.Name)
		}
	}
	return names
}

// CustomRoles are defined in every [Engine], whether or not its policy offers their bases.
var CustomRoles = []authz.CustomRole{
	{Tenant: "t1", Name: "custom:x", Base: "a", Actions: []string{"doc:read"}},
	{Tenant: "t1", Name: "custom:y", Base: "c", Actions: []string{"doc:*", "*:*:x"}},
}

// AnyRequest is [Source.Request], where the subject may also have roles on resources,
// custom roles and a delegation.
func (s Source) AnyRequest() authz.Request {
	req := s.Request()
	if s.chance(3) {
		return req
	}
	attrs, isLoaded := req.Resource.Attrs.(authz.Attrs)
	if isLoaded && !s.chance(5) {
		attrs["in"] = one[any](s, "1", 1, 2, nil, []any{2, 1}, true)
	}
	if s.chance(2) {
		req.Subject.Roles = nil
	}
	if s.chance(3) {
		req.Tenant, req.Resource.Tenant = "t1", ""
		name := one(s, "custom:x", "custom:x", "custom:y", "custom:y", "custom:undefined")
		req.Subject.Roles = append(req.Subject.Roles, authz.Role{Name: name, Tenant: "t1"})
	}
	var held []authz.ResourceRole
	for range s.IntN(3) {
		role := authz.ResourceRole{Name: one(s, roles...), Resource: s.resourceRef()}
		if s.chance(5) {
			role.Name, role.Tenant = one(s, CustomRoles...).Name, "t1"
		}
		held = append(held, role)
	}
	req.Subject.ResourceRoles, _ = authz.NewResourceRoles(held...) // they are well formed
	if s.chance(4) {
		req.Subject.Delegation = s.delegation()
	}
	return req
}

func (s Source) resourceRef() authz.ResourceRef {
	return authz.ResourceRef{Type: one(s, "doc", "doc", "file"), ID: one(s, "1", "1", "2")}
}

func (s Source) delegation() *authz.Delegation {
	d := &authz.Delegation{AnyTenant: true, Scopes: s.maybe(2, "s", "t", "doc:read", "doc:*"), Actor: one(s, "", "1", "a", "z")}
	if s.chance(3) {
		d.Resources = []authz.ResourceRef{s.resourceRef()}
	}
	d.AnyScope, d.AnyResource = d.Scopes == nil, d.Resources == nil
	return d
}

// HeldOtherwise returns the roles that may bear on the request, besides those of [Assigned].
func HeldOtherwise(req authz.Request) []string {
	var names []string
	for role := range req.Subject.ResourceRoles.All() {
		names = append(names, role.Name)
	}
	for _, custom := range CustomRoles {
		if slices.Contains(names, custom.Name) || slices.Contains(Assigned(req), custom.Name) {
			names = append(names, custom.Base)
		}
	}
	return names
}
