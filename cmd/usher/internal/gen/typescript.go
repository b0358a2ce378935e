package gen

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/usher-authz/usher/cmd/usher/internal/terminal"
	"github.com/usher-authz/usher/core/authz"
)

// TypeScript returns a module with the names of a valid set, as lists and as union types.
// Users' text appears only in string literals.
func TypeScript(set authz.PolicySet) []byte {
	names := namesOf(set)
	var out bytes.Buffer
	out.WriteString(header + "\n")
	writeUnion(&out, "roles", "Role", names.roles)
	writeUnion(&out, "actions", "Action", names.actions)
	writeUnion(&out, "resourceTypes", "ResourceType", names.types)
	writeUnion(&out, "scopes", "Scope", sortedKeys(set.Scopes))

	if set.Schema != nil && set.Schema.Resources != nil {
		out.WriteString("\nexport const actionsOn = {\n")
		for _, name := range names.types {
			// The brackets make it a plain key even if it is __proto__.
			fmt.Fprintf(&out, "  [%s]: [%s],\n", literals(name), literals(set.Schema.Resources[name].Actions...))
		}
		out.WriteString("} as const;\nexport type ActionOn<T extends ResourceType> = (typeof actionsOn)[T][number];\n")
	}
	return out.Bytes()
}

// writeUnion writes an empty list too, so that an import does not depend on the policy.
func writeUnion(out *bytes.Buffer, list, union string, names []string) {
	var lines strings.Builder
	for _, name := range names {
		lines.WriteString("\n  " + literals(name) + ",")
	}
	if len(names) > 0 {
		lines.WriteString("\n")
	}
	fmt.Fprintf(out, "\nexport const %s = [%s] as const;\nexport type %s = (typeof %[1]s)[number];\n", list, &lines, union)
}

// literals writes string literals with commas between them. They are JSON, with escapes
// for the characters that a reader would not see.
func literals(texts ...string) string {
	each := make([]string, len(texts))
	for i, text := range texts {
		quoted, _ := json.Marshal(text) // any string has a JSON form
		each[i] = string(terminal.JSON(quoted))
	}
	return strings.Join(each, ", ")
}
