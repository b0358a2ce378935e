// Package pgstore keeps a fleet's policy, role assignments, groups and custom roles in
// PostgreSQL 13 or later, while every check stays local and in memory.
//
// A [Store] writes and reads them. A [Follower] keeps one replica's engine on the
// latest revision and custom roles, and is a cached directory of subjects.
//
// docs/fleet.md covers set-up, upgrades, outages and restores.
//
// # Tables
//
// Plain SQL on these tables reaches the followers too, by triggers:
//
//   - subjects, groups and custom_roles have a row for each;
//   - assignments and resource_assignments have a subject's roles, in a tenant and on a resource;
//   - group_assignments and group_resource_assignments have the same for a group;
//   - group_members puts a subject in a group, and group_nesting a group in another.
//
// The database refuses only an empty name and an unknown subject or group. A cycle, too long a chain,
// a group's role outside its tenant or an attribute "groups" fails the lookups of the subjects
// concerned. A malformed custom role is logged and left undefined. If the policy offers any base,
// the holder of an undefined custom role is denied in that tenant.
//
// Nothing is pruned. You may delete expired assignments at any time. The tables changes and
// shared_changes keep a row for each id that ever changed. Truncating them is safe, and empties the
// followers' caches. But if you truncate shared_changes with no group left, subjects lose the
// attribute "groups".
//
// # The database
//
// The store sets search_path, row_security, jit, the time zone and the encoding for each of its
// transactions, and puts your values back in yours. Its search_path is pg_catalog, so a trigger of
// your own on these tables must name the schema of each table that it uses. Its own transactions turn
// synchronous_commit on. It refuses to write under session_replication_role = replica.
//
// Lookups and writes need the primary, and tables that are whole: each has its primary key, and the
// foreign key and the triggers are enabled. Otherwise a restore under way could hide a ban.
// [Store.Pull], [Store.History] and the lists also work on a standby, given a URL without
// target_session_attrs=read-write.
//
// # Encodings
//
// In a database with one byte to a character, the store writes a name in that encoding if it fits.
// It writes other names, and policies, as the bytes of UTF-8, and reads both spellings. It refuses a
// subject that is stored in both until you delete it, and a name such as "renÃ©", whose bytes spell
// another name in UTF-8. In SQL_ASCII it writes and reads only UTF-8. In EUC_JP and the like the
// server converts, and a character that does not fit is an error.
//
// # Limits
//
//   - Ids, types, roles and tenants have at most 512 bytes, and no spaces around them.
//   - A subject or a group may hold 20,000 resource roles, and a group as many other roles.
//   - A subject may be added to 1,000 groups, and a group to 100. A chain has at most 32 groups.
//     A group may have any number of members.
//   - A tenant may have 1,000 custom roles.
//   - A lookup fails past the limits that package directory sets on all that one subject reaches.
//   - Each cached subject has its own copy of its groups' roles. So for a large group, prefer one
//     role on a parent to thousands on the resources in it.
package pgstore
