package cli

import (
	"fmt"
	"strings"

	"github.com/usher-authz/usher/core/authz"
)

// doubtAbout returns a warning about something in req that is valid and is probably
// not what was meant, or "".
func doubtAbout(req authz.Request) string {
	attrs, _ := req.Subject.Attrs.(authz.Attrs)
	for _, key := range []string{"delegation", "usher:delegation"} {
		if attrs[key] != nil {
			return fmt.Sprintf(`the subject's attribute %q limits nothing; a delegation goes beside "attrs", or in flags such as --scope`, key)
		}
	}
	names := []string{req.Action, req.Tenant, req.Subject.ID, req.Subject.Type, req.Resource.Type, req.Resource.ID, req.Resource.Tenant}
	for _, role := range req.Subject.Roles {
		if looksHeldOnAResource(role.Name) || looksHeldOnAResource(role.Tenant) {
			return fmt.Sprintf(`role %.100q in tenant %.100q is not held on a resource; for that, use --role-on or the role's key "resource"`, role.Name, role.Tenant)
		}
		names = append(names, role.Name, role.Tenant)
	}
	for _, name := range names {
		if name != strings.TrimSpace(name) {
			return fmt.Sprintf("%.100q has spaces around it, which count as part of the name", name)
		}
	}
	return ""
}

// looksHeldOnAResource reports whether text ends in =TYPE/ID, as a value of --role-on does.
func looksHeldOnAResource(text string) bool {
	_, resource, _ := strings.Cut(text, "=")
	_, isResource := parseResource(resource)
	return isResource
}
