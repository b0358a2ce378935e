package pgstore_test

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/usher-authz/usher/contrib/pgstore"
	"github.com/usher-authz/usher/contrib/pgstore/internal/pgtest"
	"github.com/usher-authz/usher/core/authz"
)

func billingWith(actions ...string) authz.CustomRole {
	role := billing
	role.Actions = actions
	return role
}

func (r replica) defines(tenant string, count int) func() error {
	return func() error {
		if roles := r.engine.CustomRoles(tenant); len(roles) != count {
			return fmt.Errorf("%s has the custom roles %+v, want %d", tenant, roles, count)
		}
		return nil
	}
}

func TestTheLifeOfACustomRole(t *testing.T) {
	t.Parallel()
	store, url := newTracker(t)
	ctx := t.Context()
	elsewhere := billing
	elsewhere.Tenant = "globex"
	mustAll(t,
		store.SetCustomRole(ctx, billing), store.SetCustomRole(ctx, elsewhere),
		store.SetGroup(ctx, acmeGroup("web")), store.AddMembers(ctx, "web", "ann"),
		store.Grant(ctx, inAcme("ann", billing.Name)), store.GrantOn(ctx, project7, inAcme("ann", billing.Name)),
		store.Grant(ctx, forGroup("web", billing.Name)), store.GrantOn(ctx, project7, forGroup("web", billing.Name)),
		store.Grant(ctx, pgstore.Assignment{Subject: "ann", Role: billing.Name, Tenant: "globex"}),
	)
	r := readyReplica(t, url, listenOnly)
	mustAll(t, r.defines("acme", 1)(), r.decides("ann", "invoice:pay", true)(), r.decides("ann", "report:read", false)())

	pgtest.Must(t, store.SetCustomRole(ctx, billingWith("report:read")))
	pgtest.Eventually(t, r.decides("ann", "invoice:pay", false))
	pgtest.Must(t, r.decides("ann", "report:read", true)())

	pgtest.Must(t, store.DeleteCustomRole(ctx, "acme", billing.Name))
	pgtest.Eventually(t, r.defines("acme", 0))
	mustAll(t, has(r, "ann", "custom:billing@globex in:web")(), r.defines("globex", 1)())
}

func TestADefinitionIsCheckedAgainstTheStoredPolicy(t *testing.T) {
	t.Parallel()
	url := pgtest.Database(t)
	store, ctx := open(t, url), t.Context()
	pgtest.Must(t, store.Upgrade(ctx))
	wantError(t, store.SetCustomRole(ctx, billing), pgstore.ErrEmpty, "no policy has been pushed")
	pushText(t, store, trackerPolicy+`  - {effect: deny, actions: ["invoice:pay"], when: onlyTheReplicasHaveThis()}`)
	for want, role := range map[string]authz.CustomRole{
		"not offered as a base": {Tenant: "acme", Name: "custom:x", Base: "maintainer"},
		"does not give":         billingWith("issue:close"),
		`must be "custom:"`:     {Tenant: "acme", Name: "admin", Base: "admin"},
		"tenant":                {Name: "custom:x", Base: "admin"},
	} {
		err := store.SetCustomRole(ctx, role)
		wantError(t, err, nil, want)
		if !errors.As(err, new(*authz.InvalidError)) {
			t.Errorf("%v is no InvalidError", err)
		}
	}
	pgtest.Must(t, store.SetCustomRole(ctx, billing))
}

func TestAnUndefinedCustomRoleIsNotGranted(t *testing.T) {
	t.Parallel()
	store, _ := newFirstVersion(t)
	ctx := t.Context()
	pgtest.Must(t, store.Grant(ctx, inAcme("old", billing.Name))) // an ordinary name, where no base is offered
	pushText(t, store, trackerPolicy)
	wantError(t, store.Grant(ctx, inAcme("ann", billing.Name)), pgstore.ErrSchemaVersion, "usher store upgrade")
	mustAll(t, store.Upgrade(ctx), store.SetCustomRole(ctx, billing))
	wantError(t, store.GrantOn(ctx, project7, inAcme("ann", "custom:biling")), nil, `"acme" has no custom role "custom:biling"`)
	wantError(t, store.Grant(ctx, pgstore.Assignment{Subject: "ann", Role: billing.Name, Tenant: "globex"}), nil, "define it first")
	wantError(t, store.Grant(ctx, pgstore.Assignment{Subject: "ann", Role: billing.Name, Everywhere: true}), nil, "only in the tenant")
}

func TestNoGrantOutlivesItsDefinition(t *testing.T) {
	t.Parallel()
	store, url := newTracker(t)
	ctx := t.Context()
	grant := func(w writes) error { return w.Grant(ctx, inAcme("ann", billing.Name)) }
	remove := func(w writes) error { return w.DeleteCustomRole(ctx, "acme", billing.Name) }
	race := func(first, second func(writes) error) error {
		pgtest.Must(t, store.SetCustomRole(ctx, billing))
		done := make(chan error, 1)
		pgtest.Must(t, pgx.BeginFunc(ctx, pgtest.Connect(t, url), func(tx pgx.Tx) error {
			err := first(store.InTx(tx))
			go func() { done <- second(store) }()
			awaitLockWaiter(t, url)
			return err
		}))
		return <-done
	}
	pgtest.Must(t, race(grant, remove))
	wantError(t, race(remove, grant), nil, "define it first")
	pgtest.Must(t, has(store, "ann", "")())
}

func TestAPushThatWithdrawsABaseWarns(t *testing.T) {
	t.Parallel()
	_, url := newTracker(t)
	ctx := t.Context()
	var log strings.Builder
	store, err := pgstore.Open(url, pgstore.Options{Logger: slog.New(slog.NewTextHandler(&log, nil))})
	pgtest.Must(t, err)
	defer store.Close()
	mustAll(t, store.SetCustomRole(ctx, billing), store.Grant(ctx, inAcme("ann", billing.Name)))
	pushText(t, store, trackerPolicy)
	if log.Len() != 0 {
		t.Errorf("a push that keeps the base logged %s", &log)
	}

	pushText(t, store, strings.Replace(trackerPolicy, "customizable: true", "", 1))
	if !strings.Contains(log.String(), "revision=4 base=admin custom_roles=1 first_tenant=acme") {
		t.Errorf("the log is %q", &log)
	}
	wantError(t, store.SetCustomRole(ctx, billing), nil, "not offered")
	r := readyReplica(t, url, syncOnly)
	mustAll(t, r.defines("acme", 1)(), r.decides("ann", "invoice:pay", false)())
	pgtest.Must(t, errorOf(store.Rollback(ctx, 3, byAnn)))
	r.sync(t)
	pgtest.Must(t, r.decides("ann", "invoice:pay", true)())
}

// Bob never held the role while it could pay.
func TestANewHolderNeverGetsAnOlderDefinition(t *testing.T) {
	t.Parallel()
	store, url := newTracker(t)
	ctx := t.Context()
	pgtest.Must(t, store.SetCustomRole(ctx, billing))
	r := readyReplica(t, url, syncOnly)
	mustAll(t, store.SetCustomRole(ctx, billingWith("invoice:read")), store.Grant(ctx, inAcme("bob", billing.Name)))
	mustAll(t, r.decides("bob", "invoice:pay", false)(), r.decides("bob", "invoice:read", true)())
}

func TestAReplicasOwnWritesTakeEffectAtOnce(t *testing.T) {
	t.Parallel()
	store, _ := newTracker(t)
	ctx := t.Context()
	pgtest.Must(t, store.SetSubject(ctx, pgstore.Profile{ID: "ann"}))
	r := follow(t, store, syncOnly)
	r.sync(t)
	ann := func(want string) error { return has(r, "ann", want)() }
	mustAll(t, ann(""),
		store.SetGroup(ctx, acmeGroup("web")), store.AddMembers(ctx, "web", "ann"), ann("in:web"),
		store.GrantOn(ctx, project7, forGroup("web", "a")), ann("a@acme/project:7 in:web"),
		errorOf(store.RevokeAll(ctx, pgstore.Place{Tenant: "acme", Resources: []authz.ResourceRef{project7}})), ann("in:web"),
		store.SetCustomRole(ctx, billing), store.Grant(ctx, forGroup("web", billing.Name)), r.decides("ann", "invoice:pay", true)(),
		store.SetCustomRole(ctx, billingWith("invoice:read")), r.decides("ann", "invoice:pay", false)(),
		store.DeleteCustomRole(ctx, "acme", billing.Name), ann("in:web"),
		store.DeleteGroup(ctx, "web"), ann(""),
	)
}

func TestCustomRolesInPlainSQL(t *testing.T) {
	t.Parallel()
	store, url := newTracker(t)
	ctx := t.Context()
	mustAll(t, store.SetCustomRole(ctx, billing), store.Grant(ctx, inAcme("ann", billing.Name)))
	r := readyReplica(t, url, listenOnly)

	// The engine keeps a role that the store lacks only if that tenant is not loaded again.
	marker := authz.CustomRole{Tenant: "untouched", Name: "custom:marker", Base: "admin"}
	pgtest.Must(t, r.engine.SetCustomRoles(marker.Tenant, []authz.CustomRole{marker}))
	pgtest.Exec(t, url, `UPDATE usher.custom_roles SET actions = '{invoice:*, NULL}';
		INSERT INTO usher.custom_roles VALUES ('acme', 'custom:sound', 'withdrawn', '{}'), (' ', 'custom:x', 'admin', '{}')`)
	pgtest.Eventually(t, r.decides("ann", "invoice:pay", false))
	r.sync(t)
	mustAll(t, r.defines("acme", 1)(), r.defines(marker.Tenant, 1)())

	pgtest.Exec(t, url, `INSERT INTO usher.custom_roles SELECT 't' || i, 'custom:x', 'admin', '{}' FROM generate_series(1, 1500) i`)
	pgtest.Eventually(t, r.defines("t999", 1))
	mustAll(t, r.defines("t1", 1)(), r.defines("t1500", 1)())
	pgtest.Exec(t, url, `TRUNCATE usher.custom_roles`)
	pgtest.Eventually(t, r.defines("acme", 0))
}

func TestAReplicaIsNotReadyWithoutItsCustomRoles(t *testing.T) {
	t.Parallel()
	store, url := newTracker(t)
	ctx := t.Context()
	pgtest.Must(t, store.SetCustomRole(ctx, billing))
	tx, err := pgtest.Connect(t, url).Begin(ctx)
	pgtest.Must(t, err)
	pgtest.Must(t, errorOf(tx.Exec(ctx, "LOCK usher.custom_roles")))
	r := follow(t, open(t, url), listenOnly)
	awaitLockWaiter(t, url)
	wantError(t, r.Ready(), pgstore.ErrNotReady, "")
	pgtest.Must(t, tx.Rollback(ctx))
	pgtest.Eventually(t, r.Ready)
	pgtest.Must(t, r.defines("acme", 1)())
}
