package ability

import (
	"fmt"
	"strings"
	"testing"
)

func export(subject, condition, resource string) string {
	return fmt.Sprintf(`[{"permission": "permission.a..b", "effect": "permit", "compareMethod": "and", "priority": null,
"ruleSet": [{"compareMethod": "or", "rules": [
{"subject": %s, "condition": %s, "resource": %s}]}]}]`, subject, condition, resource)
}

var sound = export(`"u.x"`, `"="`, `1`)

func TestJSON(t *testing.T) {
	for text, want := range map[string]string{
		sound: "u.x == 1",
		export(`"u.tags[1]"`, `"<>"`, `"env.my-key"`):   "u.tags.1 != env.my-key",
		export(`"u.x"`, `">="`, `-0.5`):                 "u.x >= -0.5",
		export(`"u.x"`, `"="`, `"ann@example.com"`):     `u.x == "ann@example.com"`,
		export(`"u.x"`, `"in"`, `["u.y"]`):              `u.x in ["u.y"]`,
		export(`"u.x"`, `"not_defined"`, `null`):        "u.x is not defined",
		export(`"u.x"`, `"length less than"`, `3`):      "u.x.length < 3",
		export(`""`, `"never"`, `null`):                 "false",
		"\n" + strings.Trim(sound, "[]") + "\n":         "u.x == 1",
		export(`"u.x"`, `"not contains"`, `"\u00e9\""`): `u.x not contains "é\""`,
	} {
		r := rules(t, text)[0]
		if got := r.Condition.String(); got != want || r.Actions[0] != "a.b" {
			t.Errorf("%s\n got %s on %v\nwant %s", text, got, r.Actions, want)
		}
	}
}

func TestJSONRefusals(t *testing.T) {
	edit := func(from, to string) string { return strings.Replace(sound, from, to, 1) }
	for text, want := range map[string]string{
		"[]":                                "holds no policy",
		"[null]":                            "p.ability:1:2:",
		sound[:len(sound)-2]:                "p.ability:3:",
		edit(`"="`, `"=="`):                 `p.ability:3:33: unknown condition "=="`,
		edit(`, "resource": 1`, ""):         `"resource" is missing`,
		edit(`"compareMethod": "and",`, ""): `"compareMethod" is missing`,
		edit(`"or"`, `"OR"`):                "in lower case",
		edit(`"permit"`, `"permitt"`):       `"effect" must be`,
		edit(`"priority": null`, `"priority": 1.5`):  "whole number",
		edit(`"priority": null`, `"disabled": "no"`): "true or false",
		edit(`"priority"`, `"effect"`):               "repeated",
		edit(`"rules"`, `"rule"`):                    `did you mean "rules"?`,
		edit(`"rules"`, `"isExcept": true, "rules"`): "not as an exception",
		edit("a..b", "a:*"):                          "plain text to Ability",
		edit("u.x", "u.x[-1]"):                       "p.ability:3:13: path",
		export(`"u.x"`, `"="`, `{}`):                 "cannot be a literal",
	} {
		if _, err := Parse("p.ability", text, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\n got %v\nwant %s", text, err, want)
		}
	}
}
