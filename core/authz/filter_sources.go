package authz

import (
	"fmt"

	"github.com/usher-authz/usher/core/internal/formula"
)

// This file shows package sqlfilter what a filter can be made from.

func init() {
	formula.SourcesOf = func(engine any, action, resourceType string) formula.Sources {
		v := engine.(*Engine).version()
		return formula.Sources{Rules: v.ruleSources(action, resourceType), Listings: listingsOf(v.funcs)}
	}
}

func (v *version) ruleSources(action, resourceType string) []formula.RuleSource {
	var sources []formula.RuleSource
	for i := range v.policies {
		p := &v.policies[i]
		if !p.def.Targets.Covers(action, resourceType) {
			continue
		}
		for j := range p.rules {
			r := &p.rules[j]
			if r.def.Disabled || r.isFieldsOnly || !r.def.Covers(action, resourceType) {
				continue
			}
			source := formula.RuleSource{Label: fmt.Sprintf("rule %q of policy %q", r.def.ID, p.def.ID)}
			if place := r.def.Pos.String(); place != "" {
				source.Label += " (" + place + ")"
			}
			if r.when != nil {
				source.Condition = r.when.Source
			}
			sources = append(sources, source)
		}
	}
	return sources
}

func listingsOf(funcs []function) map[string]formula.Listing {
	byName := map[string]formula.Listing{}
	for _, fn := range funcs {
		switch {
		case fn.ownership == nil:
		case fn.ownership.IDs != nil:
			byName[fn.name] = formula.ByIDs
		case fn.ownership.Where != nil:
			byName[fn.name] = formula.ByCondition
		default:
			byName[fn.name] = formula.BySQL
		}
	}
	return byName
}
