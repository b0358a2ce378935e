package policyfile

import (
	"fmt"
	"slices"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/document"
)

// Format is a format in which a policy can be written.
type Format string

// The formats.
const (
	YAML Format = "yaml"
	JSON Format = "json"
)

// Marshal writes set so that loading it gives the same policy. Conditions are
// written as text, and as groups and leaves where they have names. Go conditions
// and custom algorithms are written by name. Revision and positions are left out.
//
// A set that would not load is an error; nothing is ever dropped. The same set
// always gives the same bytes.
func Marshal(set authz.PolicySet, format Format) ([]byte, error) {
	write, known := map[Format]func(document.Node) ([]byte, error){YAML: document.YAML, JSON: document.JSON}[format]
	if !known {
		return nil, fmt.Errorf("policyfile: unknown format %q; use YAML or JSON", format)
	}
	var algorithms []authz.Algorithm
	rules := 0
	for _, p := range set.Policies {
		rules += len(p.Rules)
		if !slices.Contains(algorithms, p.Algorithm) && document.NameFault(string(p.Algorithm)) == "" {
			algorithms = append(algorithms, p.Algorithm)
		}
	}
	if rules > maxRules {
		return nil, fmt.Errorf("policyfile: the set has %s", tooManyRules)
	}
	if err := set.Validate(algorithms...); err != nil {
		return nil, err
	}
	m := marshaller{conditions: conditionCache{}}
	root := m.set(set)
	if m.err != nil {
		return nil, m.err
	}
	data, err := write(root)
	if err != nil {
		return nil, fmt.Errorf("policyfile: %w", err)
	}
	return data, nil
}

// marshaller builds the tree of a valid set.
type marshaller struct {
	conditions conditionCache
	err        error
}

func (m *marshaller) set(set authz.PolicySet) document.Node {
	n := document.NewMap()
	n.Set("version", document.NewValue(1))
	n.SetText("default", string(set.Default))
	n.SetText("combine", string(set.Combine))
	if set.Roles != nil {
		roles := document.NewMap()
		for _, role := range set.Roles {
			def := document.NewMap()
			def.SetText("description", role.Description)
			def.SetNames("inherits", role.Inherits)
			def.SetFlag("customizable", role.Customizable)
			roles.Set(role.Name, def)
		}
		n.Set("roles", roles)
	}
	if set.Schema != nil {
		n.Set("schema", schemaNode(set.Schema))
	}
	if len(set.Conditions) > 0 {
		named := document.NewMap()
		for _, def := range set.Conditions {
			named.Set(def.Name, m.when(def.Condition))
		}
		n.Set("conditions", named)
	}
	if set.Parents != nil {
		n.Set("parents", document.MapOf(set.Parents, func(attributes map[string]string) document.Node {
			return document.MapOf(attributes, document.NewText)
		}))
	}
	if set.Scopes != nil {
		n.Set("scopes", document.MapOf(set.Scopes, func(actions []string) document.Node {
			return document.ListOf(actions, document.NewText)
		}))
	}
	n.Set("policies", document.ListOf(set.Policies, m.policy))
	return n
}

func schemaNode(schema *authz.Schema) document.Node {
	n := document.NewMap()
	if schema.Resources != nil {
		n.Set("resources", document.MapOf(schema.Resources, func(t authz.ResourceType) document.Node {
			def := document.NewMap()
			def.SetText("description", t.Description)
			def.SetNames("actions", t.Actions)
			setKinds(&def, "attrs", t.Attrs)
			return def
		}))
	}
	setKinds(&n, "subject", schema.Subject)
	setKinds(&n, "env", schema.Env)
	setKinds(&n, "related", schema.Related)
	return n
}

// setKinds writes an empty map too: unlike a nil one, it declares that there are none.
func setKinds(n *document.Node, key string, kinds authz.AttrKinds) {
	if kinds != nil {
		n.Set(key, document.MapOf(kinds, func(kind authz.Kind) document.Node { return document.NewText(string(kind)) }))
	}
}

func (m *marshaller) policy(p authz.Policy) document.Node {
	n := document.NewMap()
	n.SetText("id", p.ID)
	n.SetText("name", p.Name)
	n.SetText("description", p.Description)
	n.SetText("version", p.Version)
	n.SetText("algorithm", string(p.Algorithm))
	if p.OtherwiseDeny {
		n.SetText("otherwise", "deny")
	}
	n.SetFlag("lenient", p.Lenient)
	targets := document.NewMap()
	targets.SetNames("actions", p.Targets.Actions)
	targets.SetNames("resources", p.Targets.Resources)
	targets.SetNames("roles", p.Targets.Roles)
	if targets.Len() > 0 {
		n.Set("targets", targets)
	}
	n.Set("rules", document.ListOf(p.Rules, m.rule))
	return n
}

func (m *marshaller) rule(r authz.Rule) document.Node {
	n := document.NewMap()
	n.SetText("id", r.ID)
	n.SetText("description", r.Description)
	n.SetFlag("disabled", r.Disabled)
	n.SetText("effect", string(r.Effect))
	n.SetNames("roles", r.Roles)
	n.SetFlag("anyone", r.Anyone)
	n.SetNames("actions", r.Actions)
	n.SetNames("resources", r.Resources)
	n.SetNames("tenants", r.Tenants)
	n.SetNames("fields", r.Fields)
	if r.Priority != 0 {
		n.Set("priority", document.NewValue(r.Priority))
	}
	if !r.Condition.IsZero() {
		n.Set("when", m.when(r.Condition))
	}
	n.SetText("message", r.Message)
	n.SetNames("tags", r.Tags)
	return n
}

func (m *marshaller) when(c cond.Cond) document.Node {
	normal, err := c.Normalize()
	if err != nil {
		m.err = err
	}
	return m.condition(normal)
}

// lineOfText is the length past which a group reads better with a member a line.
const lineOfText = 100

func (m *marshaller) condition(c cond.Cond) document.Node {
	if !hasNames(c) {
		text := c.String()
		if len(text) <= lineOfText || (c.Of == nil && len(text) <= maxConditionBytes) {
			return m.conditionText(text)
		}
	}
	n := document.NewMap()
	n.SetText("name", c.Name)
	switch ref, isRef := c.Value.(cond.Ref); {
	case c.Op.IsGroup():
		n.Set(string(c.Op), document.ListOf(c.Of, m.condition))
	case c.Op.IsQuantifier():
		n.SetText("field", c.Field)
		n.SetText("operator", string(c.Op))
		n.SetText("as", c.Var)
		n.Set("where", m.condition(c.Of[0]))
	case needsText(c):
		n.Set("all", document.NewList(m.conditionText(c.String())))
	default:
		n.SetText("field", c.Field)
		n.SetText("operator", string(c.Op))
		if isRef {
			n.SetText("ref", string(ref))
		} else if !c.Op.IsUnary() {
			n.Set("value", document.NewValue(c.Value))
		}
	}
	return n
}

// conditionText reads the text back, so that Save never replaces a good file with
// one that does not load.
func (m *marshaller) conditionText(text string) document.Node {
	if len(text) > maxConditionBytes {
		m.err = fmt.Errorf("policyfile: the condition %.60q… is longer than the limit of %d bytes", text, maxConditionBytes)
	} else if _, err := m.conditions.parse(text); err != nil {
		m.err = fmt.Errorf("policyfile: the condition %.200q cannot be saved: %w", text, err)
	}
	return document.NewText(text)
}

func hasNames(c cond.Cond) bool { return c.Name != "" || slices.ContainsFunc(c.Of, hasNames) }

// needsText reports whether c is a leaf that field, operator and value cannot express.
func needsText(c cond.Cond) bool {
	isTyped := func(literal any) bool {
		switch literal.(type) {
		case cond.ID, time.Time:
			return true
		default:
			return false
		}
	}
	list, _ := c.Value.([]any)
	return c.Op == cond.OpCall || c.Reversed || isTyped(c.Value) || slices.ContainsFunc(list, isTyped)
}
