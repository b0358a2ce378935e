package cli

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/contrib/pgstore"
	"github.com/usher-authz/usher/core/authz"
)

// These warnings follow a write that stands, so they say nothing if the store cannot be read.

// warnOfMistakes names what may keep a grant from taking effect, which for a ban is an allow.
func warnOfMistakes(cmd *cobra.Command, store *pgstore.Store, g namedGrant) {
	if g.Group == "" && groupsReached(cmd.Context(), store, g.Subject) != nil {
		warn(cmd, "the role went to the subject %q, and not to the group of that id; for the group, add --group", g.Subject)
	}
	set, revision, err := store.Pull(cmd.Context(), pgstore.Latest)
	if err != nil {
		return
	}
	if roles := rolesIn(set); !slices.Contains(roles, g.Role) && !isDefined(cmd.Context(), store, g.Assignment) {
		warn(cmd, "revision %d has no role %q; its roles are %q", revision.Number, g.Role, roles)
	}
	if types := typesIn(set); g.resource != nil && !slices.Contains(types, g.resource.Type) {
		warn(cmd, "revision %d does not name the resource type %q; it names %q", revision.Number, g.resource.Type, types)
	}
}

func isDefined(ctx context.Context, store *pgstore.Store, a pgstore.Assignment) bool {
	defined, _ := store.CustomRoles(ctx, a.Tenant)
	return slices.ContainsFunc(defined, func(role authz.CustomRole) bool { return role.Name == a.Role })
}

// rolesIn returns the roles that set declares or names, without compiling it:
// it may call Go code that only the replicas have.
func rolesIn(set authz.PolicySet) []string {
	var roles []string
	for _, role := range set.Roles {
		roles = append(roles, role.Name)
	}
	for _, policy := range set.Policies {
		roles = append(roles, policy.Targets.Roles...)
	}
	for _, rule := range set.Rules() {
		roles = append(roles, rule.Roles...)
	}
	slices.Sort(roles)
	return slices.DeleteFunc(slices.Compact(roles), func(name string) bool { return name == "*" })
}

// typesIn is rolesIn for resource types. The start of an action such as "issue:read" counts.
func typesIn(set authz.PolicySet) []string {
	var types []string
	if set.Schema != nil {
		types = slices.Collect(maps.Keys(set.Schema.Resources))
	}
	for child, parents := range set.Parents {
		types = slices.AppendSeq(append(types, child), maps.Keys(parents))
	}
	for _, policy := range set.Policies {
		types = append(types, policy.Targets.Resources...)
	}
	for _, rule := range set.Rules() {
		types = append(types, rule.Resources...)
		for _, action := range rule.Actions {
			if resourceType, _, ok := strings.Cut(action, ":"); ok {
				types = append(types, resourceType)
			}
		}
	}
	slices.Sort(types)
	return slices.DeleteFunc(slices.Compact(types), func(name string) bool { return strings.Contains(name, "*") })
}

// warnOfWhatIsLeft names the other grants that give the holder the same role there.
func warnOfWhatIsLeft(cmd *cobra.Command, store *pgstore.Store, revoked namedGrant) {
	var holder pgstore.Record
	if revoked.Group == "" {
		holder = recordOf(cmd.Context(), store, revoked.Subject)
	} else {
		holder.Groups = groupsReached(cmd.Context(), store, revoked.Group)
	}
	for _, g := range grantsOf(holder) {
		switch {
		case !g.overlaps(revoked):
		case g.Group == revoked.Group:
			warn(cmd, "%s still holds %v", revoked.holder(), g)
		default:
			warn(cmd, "%s still holds %v%s", revoked.holder(), g, g.through())
		}
	}
}

// warnOfInnerMembers names the subjects that reach a group through another.
func warnOfInnerMembers(cmd *cobra.Command, store *pgstore.Store, group string, subjects []string) {
	for _, id := range subjects {
		for _, reached := range recordOf(cmd.Context(), store, id).Groups {
			if slices.Contains(reached.MemberOf, group) {
				warn(cmd, "%q is still in the group %q, through the group %q", id, group, reached.ID)
			}
		}
	}
}

// recordOf returns a subject's record, or an empty one.
func recordOf(ctx context.Context, store *pgstore.Store, id string) pgstore.Record {
	records, _ := store.Subjects(ctx, pgstore.Query{ID: id})
	if len(records) == 0 {
		return pgstore.Record{}
	}
	return records[0]
}

// groupsReached returns a group and all that it is in, or nil if there is no such group.
func groupsReached(ctx context.Context, store *pgstore.Store, id string) []pgstore.GroupRecord {
	var reached []pgstore.GroupRecord
	seen := map[string]bool{}
	for queue := []string{id}; len(queue) > 0; queue = queue[1:] {
		if seen[queue[0]] {
			continue
		}
		seen[queue[0]] = true
		groups, _ := store.Groups(ctx, pgstore.Query{ID: queue[0]})
		for _, group := range groups {
			reached = append(reached, group)
			queue = append(queue, group.MemberOf...)
		}
	}
	return reached
}
