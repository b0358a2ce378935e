package guard

import (
	"fmt"
	"strings"
)

// Route is one row of the table that an adapter's Routes returns. A route with
// several guards has a row for each. One with none has no Actions and is not Public.
type Route struct {
	// Method is empty on gRPC, Connect and MCP, and where a route takes every method.
	Method, Pattern string
	// Actions are those of which the route needs one or, with All, each.
	Actions  []string
	All      bool
	Resource string
	List     bool
	Public   bool
	// Create and Update say whether the route has these options.
	Create, Update bool
	// ByPath says that the guard is RequirePath. Actions are then the methods that it may
	// ask with, and Resource is the pattern.
	ByPath bool
}

// String returns a line such as "GET /invoices/:id: invoice:read on invoice".
func (r Route) String() string {
	name := routeName(r.Method, r.Pattern)
	if r.Public {
		return name + ": public"
	}
	if r.ByPath {
		return name + ": by method and path"
	}
	if len(r.Actions) == 0 {
		return name + ": no guard"
	}
	conjunction := " or "
	if r.All {
		conjunction = " and "
	}
	line := fmt.Sprintf("%s: %s on %s", name, strings.Join(r.Actions, conjunction), r.Resource)
	switch {
	case r.List:
		line += " (list)"
	case r.Create:
		line += " (create)"
	case r.Update:
		line += " (update)"
	}
	return line
}

func routeName(method, pattern string) string { return strings.TrimSpace(method + " " + pattern) }
