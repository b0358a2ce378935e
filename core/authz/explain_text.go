package authz

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/value"
)

// String returns the explanation as indented lines. A denial starts with what
// came closest. Users' text is quoted where it could pass for something else.
func (e Explanation) String() string {
	var b strings.Builder
	if e.Closest != "" {
		fmt.Fprintf(&b, "DENY: %s\n%s\n", oneLine(e.Closest), oneLine(e.Decision.Reason()))
	} else {
		fmt.Fprintf(&b, "%s: %s\n", strings.ToUpper(string(e.Decision.Effect())), oneLine(e.Decision.Reason()))
	}
	b.WriteString("roles")
	if e.Tenant != "" {
		b.WriteString(" in " + plain(e.Tenant))
	}
	fmt.Fprintf(&b, ": %s\n", cmp.Or(plainList(e.Roles, ", "), "none"))
	for _, assignment := range e.Assignments {
		fmt.Fprintf(&b, "  %s\n", assignment.text())
	}
	if e.Delegation != nil {
		fmt.Fprintf(&b, "delegation: %s\n", e.Delegation.text())
	}
	for _, policy := range e.Policies {
		policy.write(&b)
	}
	return strings.TrimSuffix(b.String(), "\n")
}

func (t PolicyTrace) write(b *strings.Builder) {
	opinion := cmp.Or(string(t.Opinion), "no opinion")
	if !t.Targeted {
		opinion += ", its targets do not match"
	}
	fmt.Fprintf(b, "policy %s%s (%s): %s\n", plain(t.ID), label(t.Name), plain(string(t.Algorithm)), opinion)
	for _, rule := range t.Rules {
		rule.write(b)
	}
}

func (t RuleTrace) write(b *strings.Builder) {
	kind := string(t.Effect)
	if t.Priority != 0 {
		kind += ", priority " + strconv.Itoa(t.Priority)
	}
	if t.Fields != nil {
		kind += ", fields " + plainList(t.Fields, " ")
	}
	status := "no match"
	switch {
	case t.Decided:
		status = "matched, and decides"
	case t.Matched:
		status = "matched"
	case t.Disabled:
		status = "disabled"
	case t.Fields != nil && t.Effect == EffectDeny:
		status = "has a say on fields only"
	}
	fmt.Fprintf(b, "  rule %s%s (%s): %s\n", plain(t.ID), label(t.Description), kind, status)
	answer := map[bool]string{true: "yes", false: "NO"}
	fmt.Fprintf(b, "    role %s, action %s, resource %s, tenant %s\n", answer[t.Role], answer[t.Action], answer[t.Resource], answer[t.Tenant])
	if t.Condition != nil {
		t.Condition.write(b, "    ")
	}
}

func (t CondTrace) write(b *strings.Builder, indent string) {
	text := t.Text
	if t.Op.IsGroup() {
		text = string(t.Op) + " of"
		if len(t.Of) == 0 {
			text = "constant"
		}
	}
	if t.Element != "" {
		text = "for " + oneLine(t.Element) + ", " + text
	}
	fmt.Fprintf(b, "%s%s: %s%s", indent, t.Result, text, label(t.Name))
	if detail := t.detail(); detail != "" {
		fmt.Fprintf(b, "  [%s]", oneLine(detail))
	}
	b.WriteByte('\n')
	for _, member := range t.Of {
		member.write(b, indent+"  ")
	}
}

// detail is why a leaf failed, or else the values that it read.
func (t CondTrace) detail() string {
	values := make([]string, len(t.Values))
	for i, v := range t.Values {
		values[i] = v.Path + " is " + v.Value
	}
	return cmp.Or(t.Error, strings.Join(values, ", "))
}

func describe(v *value.Value) string {
	const longest = 200
	literal, ok := v.Literal()
	if !ok {
		return "(" + v.Kind.String() + ")"
	}
	// A comparison with no path prints as its operator and its literal.
	text := strings.TrimPrefix(cond.Gt("", literal).String(), " > ")
	if len(text) > longest {
		return strings.ToValidUTF8(text[:longest], "") + "…"
	}
	return text
}

func label(name string) string {
	if name == "" {
		return ""
	}
	return " " + strconv.Quote(name)
}

// plain returns a name as it is, or quoted if it is not one plain word.
func plain(name string) string {
	if name == "" || oneLine(name) != name || strings.ContainsAny(name, ` ",;`) {
		return strconv.Quote(name)
	}
	return name
}

func plainList(names []string, separator string) string {
	words := make([]string, len(names))
	for i, name := range names {
		words[i] = plain(name)
	}
	return strings.Join(words, separator)
}

// oneLine replaces what could start a new line or drive a terminal.
func oneLine(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return utf8.RuneError
	}, text)
}
