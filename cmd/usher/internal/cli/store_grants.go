package cli

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/contrib/pgstore"
	"github.com/usher-authz/usher/core/authz"
)

// placeFlags say where a role is held.
type placeFlags struct {
	tenant     string
	everywhere bool
	resources  []string
}

func (f *placeFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.tenant, "tenant", "", "the role is held in this `TENANT`")
	cmd.Flags().BoolVar(&f.everywhere, "everywhere", false, "the role is held in every tenant")
	cmd.Flags().StringArrayVar(&f.resources, "on", nil, "the role is held on this resource, written `TYPE/ID`")
}

func (f *placeFlags) hasOneTenant(cmd *cobra.Command) bool {
	if f.everywhere {
		return !cmd.Flags().Changed("tenant")
	}
	return f.tenant != ""
}

func (f *placeFlags) place(cmd *cobra.Command) (pgstore.Place, error) {
	if !f.hasOneTenant(cmd) {
		return pgstore.Place{}, errors.New("say where the role is held, with either --tenant TENANT or --everywhere")
	}
	place := pgstore.Place{Tenant: f.tenant, Everywhere: f.everywhere}
	for _, text := range f.resources {
		resource, ok := parseResource(text)
		if !ok {
			return pgstore.Place{}, fmt.Errorf("--on %q: write a type and an id, as in project/7", text)
		}
		place.Resources = append(place.Resources, resource)
	}
	return place, nil
}

// grantFlags say, with two arguments, which grant a command is about.
type grantFlags struct {
	placeFlags
	group bool
}

func (f *grantFlags) register(cmd *cobra.Command) {
	f.placeFlags.register(cmd)
	cmd.Flags().BoolVar(&f.group, "group", false, "SUBJECT is the id of a group")
}

// namedGrant is an assignment as the command line names it.
type namedGrant struct {
	pgstore.Assignment
	resource *authz.ResourceRef // nil for a role across the tenant
}

func (f *grantFlags) grant(cmd *cobra.Command, holder, role string) (namedGrant, error) {
	place, err := f.place(cmd)
	if err != nil {
		return namedGrant{}, err
	}
	g := namedGrant{Assignment: pgstore.Assignment{Subject: holder, Role: role, Tenant: place.Tenant, Everywhere: place.Everywhere}}
	if f.group {
		g.Subject, g.Group = "", holder
	}
	if len(place.Resources) > 1 {
		return namedGrant{}, errors.New("--on can be given only once here")
	}
	if len(place.Resources) == 1 {
		g.resource = &place.Resources[0]
	}
	return g, nil
}

func (g namedGrant) String() string {
	if g.resource == nil {
		return g.Assignment.String()
	}
	return pgstore.ResourceAssignment{Assignment: g.Assignment, Resource: *g.resource}.String()
}

func (g namedGrant) holder() string {
	if g.Group != "" {
		return fmt.Sprintf("the group %q", g.Group)
	}
	return strconv.Quote(g.Subject)
}

func (g namedGrant) give(ctx context.Context, store *pgstore.Store) error {
	if g.resource == nil {
		return store.Grant(ctx, g.Assignment)
	}
	return store.GrantOn(ctx, *g.resource, g.Assignment)
}

func (g namedGrant) take(ctx context.Context, store *pgstore.Store) error {
	if g.resource == nil {
		return store.Revoke(ctx, g.Assignment)
	}
	return store.RevokeOn(ctx, *g.resource, g.Assignment)
}

// overlaps reports whether both give the same role in some place.
func (g namedGrant) overlaps(other namedGrant) bool {
	shareTenant := g.Everywhere || other.Everywhere || g.Tenant == other.Tenant
	shareResource := g.resource == nil || other.resource == nil || *g.resource == *other.resource
	return g.Role == other.Role && shareTenant && shareResource
}

func namedGrants(across []pgstore.Assignment, onResources []pgstore.ResourceAssignment) []namedGrant {
	var grants []namedGrant
	for _, a := range across {
		grants = append(grants, namedGrant{a, nil})
	}
	for _, a := range onResources {
		grants = append(grants, namedGrant{a.Assignment, &a.Resource})
	}
	return grants
}

// grantsOf returns a subject's own grants, and then those of its groups.
func grantsOf(record pgstore.Record) []namedGrant {
	grants := namedGrants(record.Assignments, record.OnResources)
	for _, group := range record.Groups {
		grants = append(grants, namedGrants(group.Assignments, group.OnResources)...)
	}
	return grants
}

// through names the group that a subject has g from, if it has it from one.
func (g namedGrant) through() string {
	if g.Group == "" {
		return ""
	}
	return fmt.Sprintf(" through the group %q", g.Group)
}

// cells returns the columns ROLE, WHERE and EXPIRES.
func (g namedGrant) cells() []string {
	where, expires := "in "+g.Tenant, "never"
	if g.Everywhere {
		where = "everywhere"
	}
	if g.resource != nil {
		where = fmt.Sprintf("on %v %s", g.resource, where)
	}
	if !g.Expires.IsZero() {
		expires = g.Expires.Format(time.RFC3339)
	}
	return []string{g.Role, where, expires}
}
