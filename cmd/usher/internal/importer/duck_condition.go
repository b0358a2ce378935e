package importer

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"unicode/utf16"

	"github.com/usher-authz/usher/core/cond"
)

const (
	duckAbsentEqual = "in duck-iam 1.6.1 two absent values are equal; here they are not, so eq is false and neq is true"
	duckSubstring   = "in duck-iam 1.6.1 contains also searches a string; here it takes only a list, and fails on a string, which never allows"
	duckListRef     = "if this reference holds a list, here any shared element counts; duck-iam found no list inside another"
	duckNullElement = "duck-iam finds an absent value in a list that holds null; here null in a list of the request matches nothing"
	duckTimes       = "duck-iam orders only numbers; here two RFC 3339 times are ordered too, and other kinds fail the condition"
	duckIdentifier  = `here an id or a tenant compares as text, so "42" equals 42; in duck-iam they differ`
	duckRegexp      = `patterns are RE2 here: its . also matches \r and Unicode line breaks, and its \s only ASCII spaces`
	duckTimestamp   = "Usher's guards set env.now, a time, and no env.timestamp; send that yourself, or it reads as null"
	duckNow         = "unless the request gives it, env.now is the engine's clock, and a time rather than a number"
	duckLength      = "duck-iam reads length only on a list; here a string has one too"

	// The limits past which duck-iam makes a condition false.
	duckMaxDepth   = 10
	duckMaxPattern = 512
)

var duckOperators = []string{
	"eq", "neq", "gt", "gte", "lt", "lte", "in", "nin", "contains", "not_contains",
	"starts_with", "ends_with", "matches", "exists", "not_exists", "subset_of", "superset_of",
}

// conditions reads the top group. It is zero if there is none, or if it always holds.
func (d *duck) conditions(v value) cond.Cond {
	if hasKey(v, "field") {
		v.errorf(`duck-iam takes a comparison outside a group for always true; put it inside {"all": […]} if it is meant to count`)
	} else if v.given() {
		return allOf(d.group(v, 1))
	}
	return cond.Cond{}
}

func (d *duck) group(v value, depth int) cond.Cond {
	o := v.object("a group of conditions", "all", "any", "none")
	switch {
	case depth > duckMaxDepth:
		v.errorf("duck-iam takes a group that is nested more than %d deep for false; flatten it, or remove it", duckMaxDepth)
		return cond.Any()
	case len(o.keys) > 1:
		v.errorf("a group has one of all, any and none; duck-iam ignores the others")
		return cond.Any()
	}
	group := cond.All()
	for key := range o.keys {
		group.Op = cond.Op(key)
		for item := range o.need(key).items() {
			if hasKey(item, "field") {
				group.Of = append(group.Of, d.comparison(item))
			} else {
				group.Of = append(group.Of, d.group(item, depth+1))
			}
		}
	}
	return group
}

func (d *duck) comparison(v value) cond.Cond {
	before := len(d.errors)
	o := v.object("a comparison", "field", "operator", "value")
	field, operand := o.need("field"), o.get("value")
	c := cond.Cond{Field: d.path(field, field.text()), Op: cond.Op(o.need("operator").keyword("operator", duckOperators...))}
	if !c.Op.IsUnary() {
		c.Value = d.operand(operand)
	}
	if len(d.errors) > before {
		return cond.Any()
	}
	if wanted := operandWanted(c); wanted != "" {
		v.errorf("%s needs %s; with this value duck-iam gives one answer whatever the request", c.Op, wanted)
		return cond.Any()
	}
	warnOfDuckComparison(v, c)
	if c.Op == cond.OpMatches {
		checkJavaScriptPattern(operand, c.Value)
	}
	// A null in duck-iam's list matches an absent field, and in Usher's nothing.
	if list, _ := c.Value.([]any); slices.Contains(list, nil) {
		c.Value = slices.DeleteFunc(list, func(element any) bool { return element == nil })
		v.warn(duckNullElement)
		if c.Op == cond.OpIn {
			c = cond.Any(c, cond.NotExists(c.Field))
		} else {
			c = cond.All(c, cond.Exists(c.Field))
		}
	}
	c, err := c.Normalize()
	if err != nil {
		v.errorf("%v", err)
	}
	return c
}

// operand returns a literal or, for a string that starts with $, a [cond.Ref].
func (d *duck) operand(v value) any {
	if v.isText() {
		text := v.text()
		if path, isRef := strings.CutPrefix(text, "$"); isRef {
			return cond.Ref(d.path(v, path))
		}
		return text
	}
	if !v.isList() {
		return scalar(v)
	}
	list := []any{}
	for item := range v.items() {
		list = append(list, scalar(item))
	}
	return list
}

func scalar(v value) any {
	switch {
	case !v.given():
		return nil
	case v.isNumber():
		return json.Number(v.raw)
	case v.raw == "true" || v.raw == "false":
		return v.raw == "true"
	default:
		return v.text()
	}
}

// operandWanted says what the operator needs, if its literal is something else.
func operandWanted(c cond.Cond) string {
	_, isRef := c.Value.(cond.Ref)
	_, isNumber := c.Value.(json.Number)
	_, isText := c.Value.(string)
	list, isList := c.Value.([]any)
	var ok bool
	var wanted string
	switch c.Op {
	case cond.OpEq, cond.OpNeq:
		ok, wanted = !isList, "a single value"
	case cond.OpContains, cond.OpNotContains:
		ok, wanted = !isList && c.Value != nil, "a single value other than null"
	case cond.OpGt, cond.OpGte, cond.OpLt, cond.OpLte:
		ok, wanted = isNumber, "a number"
	case cond.OpIn, cond.OpNotIn:
		ok, wanted = isList, "a list"
	case cond.OpSubsetOf, cond.OpSupersetOf:
		ok, wanted = isList && !slices.Contains(list, nil), "a list without null"
	case cond.OpStartsWith, cond.OpEndsWith, cond.OpMatches:
		ok, wanted = isText, "a string"
	default:
	}
	if ok || isRef {
		return ""
	}
	return wanted
}

func warnOfDuckComparison(v value, c cond.Cond) {
	ref, isRef := c.Value.(cond.Ref)
	_, isText := c.Value.(string)
	_, isNumber := c.Value.(json.Number)
	list, _ := c.Value.([]any)
	is := func(ops ...cond.Op) bool { return slices.Contains(ops, c.Op) }
	contains := is(cond.OpContains, cond.OpNotContains)
	hasNumber := isNumber || slices.ContainsFunc(list, func(element any) bool { _, ok := element.(json.Number); return ok })
	for message, touches := range map[string]bool{
		duckAbsentEqual: isRef && is(cond.OpEq, cond.OpNeq),
		duckSubstring:   contains && (isText || isRef) && c.Field != "subject.roles",
		duckListRef:     contains && isRef && !isIdentifier(string(ref)),
		duckNullElement: isRef && is(cond.OpIn, cond.OpNotIn, cond.OpContains, cond.OpNotContains, cond.OpSubsetOf, cond.OpSupersetOf),
		duckTimes:       isRef && is(cond.OpGt, cond.OpGte, cond.OpLt, cond.OpLte),
		duckIdentifier:  (isIdentifier(c.Field) && hasNumber) || (isRef && isIdentifier(c.Field) != isIdentifier(string(ref))),
	} {
		if touches {
			v.warn(message)
		}
	}
}

func isIdentifier(path string) bool {
	return path == "subject.id" || path == "resource.id" || path == "tenant"
}

var (
	// onlyRE2 finds what RE2 reads as syntax, and JavaScript without flags as text,
	// as an error or as something else. It is run with each \\ taken out.
	onlyRE2 = regexp.MustCompile(`\\[aApPQEzC]|\\x\{|\[:\^?[a-z]+:\]|\(\?[^:<]|\[\^?\]`)
	// dotOrSpace finds the classes that differ a little.
	dotOrSpace = regexp.MustCompile(`(^|[^\\])\.|\\[sS]`)
)

func checkJavaScriptPattern(v value, operand any) {
	pattern, _ := operand.(string)
	switch bare := strings.ReplaceAll(pattern, `\\`, "_"); {
	case len(utf16.Encode([]rune(pattern))) > duckMaxPattern:
		v.errorf("in duck-iam a pattern of more than %d characters never matches", duckMaxPattern)
	case onlyRE2.MatchString(bare):
		v.errorf("%q does not mean the same in JavaScript and in RE2, so the pattern cannot be carried over", onlyRE2.FindString(bare))
	case dotOrSpace.MatchString(bare):
		v.warn(duckRegexp)
	}
}

// path translates a field or a reference.
func (d *duck) path(v value, text string) string {
	keys := strings.Split(text, ".")
	for _, key := range keys {
		if key == "" || key == "__proto__" || key == "constructor" || key == "prototype" {
			keys = []string{""}
		}
	}
	if len(keys) > 1 && keys[len(keys)-1] == "length" {
		v.warn(duckLength)
	}
	switch root := strings.Join(keys[:min(len(keys), 2)], "."); {
	case root == "action" || (len(keys) == 2 && slices.Contains([]string{"subject.id", "resource.id", "resource.type"}, root)):
		return root
	case root == "scope":
		return "tenant"
	case root == "subject.roles":
		d.warnOfParents(v)
	case len(keys) > 2 && (root == "subject.attributes" || root == "resource.attributes"):
		keys[1] = "attrs"
	case len(keys) > 1 && keys[0] == "environment":
		if warning, ok := map[string]string{"timestamp": duckTimestamp, "now": duckNow}[keys[1]]; ok {
			v.warn(warning)
		}
		keys[0] = "env"
	case v.isText():
		v.errorf("duck-iam reads the path %.100q as null whatever the request; its paths are action, scope, subject.id, subject.roles, "+
			"subject.attributes.X, resource.type, resource.id, resource.attributes.X and environment.X", text)
	}
	return cond.JoinPath(keys...)
}
