package pgstore_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/usher-authz/usher/contrib/pgstore"
	"github.com/usher-authz/usher/core/authz"
)

func openStore() *pgstore.Store {
	store, err := pgstore.Open(os.Getenv("USHER_STORE"), pgstore.Options{})
	if err != nil {
		log.Fatal(err)
	}
	return store
}

// Once every replica knows schema version 2, one call adds its tables.
func ExampleStore_Upgrade() {
	store := openStore()
	defer store.Close()
	fmt.Println(store.Upgrade(context.Background()))
}

// The web team maintains project 7, and ann is in it.
func ExampleStore_SetGroup() {
	ctx, store := context.Background(), openStore()
	defer store.Close()

	project := authz.ResourceRef{Type: "project", ID: "7"}
	err := errors.Join(
		store.SetGroup(ctx, pgstore.Group{ID: "web", Tenant: "acme"}),
		store.AddMembers(ctx, "web", "ann"),
		store.GrantOn(ctx, project, pgstore.Assignment{Group: "web", Role: "maintainer", Tenant: "acme"}),
	)
	fmt.Println(err)
}

// A project's page lists who has a role on it, and why.
func ExampleStore_Holders() {
	ctx, store := context.Background(), openStore()
	defer store.Close()

	place := pgstore.Place{Tenant: "acme", Resources: []authz.ResourceRef{{Type: "project", ID: "7"}}}
	holders, err := store.Holders(ctx, place, pgstore.HolderQuery{OnResourcesOnly: true})
	if err != nil {
		fmt.Println(err)
		return
	}
	for _, holder := range holders {
		for _, a := range holder.OnResources {
			fmt.Printf("%s holds %v through %q\n", holder.ID, a, a.Group)
		}
	}
}

// A tenant narrows the role "manager", which the stored policy offers as a base.
func ExampleStore_SetCustomRole() {
	ctx, store := context.Background(), openStore()
	defer store.Close()

	auditor := authz.CustomRole{Tenant: "acme", Name: "custom:auditor", Base: "manager", Actions: []string{"invoice:read"}}
	err := store.SetCustomRole(ctx, auditor)
	if err == nil {
		err = store.Grant(ctx, pgstore.Assignment{Subject: "cy", Role: auditor.Name, Tenant: "acme"})
	}
	fmt.Println(err)
}

// When a project is deleted, its grants go with it.
func ExampleStore_RevokeAll() {
	ctx, store := context.Background(), openStore()
	defer store.Close()

	deleted := pgstore.Place{Tenant: "acme", Resources: []authz.ResourceRef{{Type: "project", ID: "7"}}}
	fmt.Println(store.RevokeAll(ctx, deleted))
}
