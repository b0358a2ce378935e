package authz

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/usher-authz/usher/core/internal/algorithm"
	"github.com/usher-authz/usher/core/internal/catalog"
	"github.com/usher-authz/usher/core/internal/condition"
	"github.com/usher-authz/usher/core/internal/glob"
	"github.com/usher-authz/usher/core/internal/index"
	"github.com/usher-authz/usher/core/internal/parents"
	"github.com/usher-authz/usher/core/internal/pattern"
	"github.com/usher-authz/usher/core/internal/roles"
	"github.com/usher-authz/usher/core/internal/sorted"
)

// compile validates a copy of source, and turns it into a version.
func compile(source PolicySet, c *common) (*version, error) {
	set := source.cloneLists()
	set.assignIDs()
	check := validator{algorithms: slices.Collect(maps.Keys(c.algorithms)), funcs: c.funcNumbers, keepsCanonical: true}
	check.checkSet(set)
	if err := check.err(); err != nil {
		return nil, err
	}
	knownRoles, err := roles.NewTable(roleDefsOf(set))
	if err != nil {
		return nil, err
	}
	links, err := parents.NewTable(set.Parents)
	if err != nil {
		return nil, err
	}

	v := &version{
		common:         c,
		set:            set,
		roles:          knownRoles,
		parents:        links,
		scopes:         indexScopes(set.Scopes),
		declared:       declaredTypes(set.Schema),
		join:           *joinOf(set.Combine),
		allowByDefault: set.Default == EffectAllow,
		revision:       revisionOf(set),
		catalog:        sync.OnceValue(func() *catalog.Catalog { return catalogOf(set) }),
	}
	v.bases = v.offersOf()
	v.noRule.policy = &policy{version: v}
	if err := v.compilePolicies(check.named); err != nil {
		return nil, err
	}
	return v, nil
}

// joinOf returns nil if combine is not an algorithm that can combine policies.
func joinOf(combine Algorithm) *algorithm.Join {
	builtIn := algorithm.Named(cmp.Or(combine, DenyOverrides))
	if builtIn == nil {
		return nil
	}
	return builtIn.Join
}

// roleDefsOf returns the declared roles or, if there are none, those that targets
// and rules name.
func roleDefsOf(set PolicySet) []roles.Def {
	if set.Roles != nil {
		return declaredRoles(set.Roles)
	}
	var defs []roles.Def
	seen := map[string]bool{"*": true}
	learn := func(names []string) {
		for _, name := range names {
			if !seen[name] {
				seen[name] = true
				defs = append(defs, roles.Def{Name: name})
			}
		}
	}
	for i := range set.Policies {
		learn(set.Policies[i].Targets.Roles)
	}
	for _, rule := range set.Rules() {
		learn(rule.Roles)
	}
	return defs
}

func declaredRoles(declared []RoleDef) []roles.Def {
	defs := make([]roles.Def, len(declared))
	for i, def := range declared {
		defs[i] = roles.Def{Name: def.Name, Inherits: def.Inherits}
	}
	return defs
}

func declaredTypes(schema *Schema) *index.Table[[]string] {
	if schema == nil || schema.Resources == nil {
		return nil
	}
	declared := new(index.Table[[]string])
	for action, types := range schema.typesByAction() {
		*declared.Add(action) = types
	}
	return declared
}

func (v *version) compilePolicies(named *condition.Named) error {
	total := 0
	for i := range v.set.Policies {
		total += len(v.set.Policies[i].Rules)
	}
	ranked := make([]index.Rule[candidate], 0, total)
	conditions := condition.Compiler{Funcs: v.funcNumbers, Named: named}
	v.policies = make([]policy, len(v.set.Policies))
	for i := range v.policies {
		p := &v.policies[i]
		def := &v.set.Policies[i]
		method := cmp.Or(algorithm.Named(def.Algorithm), algorithm.UserDefined)
		*p = policy{
			version:     v,
			def:         def,
			choice:      method.Choice,
			combiner:    v.algorithms[def.Algorithm],
			hasTargets:  def.Targets.Actions != nil || def.Targets.Resources != nil || def.Targets.Roles != nil,
			targetRoles: v.roles.Want(def.Targets.Roles),
			rules:       make([]rule, len(def.Rules)),
		}
		for j := range p.rules {
			if err := p.rules[j].compile(p, &def.Rules[j], &conditions); err != nil {
				return fmt.Errorf("authz: rule %q in policy %q: %w", def.Rules[j].ID, def.ID, err)
			}
		}
		for _, r := range p.ranked(method) {
			ranked = append(ranked, r.indexed())
		}
	}
	v.rules = index.Build(ranked)
	return nil
}

func (r *rule) compile(p *policy, def *Rule, conditions *condition.Compiler) error {
	*r = rule{
		policy:  p,
		def:     def,
		roles:   p.version.roles.Want(def.Roles),
		types:   index.NewTypes(def.Resources),
		tenants: sorted.Set(slices.Clone(def.Tenants)),
		allows:  def.Effect == EffectAllow,
	}
	if def.Fields != nil {
		r.fields = &glob.List{Denies: !r.allows}
		for _, text := range def.Fields {
			if err := r.fields.Add(text); err != nil {
				return err
			}
		}
		// A deny only hides its fields, and an allow that has only "!" globs grants none.
		r.isFieldsOnly = !r.allows || r.fields.Include == nil
	}
	if def.Condition.IsZero() {
		return nil
	}
	var err error
	r.when, err = conditions.Compile(def.Condition, p.def.Lenient)
	return err
}

// ranked returns the enabled rules in the order in which they are tried.
func (p *policy) ranked(method *algorithm.Algorithm) []*rule {
	enabled := make([]algorithm.Rule, 0, len(p.rules))
	for i := range p.rules {
		r := &p.rules[i]
		if !r.def.Disabled {
			enabled = append(enabled, algorithm.Rule{Place: i, Priority: r.def.Priority, Deny: !r.allows})
		}
	}
	rules := make([]*rule, len(enabled))
	for rank, r := range method.Rank(enabled) {
		rules[rank] = &p.rules[r.Place]
	}
	if p.def.OtherwiseDeny {
		rules = append(rules, p.otherwiseRules(rules)...)
	}
	return rules
}

// otherwiseRules returns one stand-in for each distinct thing that the rules cover.
func (p *policy) otherwiseRules(rules []*rule) []*rule {
	type coverage struct {
		actions, resources, fields string
		isFieldsOnly               bool
	}
	var standIns []*rule
	seen := map[coverage]bool{}
	for _, r := range rules {
		// Names hold no control characters, so a newline separates them.
		covered := coverage{
			actions:      strings.Join(r.def.Actions, "\n"),
			resources:    strings.Join(r.def.Resources, "\n"),
			fields:       strings.Join(r.def.Fields, "\n"),
			isFieldsOnly: r.isFieldsOnly && !r.allows,
		}
		if seen[covered] {
			continue
		}
		seen[covered] = true
		standIns = append(standIns, &rule{
			policy:       p,
			def:          r.def,
			roles:        roles.Everyone,
			types:        r.types,
			fields:       r.fields,
			isOtherwise:  true,
			isFieldsOnly: covered.isFieldsOnly,
		})
	}
	return standIns
}

// indexed says where r is filed. Where the rule sets no limit, its policy's targets
// narrow it instead.
func (r *rule) indexed() index.Rule[candidate] {
	p := r.policy
	keys := index.Keys{Actions: r.def.Actions, Resources: r.def.Resources, Tenants: r.tenants}
	targets := p.def.Targets
	if slices.Contains(keys.Actions, "*") && targets.Actions != nil && p.canFileBy(len(targets.Actions)) {
		keys.Actions = targets.Actions
	}
	if slices.Contains(keys.Resources, "*") {
		keys.Resources = nil
	}
	if keys.Resources == nil && p.canFileBy(len(targets.Resources)) {
		keys.Resources = targets.Resources
	}
	wanted := r.roles
	if wanted.IsEveryone() && p.canFileBy(len(p.targetRoles.IDs)) {
		wanted = p.targetRoles
	}
	keys.Roles = wanted.IDs

	c := candidate{rule: r, when: r.when, allows: r.allows}
	c.isFinal = p.choice == algorithm.FirstMatch && !r.isOtherwise && p.version.isFinal(r.allows)
	if len(keys.Resources) == 1 && !pattern.HasWildcard(keys.Resources[0]) {
		c.resource = keys.Resources[0]
	}
	resourceIsSimple := keys.Resources == nil || c.resource != ""
	c.isSimple = resourceIsSimple && wanted.MaskIsExact && r.tenants == nil && !p.hasTargets && !r.isFieldsOnly
	return index.Rule[candidate]{Keys: keys, Roles: wanted.Mask, Item: c}
}

// canFileBy reports whether each rule can be filed under each of so many targets. That
// takes their product in memory, so one of the two must be few.
func (p *policy) canFileBy(targets int) bool {
	const few = 16
	return targets <= few || len(p.rules) <= few
}
