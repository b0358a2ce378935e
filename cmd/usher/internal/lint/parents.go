package lint

import (
	"fmt"
	"maps"
	"slices"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/core/authz"
)

// An omission is an ancestor that a type's entry in parents leaves out.
type omission struct {
	child, ancestor string
	// evidence says why it is taken for an ancestor.
	evidence string
}

// checkParents finds ancestors that parents leaves out, and entries that no rule needs.
func (l *linter) checkParents() {
	if len(l.Set.Parents) == 0 {
		return
	}
	for _, child := range l.typesToPlace() {
		for _, o := range l.omissionsOf(child) {
			l.reportOmission(o)
		}
	}
	for _, child := range slices.Sorted(maps.Keys(l.Set.Parents)) {
		needsEntry := func(r access.Rule) bool {
			// Where nothing is allowed a deny changes nothing, and one for every type would hide a misspelt name.
			canMatter := r.Effect == authz.EffectAllow || l.Set.Default == authz.EffectAllow
			return canMatter && l.isAbout(r, child)
		}
		if !slices.ContainsFunc(l.Rules, needsEntry) && len(l.Set.Parents[child]) > 0 {
			l.report(UnusedParent, item{entry: entry{parentsKey, child}}, fmt.Sprintf("parents has an entry for %q, and no allow rule is for that type", child),
				"correct the type's name, or remove the entry")
		}
	}
}

// typesToPlace returns the types that have an entry or are in the schema, sorted.
func (l *linter) typesToPlace() []string {
	types := slices.Collect(maps.Keys(l.Set.Parents))
	if l.HasTypes() {
		types = slices.AppendSeq(types, maps.Keys(l.Set.Schema.Resources))
	}
	slices.Sort(types)
	return slices.Compact(types)
}

// omissionsOf follows what the policy shows of a type's ancestors: the parents of its
// parents, those of the type above it by dots, and the attributes in its schema.
func (l *linter) omissionsOf(child string) []omission {
	listed := l.Engine().Parents(child)
	ancestors := slices.Sorted(maps.Keys(listed))
	var omissions []omission
	add := func(ancestor, evidence string) {
		if ancestor != child && !slices.Contains(ancestors, ancestor) {
			ancestors = append(ancestors, ancestor)
			omissions = append(omissions, omission{child, ancestor, evidence})
		}
	}

	above := access.TypeAbove(child)
	for _, parent := range slices.Sorted(maps.Keys(l.Engine().Parents(above))) {
		add(parent, fmt.Sprintf("%s lies in %s", above, parent))
	}
	if l.HasTypes() {
		for _, other := range slices.Sorted(maps.Keys(l.Set.Parents)) {
			for _, parent := range slices.Sorted(maps.Keys(l.Set.Parents[other])) {
				attribute := l.Set.Parents[other][parent]
				_, isDeclared := l.Set.Schema.Resources[child].Attrs[attribute]
				if isDeclared && l.namesOnly(attribute, parent) {
					add(parent, fmt.Sprintf("it has the attribute %s, by which %s lies in %s", attribute, other, parent))
				}
			}
		}
	}
	for i := 0; i < len(ancestors); i++ { // the list grows
		for _, parent := range slices.Sorted(maps.Keys(l.Engine().Parents(ancestors[i]))) {
			add(parent, fmt.Sprintf("it lies in %s, which lies in %s", ancestors[i], parent))
		}
	}

	// A type that takes the entry of the one above it leaves out nothing of its own.
	_, hasEntry := l.Set.Parents[child]
	if !hasEntry && listed != nil {
		return nil
	}
	return omissions
}

// namesOnly reports whether parents uses the attribute for no other type than parent. One
// such as parentId says nothing of what a type lies in.
func (l *linter) namesOnly(attribute, parent string) bool {
	for _, parents := range l.Set.Parents {
		for other, used := range parents {
			if used == attribute && other != parent {
				return false
			}
		}
	}
	return true
}

// reportOmission gives a finding if the omission lets someone past a deny, and else a note.
func (l *linter) reportOmission(o omission) {
	about := item{entry: entry{parentsKey, o.child}}
	message := fmt.Sprintf("%q does not list %q as a parent, though %s", o.child, o.ancestor, o.evidence)
	fix := fmt.Sprintf("parents are not transitive: under %s, add %s and the attribute that holds its id", o.child, o.ancestor)
	for _, rule := range l.Rules {
		if rule.DeniesByRole() && l.isAbout(rule, o.child) {
			l.report(MissingParent, about, fmt.Sprintf("%s; so %s does not stop there someone whose role is on the %s", message, l.mention(rule), o.ancestor), fix)
			return
		}
	}
	l.report(IndirectParent, about, fmt.Sprintf("%s; so a role on the %s does not count there", message, o.ancestor), fix)
}
