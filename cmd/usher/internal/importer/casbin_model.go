package importer

import (
	"regexp"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
)

// part is a part of a request that a Casbin model compares.
type part int

const (
	partSubject part = iota
	partDomain
	partObject
	partAction
	partCount
)

// requestParts gives the meaning of the usual names in a request definition.
var requestParts = map[string]part{
	"sub": partSubject, "subject": partSubject, "user": partSubject,
	"dom": partDomain, "domain": partDomain, "tenant": partDomain,
	"obj": partObject, "object": partObject, "resource": partObject,
	"act": partAction, "action": partAction,
}

// The policy effects, without their spaces.
const (
	effectAnyAllow       = "some(where(p.eft==allow))"
	effectNoDeny         = "!some(where(p.eft==deny))"
	effectAllowAndNoDeny = effectAnyAllow + "&&" + effectNoDeny
	effectPriority       = "priority(p.eft)||deny"
)

// casbinModel is a model that can be carried over.
type casbinModel struct {
	// fields are the names of the fields of a p line.
	fields []string
	// compared maps each part that the matcher compares to its field.
	compared map[part]int
	effect   string
	// linkFields is the number of fields of a g line: 0, 2, or 3 with domains.
	linkFields int
	// usesRoles says that the matcher calls g.
	usesRoles bool
}

// definition is one "key = value" of a model.
type definition struct {
	text string
	pos  authz.Position
}

func (d definition) fields() []string {
	fields := strings.Split(d.text, ",")
	for i := range fields {
		fields[i] = strings.TrimSpace(fields[i])
	}
	return fields
}

var sectionKeys = map[string]string{
	"request_definition": "r", "policy_definition": "p", "role_definition": "g", "policy_effect": "e", "matchers": "m",
}

// readDefinitions follows Casbin: # and ; start a comment, and a backslash
// continues a line up to a blank line, a comment line or a section.
func readDefinitions(r *report, file File) map[string]definition {
	definitions := map[string]definition{}
	var section string
	var open definition
	finish := func() {
		key, text, ok := strings.Cut(open.text, "=")
		key = strings.ToLower(strings.TrimSpace(key))
		switch _, repeated := definitions[key]; {
		case strings.TrimSpace(open.text) == "":
		case !ok || sectionKeys[section] == "":
			r.errorf(open.pos, "expected a definition such as r = sub, obj, act, under one of Casbin's five sections")
		case key != sectionKeys[section] || repeated:
			r.errorf(open.pos, "only one definition, %s, can be imported from [%s]", sectionKeys[section], section)
		default:
			definitions[key] = definition{strings.TrimSpace(text), open.pos}
		}
		open = definition{}
	}
	number := 0
	for line := range strings.Lines(file.Text) {
		number++
		line = strings.TrimSpace(line)
		switch {
		case r.full():
			return definitions
		case line == "" || line[0] == '#' || line[0] == ';':
			finish()
		case line[0] == '[' && strings.HasSuffix(line, "]"):
			finish()
			section = strings.ToLower(line[1 : len(line)-1])
		default:
			line, continued := strings.CutSuffix(line, `\`)
			if comment := strings.IndexAny(line, "#;"); comment >= 0 {
				line = line[:comment]
			}
			if open.text == "" {
				open.pos = authz.Position{File: file.Name, Line: number, Column: 1}
			}
			open.text += line + " "
			if len(open.text) > maxDefinitionBytes {
				r.errorf(open.pos, "this definition is longer than the limit of %d bytes", maxDefinitionBytes)
				return definitions
			}
			if !continued {
				finish()
			}
		}
	}
	finish()
	return definitions
}

const maxDefinitionBytes = 16 << 10

func readModel(r *report, file File) casbinModel {
	definitions := readDefinitions(r, file)
	if r.failed() {
		return casbinModel{}
	}
	for _, section := range []string{"request_definition", "policy_definition", "policy_effect", "matchers"} {
		if definitions[sectionKeys[section]].text == "" {
			r.errorf(authz.Position{File: file.Name}, "the model has no [%s]", section)
			return casbinModel{}
		}
	}
	m := casbinModel{fields: definitions["p"].fields(), compared: map[part]int{}}
	for _, key := range []string{"r", "p"} {
		if fields := definitions[key].fields(); len(slices.Compact(slices.Sorted(slices.Values(fields)))) < len(fields) {
			r.errorf(definitions[key].pos, "a field is named twice")
		}
	}
	if g, ok := definitions["g"]; ok {
		m.linkFields = len(g.fields())
		if !slices.Contains([]string{"_,_", "_,_,_"}, withoutSpaces(g.text)) {
			r.errorf(g.pos, "only the role definitions _, _ and _, _, _ can be imported")
		}
	}
	m.readEffect(r, definitions["e"])
	m.readMatcher(r, definitions["m"], definitions["r"].fields())
	if r.failed() {
		return casbinModel{}
	}
	for i, field := range m.fields {
		if !m.compares(i) && field != "eft" && field != "priority" {
			r.warn(definitions["p"].pos, "the matcher never reads one of these fields, so it limits no rule, in Casbin or here")
		}
	}
	return m
}

func (m *casbinModel) compares(field int) bool {
	for _, i := range m.compared {
		if i == field {
			return true
		}
	}
	return false
}

func withoutSpaces(text string) string { return strings.Join(strings.Fields(text), "") }

func (m *casbinModel) readEffect(r *report, e definition) {
	m.effect = withoutSpaces(e.text)
	switch m.effect {
	case effectAnyAllow, effectAllowAndNoDeny, effectPriority:
	case effectNoDeny:
		r.warn(e.pos, "this effect allows whatever no line denies, so the policy says default: allow; a subject whose roles are not sent or looked up escapes their denies")
	default:
		r.errorf(e.pos, "the effect %.100q cannot be carried over; allow-override, deny-override, allow-and-deny and priority can", e.text)
	}
}

var (
	equalityTerm = regexp.MustCompile(`^(?:r\.(\w+)==p\.(\w+)|p\.(\w+)==r\.(\w+))$`)
	roleTerm     = regexp.MustCompile(`^g\(r\.(\w+),p\.(\w+)(?:,([rp])\.(\w+))?\)$`)
)

// readMatcher takes only equalities and one call of g, joined by &&.
func (m *casbinModel) readMatcher(r *report, matcher definition, request []string) {
	compare := func(term, requestField, policyField string) {
		p, known := requestParts[strings.ToLower(requestField)]
		field := slices.Index(m.fields, policyField)
		switch _, twice := m.compared[p]; {
		case !slices.Contains(request, requestField) || field < 0:
			r.errorf(matcher.pos, "%s names a field that the model does not define", term)
		case !known:
			r.errorf(matcher.pos, "cannot tell what r.%s is; rename it to sub, dom, obj or act if it is one of those", requestField)
		case twice || m.compares(field) || policyField == "eft" || policyField == "priority":
			r.errorf(matcher.pos, "%s compares a field that already has a use, which cannot be carried over", term)
		default:
			m.compared[p] = field
		}
	}
	is := func(requestField string, want part) bool {
		p, known := requestParts[strings.ToLower(requestField)]
		return known && p == want && slices.Contains(request, requestField)
	}
	var call []string
	for _, term := range conjuncts(matcher.text) {
		equality, role := equalityTerm.FindStringSubmatch(withoutSpaces(term)), roleTerm.FindStringSubmatch(withoutSpaces(term))
		switch {
		case equality != nil:
			compare(term, equality[1]+equality[4], equality[2]+equality[3])
		case role != nil && is(role[1], partSubject):
			compare(term, role[1], role[2])
			call, m.usesRoles = role, true
		default:
			r.errorf(matcher.pos, "the matcher's %.200q cannot be carried over: only r.x == p.x and g(r.sub, p.sub[, r.dom]), joined by &&, can; "+
				"write the rules that need more by hand", term)
		}
	}
	if call == nil {
		return
	}
	field, compared := m.compared[partDomain]
	inDomain := (call[3] == "r" && is(call[4], partDomain)) || (call[3] == "p" && compared && m.fields[field] == call[4])
	if (m.linkFields != 2 || call[3] != "") && (m.linkFields != 3 || !inDomain) {
		r.errorf(matcher.pos, "%s does not fit the role definition: g = _, _ goes with g(r.sub, p.sub), and g = _, _, _ with g(r.sub, p.sub, r.dom)", call[0])
	}
}

// conjuncts splits an expression at each && that is not inside a call or another operator's parentheses.
func conjuncts(expression string) []string {
	expression = strings.TrimSpace(expression)
	depth, enclosed := 0, strings.HasPrefix(expression, "(") && strings.HasSuffix(expression, ")")
	for i := range len(expression) {
		switch {
		case expression[i] == '(':
			depth++
		case expression[i] == ')':
			depth--
			enclosed = enclosed && (depth > 0 || i == len(expression)-1)
		case depth == 0 && strings.HasPrefix(expression[i:], "&&"):
			return append(conjuncts(expression[:i]), conjuncts(expression[i+2:])...)
		}
	}
	if enclosed && depth == 0 {
		return conjuncts(expression[1 : len(expression)-1])
	}
	return []string{expression}
}
