package main

import (
	"context"
	"log"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/policyfile"
)

func config() guard.Config {
	set, err := policyfile.Load("policy.yaml")
	if err != nil {
		log.Fatal(err)
	}
	engine, err := authz.New(set)
	if err != nil {
		log.Fatal(err)
	}
	return guard.Config{Engine: engine, Subject: authenticate, Tenant: guard.Header("X-Tenant-ID")}
}

// authenticate takes demo tokens. In a real service use contrib/jwtauth, or your sessions.
func authenticate(_ context.Context, call guard.Call) (authz.Subject, error) {
	token, err := call.Header("Authorization")
	return map[string]authz.Subject{ // a subject with no ID gets 401
		"Bearer demo-ann": {ID: "ann", Roles: []authz.Role{{Name: "manager", Tenant: "acme"}}},
		"Bearer demo-bo":  {ID: "bo", Roles: []authz.Role{{Name: "manager", Tenant: "acme"}}},
	}[token], err
}

func loadInvoice(_ context.Context, ref guard.Ref) (authz.Resource, error) {
	if ref.ID != "1" {
		return authz.Resource{}, guard.ErrNotFound
	}
	return authz.Resource{Tenant: "acme", Attrs: authz.Attrs{"ownerId": "bo", "amount": 500}}, nil
}
