package directory

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/document"
	"github.com/usher-authz/usher/core/internal/spelling"
	"github.com/usher-authz/usher/core/internal/suggest"
)

// Warnings returns what looks misspelt in the file, beside the engine's current
// policy. Such a name is no error, but the rules that were meant for it miss it,
// deny rules too.
//
// It reports each role and resource type that the policy could have declared and
// does not, and any role, type or attribute that is close to one that the policy
// knows. It reports a custom role that is assigned and that the file does not
// define, and a definition that [authz.Engine.ValidateCustomRole] would refuse.
// Each name is reported once, after the position of its first use. There are at
// most 100 warnings. Only about the first 10,000 different roles, types and
// attribute keys are looked at.
func (f *File) Warnings(engine *authz.Engine) []string {
	m := f.mentions
	if m == nil {
		return nil
	}
	engine = engine.Snapshot()
	set := engine.Policy()
	declaresTypes := set.Schema != nil && set.Schema.Resources != nil
	doubts := slices.Concat(
		unknownNames(m.roles, "role", engine.Roles(), set.Roles != nil),
		unknownNames(m.types, "resource type", knownTypes(engine, set), declaresTypes),
		f.undefinedCustomRoles(engine, set),
		f.refusedCustomRoles(engine),
		m.misspeltAttrs(spelling.Of(set)),
	)
	slices.SortFunc(doubts, func(a, b spelling.Doubt) int {
		return cmp.Or(cmp.Compare(a.Pos.Line, b.Pos.Line), cmp.Compare(a.Pos.Column, b.Pos.Column), cmp.Compare(a.Message, b.Message))
	})
	var warnings []string
	for _, doubt := range doubts[:min(len(doubts), document.MaxProblems)] {
		warnings = append(warnings, doubt.String())
	}
	return warnings
}

// knownTypes returns, sorted, the types in the policy's rules, its schema and its parents.
func knownTypes(engine *authz.Engine, set authz.PolicySet) []string {
	types := engine.ResourceTypes()
	for child, parents := range set.Parents {
		types = slices.AppendSeq(append(types, child), maps.Keys(parents))
	}
	slices.Sort(types)
	return slices.Compact(types)
}

func (f *File) undefinedCustomRoles(engine *authz.Engine, set authz.PolicySet) []spelling.Doubt {
	defined := map[string][]string{}
	for _, role := range f.customRoles {
		defined[role.Tenant] = append(defined[role.Tenant], role.Name)
	}
	offersBases := false
	for _, role := range set.Roles {
		offersBases = offersBases || role.Customizable
	}
	var doubts []spelling.Doubt
	ordinary := map[string]authz.Position{}
	for role, pos := range f.mentions.customRoles {
		var message string
		switch {
		case slices.Contains(defined[role.Tenant], role.Name):
			continue
		case !offersBases:
			if first, seen := ordinary[role.Name]; !seen || pos.Line < first.Line {
				ordinary[role.Name] = pos
			}
			continue
		case role.Tenant == "":
			message = fmt.Sprintf("custom role %.100q is assigned with no tenant, so its holders are denied everything", role.Name)
		default:
			message = fmt.Sprintf("custom role %.100q is not defined in tenant %.100q, so its holders are denied there%s",
				role.Name, role.Tenant, suggest.Hint(role.Name, defined[role.Tenant]))
		}
		doubts = append(doubts, spelling.Doubt{Pos: pos, Message: message})
	}
	return append(doubts, unknownNames(ordinary, "role", engine.Roles(), set.Roles != nil)...)
}

func (f *File) refusedCustomRoles(engine *authz.Engine) []spelling.Doubt {
	var doubts []spelling.Doubt
	for i := 0; i < len(f.customRoles) && len(doubts) < document.MaxProblems; i++ {
		role := f.customRoles[i]
		for _, problem := range document.ProblemsOf(engine.ValidateCustomRole(role)) {
			message := fmt.Sprintf("custom role %.100q: %s", role.Name, problem.Message)
			doubts = append(doubts, spelling.Doubt{Pos: f.mentions.definitions[i], Message: message})
		}
	}
	return doubts
}

// unknownNames returns the names that known lacks. Unless the policy declares
// all that there are, it keeps to those that are close to a known one.
func unknownNames(names map[string]authz.Position, what string, known []string, declared bool) []spelling.Doubt {
	var doubts []spelling.Doubt
	for name, pos := range names {
		if _, isKnown := slices.BinarySearch(known, name); isKnown {
			continue
		}
		if hint := suggest.Hint(name, known); hint != "" || declared {
			message := fmt.Sprintf("the policy has no %s %.100q%s", what, name, hint)
			doubts = append(doubts, spelling.Doubt{Pos: pos, Message: message})
		}
	}
	return doubts
}

// misspeltAttrs leaves out the attributes that are merely undeclared, since data
// often holds more than a policy reads.
func (m *mentions) misspeltAttrs(policy *spelling.Policy) []spelling.Doubt {
	doubts := m.subjectAttrs.Check(policy.Subject)
	for resourceType, keys := range m.resourceAttrs {
		doubts = append(doubts, keys.Check(policy.Resource(resourceType))...)
	}
	return slices.DeleteFunc(doubts, func(d spelling.Doubt) bool { return !d.Resembles })
}
