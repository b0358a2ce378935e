package matrix

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
)

// A legend is what a reader needs besides the cells.
type legend struct {
	// Conditions holds the text of each named condition.
	Conditions map[string]string `json:"conditions,omitempty"`
	// Parents is that of the policy.
	Parents map[string]map[string]string `json:"parents,omitempty"`
}

func legendOf(p *access.Policy) legend {
	l := legend{Conditions: map[string]string{}, Parents: p.Set.Parents}
	for _, def := range p.Written.Conditions {
		l.Conditions[def.Name] = def.Condition.String()
	}
	return l
}

// A paragraph is a title and its list.
type paragraph struct {
	title string
	items []string
}

// paragraphs returns the legend in words, with users' text as escape writes it.
func (l legend) paragraphs(escape func(string) string) []paragraph {
	named := paragraph{title: "Named conditions:"}
	for _, name := range sortedKeys(l.Conditions) {
		named.items = append(named.items, escape(name+"()")+" is "+escape(l.Conditions[name]))
	}
	held := paragraph{title: "A role counts when it is held across the tenant, on the resource itself, or:"}
	for _, child := range sortedKeys(l.Parents) {
		var places []string
		for _, parent := range sortedKeys(l.Parents[child]) {
			places = append(places, fmt.Sprintf("on its %s (%s)", escape(parent), escape(l.Parents[child][parent])))
		}
		if places != nil {
			held.items = append(held.items, fmt.Sprintf("for %s, %s", escape(child), strings.Join(places, " or ")))
		}
	}
	return slices.DeleteFunc([]paragraph{named, held}, func(p paragraph) bool { return p.items == nil })
}

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }
