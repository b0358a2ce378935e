package policyfile

import (
	"errors"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/document"
)

var (
	groupKeys     = []string{"all", "any", "none"}
	leafKeys      = []string{"field", "operator", "value", "ref", "as", "where"}
	conditionKeys = slices.Concat(groupKeys, leafKeys, []string{"name"})
)

// conditionCache holds parsed texts, which large policies repeat.
type conditionCache map[string]cond.Cond

func (cache conditionCache) parse(text string) (cond.Cond, error) {
	const capacity = 4096
	if c, ok := cache[text]; ok {
		return c.Clone(), nil
	}
	c, err := cond.Parse(text)
	if err == nil && len(cache) < capacity {
		cache[text] = c
	}
	return c, err
}

func (r reader) when(n *document.Node) cond.Cond {
	if n == nil {
		return cond.Cond{}
	}
	return r.condition(n)
}

// condition returns a valid stand-in for a faulty one, so that the rule brings no
// further problems. The set is refused all the same.
func (r reader) condition(n *document.Node) cond.Cond {
	if document.IsCutQuantifier(n) {
		r.Errorf(n, "%s", document.QuantifierAdvice)
		return cond.Any()
	}
	switch n.Kind() {
	case document.Map:
		return r.structured(r.Object(n, "a condition", conditionKeys...))
	case document.List:
		r.Errorf(n, "a list of conditions must stand under all, any or none")
		return cond.Any()
	default:
		return r.conditionText(n)
	}
}

func (r reader) conditionText(n *document.Node) cond.Cond {
	switch text := r.Text(n); {
	case n.Faulty():
	case strings.TrimSpace(text) == "":
		r.Errorf(n, "the condition is blank; write one or remove the key")
	case len(text) > maxConditionBytes:
		r.Errorf(n, "the condition is longer than the limit of %d bytes", maxConditionBytes)
	default:
		c, err := r.conditions.parse(text)
		if err == nil {
			return c
		}
		syntax := &cond.SyntaxError{Message: err.Error()}
		errors.As(err, &syntax)
		advice := ""
		if r.IsCutByComment(n) && strings.Contains(syntax.Message, "quote") {
			advice = `; YAML ends the value at " #", so put all of the condition in quotes`
		}
		r.ErrorAt(n, r.PosIn(n, syntax.Offset), "%s%s", syntax.Message, advice)
	}
	return cond.Any()
}

func (r reader) structured(n *document.Node) cond.Cond {
	name, groups, leaf := r.Text(n.Get("name")), present(n, groupKeys...), present(n, leafKeys...)
	switch {
	case n == nil:
	case len(groups) == 1 && len(leaf) == 0:
		return r.group(n.Get(groups[0]), name)
	case len(groups) == 0 && r.operator(n).IsQuantifier():
		return r.quantifier(n).Named(name)
	case len(groups) == 0 && len(leaf) > 0:
		return r.leaf(n).Named(name)
	default:
		r.Errorf(n, "a condition is text, or has one of all, any and none, or has a field and an operator")
	}
	return cond.Any()
}

func (r reader) group(members *document.Node, name string) cond.Cond {
	group := cond.Cond{Op: cond.Op(members.Key()), Name: name}
	items := []*document.Node{members}
	if members.Kind() == document.List {
		items = r.List(members)
	}
	for i := 0; i < len(items) && !r.Full(); i++ {
		group.Of = append(group.Of, r.condition(items[i]))
	}
	// This is how Marshal names a leaf that only text can express.
	if name != "" && group.Op == cond.OpAll && len(group.Of) == 1 && group.Of[0].Name == "" && needsText(group.Of[0]) {
		return group.Of[0].Named(name)
	}
	return group
}

func (r reader) operator(n *document.Node) cond.Op {
	return cond.Op(strings.ToLower(r.Name(n.Get("operator"))))
}

func (r reader) quantifier(n *document.Node) cond.Cond {
	op := r.operator(n)
	field, variable, body := r.Need(n, "field"), r.Need(n, "as"), r.Need(n, "where")
	for _, key := range present(n, "value", "ref") {
		r.Errorf(n.Get(key), `%s takes no %s; its condition goes under "where"`, op, key)
	}
	c := cond.Cond{Op: op, Field: r.Name(field), Var: r.Name(variable), Of: []cond.Cond{r.when(body)}}
	if c.Field == "" || c.Var == "" || body == nil {
		return cond.Any()
	}
	normal, err := c.Normalize()
	if err == nil {
		return normal
	}
	blamed := n
	if !isPath(c.Field) {
		blamed = field
	} else if !isVariable(c.Var) {
		blamed = variable
	}
	r.Errorf(blamed, "%v", err)
	return cond.Any()
}

func isVariable(name string) bool {
	_, err := cond.AnyElement(name, "resource.list", cond.All()).Normalize()
	return err == nil
}

func (r reader) leaf(n *document.Node) cond.Cond {
	field, operator, value, ref := r.Need(n, "field"), r.Need(n, "operator"), n.Get("value"), n.Get("ref")
	c := cond.Cond{Field: r.Name(field), Op: r.operator(n), Value: r.Value(value)}
	if ref != nil {
		c.Value = cond.Ref(r.Name(ref))
	}
	known := slices.Contains(comparisons, c.Op)
	blamed := n
	switch {
	case c.Field == "" || c.Op == "" || value.Faulty() || ref.Faulty():
		return cond.Any()
	case len(present(n, "as", "where")) > 0:
		r.Errorf(operator, `"as" and "where" go with the operators %s and %s, not with %q`, cond.OpAnyElement, cond.OpAllElements, c.Op)
		return cond.Any()
	case c.Op.IsGroup() || c.Op == cond.OpCall:
		r.Errorf(operator, "%q is not a comparison; write a group as all: […], and a call as text: name()", c.Op)
	case !known:
		blamed = operator
	case value != nil && ref != nil:
		r.Errorf(n, "a comparison has a value or a ref, not both")
	case value == nil && ref == nil && !c.Op.IsUnary():
		r.Errorf(n, "operator %s needs a value or a ref", c.Op)
	case value.Kind() == document.Map:
		r.Errorf(value, "a value is text, a number, true, false, null, or a list of those")
		return cond.Any()
	case !isPath(c.Field):
		blamed = field
	case value != nil:
		blamed = value
	case ref != nil:
		blamed = ref
	}
	c, err := c.Normalize()
	if err != nil && !n.Faulty() && !operator.Faulty() {
		r.Errorf(blamed, "%v", err)
	}
	if err != nil {
		return cond.Any()
	}
	return c
}

var comparisons = cond.Comparisons()

func isPath(text string) bool {
	_, err := cond.Cond{Op: cond.OpExists, Field: text}.Normalize()
	return err == nil
}
