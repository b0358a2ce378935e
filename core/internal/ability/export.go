package ability

import (
	"maps"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/document"
	"github.com/usher-authz/usher/core/internal/suggest"
)

// conditions are the operators by the names that JSON gives them.
var conditions = map[string]operator{
	"=": {op: cond.OpEq}, "<>": {op: cond.OpNeq},
	">": {op: cond.OpGt}, ">=": {op: cond.OpGte}, "<": {op: cond.OpLt}, "<=": {op: cond.OpLte},
	"in": {op: cond.OpIn}, "not in": {op: cond.OpNotIn},
	"contains": {op: cond.OpContains}, "not contains": {op: cond.OpNotContains},
	"length equals": {cond.OpEq, true}, "length greater than": {cond.OpGt, true}, "length less than": {cond.OpLt, true},
	"defined": {op: cond.OpDefined}, "not_defined": {op: cond.OpNotDefined},
	"always": {op: cond.OpAll}, "never": {op: cond.OpAny},
}

// exportReader reads the JSON export. The library validates nothing in it, and
// reads a slip as "never", as "or" or as a permit, so every slip is an error here.
type exportReader struct {
	*builder
	doc *document.Document
}

// exportName has the extension that keeps broken JSON from being read as YAML.
const exportName = "export.json"

// startsJSON tells the export from the language, by the first byte that is not blank.
func startsJSON(first byte) bool { return first == '[' || first == '{' }

func readExport(b *builder, text string) {
	doc, err := document.Parse(exportName, []byte(text))
	if err != nil {
		b.failAll(err)
		return
	}
	r := exportReader{b, doc}
	for _, item := range doc.Items(doc.Root) {
		if !doc.Full() {
			r.policy(item)
		}
	}
	b.failAll(&authz.InvalidError{Problems: doc.Problems()})
}

// failAll records the problems of an error from package document, under the file's name.
func (b *builder) failAll(err error) {
	for _, problem := range document.ProblemsOf(err) {
		problem.Pos.File = b.file
		b.fail(problem.Pos, problem.Message)
	}
}

func (r exportReader) pos(n *document.Node) authz.Position {
	pos := r.doc.Pos(n)
	pos.File = r.file
	return pos
}

func (r exportReader) report(f *fault) {
	if f != nil {
		r.doc.Report(f.pos, "%s", f.message)
	}
}

// optional returns nil for a key that is null, as the export writes what is not set.
func optional(object *document.Node, key string) *document.Node {
	if n := object.Get(key); n.Kind() != document.Null {
		return n
	}
	return nil
}

func (r exportReader) policy(n *document.Node) {
	d, before := r.doc, len(r.doc.Problems())
	n = d.Object(n, "a policy", "permission", "effect", "compareMethod", "ruleSet", "id", "name", "description", "priority", "disabled", "tags")
	if n == nil {
		return
	}
	p := policy{labels: r.labels(n), pos: r.pos(n), effect: r.effect(d.Need(n, "effect")), mode: r.mode(n)}
	if tags := d.Names(optional(n, "tags")); len(tags) > 0 {
		p.tags = tags
	}
	if priority := optional(n, "priority"); priority != nil {
		number := d.Int(priority)
		p.priority = &number
	}
	key := d.Need(n, "permission")
	if text := d.Text(key); key != nil && !key.Faulty() {
		var err *fault
		p.action, err = r.action(r.pos(key), strings.TrimPrefix(strings.TrimSpace(text), keyPrefix))
		r.report(err)
	}
	for _, item := range d.List(d.Need(n, "ruleSet")) {
		if d.Full() {
			return
		}
		p.groups = append(p.groups, r.group(item))
	}
	if len(d.Problems()) == before {
		r.report(r.add(p))
	}
}

func (r exportReader) labels(n *document.Node) labels {
	text := func(key string) string { return strings.TrimSpace(r.doc.Text(optional(n, key))) }
	return labels{id: text("id"), name: text("name"), description: text("description"), disabled: r.flag(n, "disabled")}
}

// flag takes only a true boolean: to the library the text "false" is true.
func (r exportReader) flag(object *document.Node, key string) bool {
	n := optional(object, key)
	flag, ok := r.doc.Value(n).(bool)
	if n != nil && !ok {
		r.doc.Errorf(n, "%q must be true or false, without quotes", key)
	}
	return flag
}

func (r exportReader) effect(n *document.Node) authz.Effect {
	word := r.doc.Keyword(n, "permit", "allow", "deny")
	if text := r.doc.Text(n); word != "" && text != "permit" && text != "deny" {
		r.warn(r.pos(n), unusualEffect)
	}
	if word == "permit" || word == "allow" {
		return authz.EffectAllow
	}
	return authz.EffectDeny
}

func (r exportReader) mode(object *document.Node) cond.Op {
	n := r.doc.Need(object, "compareMethod")
	text := r.doc.Text(n)
	if text == "or" {
		return cond.OpAny
	}
	if n != nil && text != "and" {
		r.doc.Errorf(n, `"compareMethod" must be "and" or "or", in lower case, not %.60q`, text)
	}
	return cond.OpAll
}

func (r exportReader) group(n *document.Node) group {
	n = r.doc.Object(n, "a group", "compareMethod", "rules", "id", "name", "description", "disabled", "isExcept")
	if n == nil {
		return group{}
	}
	g := group{labels: r.labels(n), pos: r.pos(n), mode: r.mode(n)}
	if r.flag(n, "isExcept") {
		r.doc.Errorf(n.Get("isExcept"), "Ability reads this group as an ordinary one, not as an exception; use the policy's text instead")
	}
	for _, item := range r.doc.List(r.doc.Need(n, "rules")) {
		if r.doc.Full() {
			break
		}
		item = r.doc.Object(item, "a rule", "subject", "condition", "resource", "id", "name", "description", "disabled")
		if item != nil {
			l := r.labels(item)
			c, err := r.comparison(item)
			r.report(err)
			g.rules = append(g.rules, rule{Cond: c.Named(l.name), pos: r.pos(item), disabled: l.disabled})
		}
	}
	return g
}

// comparison returns the zero Cond if the document has recorded why there is none.
func (r exportReader) comparison(n *document.Node) (cond.Cond, *fault) {
	d := r.doc
	name := d.Need(n, "condition")
	o, known := conditions[d.Text(name)]
	if !known && name != nil {
		names := slices.Sorted(maps.Keys(conditions))
		d.Errorf(name, "unknown condition %.60q, which never holds in Ability; the conditions are %s%s",
			d.Text(name), strings.Join(names, ", "), suggest.Hint(d.Text(name), names))
	}
	if !known || o.isConstant() {
		return cond.Cond{Op: o.op}, nil
	}
	subject := d.Need(n, "subject")
	text := d.Name(subject)
	if text == "" {
		return cond.Cond{}, nil
	}
	keys, invalid := attrpath.Split(text)
	if invalid != nil {
		return cond.Cond{}, &fault{r.pos(subject), invalid.Error()}
	}
	if !strings.Contains(text, ".") {
		r.warn(r.pos(subject), dotlessPath)
	}
	field, err := r.path(r.pos(subject), keys)
	if err != nil {
		return cond.Cond{}, err
	}
	var right any
	if o.takesValue() {
		if right, err = r.value(d.Need(n, "resource")); err != nil {
			return cond.Cond{}, err
		}
	}
	return r.compare(r.pos(n), field, o, right)
}

// value returns a literal or, for a string with a dot, a [cond.Ref].
func (r exportReader) value(n *document.Node) (any, *fault) {
	literal := r.doc.Value(n)
	text, _ := literal.(string)
	if !strings.Contains(text, ".") {
		return literal, nil
	}
	if keys, invalid := attrpath.Split(text); invalid == nil {
		path, err := r.path(r.pos(n), keys)
		return cond.Ref(path), err
	}
	r.warn(r.pos(n), textWithDot)
	return text, nil
}
