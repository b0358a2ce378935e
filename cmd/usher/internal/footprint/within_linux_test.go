package footprint

import (
	"strconv"
	"strings"
	"testing"
)

// kind is a kind of file, with the command that loads it.
type kind struct {
	name, file, command string
	// factor is the bound in docs/limits.md: bytes of memory for each byte of the file.
	factor int
	shapes []shape
}

// base is what the bounds allow whatever the size of the file.
const base = 32 * mib

// companions are the small files that the commands need beside the large one.
var companions = map[string]string{
	"small.yaml": "rules: [{effect: allow, anyone: true, actions: a}]",
	"model.conf": `[request_definition]
r = sub, obj, act
[policy_definition]
p = sub, obj, act
[role_definition]
g = _, _
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = g(r.sub, p.sub) && r.obj == p.obj && r.act == p.act
`,
}

const (
	loadPolicy = "eval --policy"
	loadData   = "eval --policy small.yaml --data"
	loadTests  = "test small.yaml"
	importFrom = "import --force --out out --from "

	yamlRule    = "rules:\n- effect: deny\n  actions: a\n"
	jsonRule    = `{"rules":[{"effect":"deny","actions":"a",`
	yamlAttrs   = "subjects:\n- id: a\n  attrs:\n    a: "
	jsonAttrs   = `{"subjects":[{"id":"a","attrs":{"a":`
	yamlTests   = "subjects: {a: {}}\nresources: {a: {type: a}}\n"
	jsonTests   = `{"subjects":{"a":{}},"resources":{"a":{"type":"a"}},`
	duckRule    = `{"id":"p","algorithm":"first-match","rules":[{"id":"r","effect":"deny",`
	abilityRule = `[{"permission":"a","effect":"deny","compareMethod":"or","ruleSet":[{"compareMethod":"or","rules":[`
	tooMany     = "stopped after 100 problems"
)

// nest returns inner within depth pairs of brackets.
func nest(opener, inner, closer string, depth int) string {
	return strings.Repeat(opener, depth) + inner + strings.Repeat(closer, depth)
}

// names returns a list of n different names.
func names(prefix string, n int) string {
	list := make([]string, n)
	for i := range list {
		list[i] = prefix + strconv.FormatInt(int64(i+10), 36)
	}
	return "[" + strings.Join(list, ",") + "]"
}

var times = strings.Repeat

var kinds = []kind{
	{"yaml-policy", "big.yaml", loadPolicy, 500, []shape{
		{name: "ordinary", head: "rules:\n", unit: "  - id: r§\n    effect: allow\n    roles: [editor]\n    actions: [\"doc§:read\"]\n    when: resource.owner == subject.id\n"},
		{name: "ordinary-utf16", utf16: true, head: "rules:\n", unit: "  - id: r§\n    effect: allow\n    roles: [editor]\n    actions: [\"doc§:read\"]\n    when: resource.owner == subject.id\n"},
		{name: "ordinary-folder", perFile: 500, head: "rules:\n", unit: "  - id: r§\n    effect: allow\n    roles: [editor]\n    actions: [\"doc§:read\"]\n    when: resource.owner == subject.id\n"},
		{name: "tiny-files", perFile: 1, size: 0.25, unit: "rules: []"},
		{name: "tiny-rules", head: "rules: [\n", unit: "{effect: deny,actions: §x},\n", tail: "]"},
		{name: "otherwise", head: "otherwise: deny\nrules: [\n", unit: "{effect: deny,actions: §x},\n", tail: "]"},
		{name: "schema", head: "rules: []\nschema:\n  resources: {\n", unit: "§x: {actions: §x},\n", tail: "}"},
		{name: "tiny-policies", head: "policies: [\n", unit: "{rules: []},\n", tail: "]"},
		{name: "roles", head: "rules: []\nroles:\n", unit: " §x: {}\n"},
		{name: "names", head: yamlRule + "  roles: [\n", unit: times("a,", 500) + "\n", tail: "]"},
		{name: "actions", head: "rules:\n- effect: deny\n  actions: [\n", unit: "§x,", tail: "]"},
		{name: "patterns", head: "rules:\n- effect: deny\n  actions: [\n", unit: "§" + times(":a", 40) + ":*,\n", tail: "]"},
		{name: "fields", head: yamlRule + "  fields: [\n", unit: "§" + times(".a", 40) + ",\n", tail: "]"},
		{name: "groups", head: yamlRule + "  when:\n    any: [\n", unit: "a<1,", tail: "]"},
		{name: "conditions", head: "rules:\n", unit: "- effect: deny\n  actions: a\n  when: a==\"§\"" + times(" or a<1", 100_000) + "\n"},
		{name: "negations", head: "rules:\n", unit: "- effect: deny\n  actions: a\n  when: a==\"§\"" + times(" or "+times("not ", 50)+"a<1", 1000) + "\n"},
		{name: "literals", head: "rules:\n", unit: "- effect: deny\n  actions: a\n  when: a in [\"§\"" + times(",1", 400_000) + "]\n"},
		{name: "paths", head: "rules:\n", unit: "- effect: deny\n  actions: a\n  when: a§" + times(".a", 50) + "<1\n"},
		{name: "lists", head: "rules:\n", unit: "- {effect: deny, actions: " + names("§", 8) + ", resources: " + names("", 8) + ", tenants: " + names("", 8) + ", roles: " + names("", 8) + "}\n"},
		{name: "short-lists", head: "rules:\n", unit: "- {effect: deny, actions: " + names("", 4) + ", resources: " + names("", 4) + ", tenants: " + names("§", 4) + ", roles: " + names("", 4) + "}\n"},
		{name: "stars", head: "rules:\n", unit: "- {effect: deny, actions: §x, roles: §x}\n- {effect: deny, actions: '*', tenants: §x}\n"},
		{name: "aliases", size: 0.1, writtenOut: 17, head: yamlRule + "  when:\n    any: [&a {any: [" + times("a<1,", 10) + "]},\n", unit: "*a,", tail: "]"},
		{name: "folded", head: "rules: []\ndescription: >\n", unit: " a\n"},
		{name: "literal", head: "rules: []\ndescription: |\n", unit: " a\n"},
		{name: "quoted", head: "rules: []\ndescription: \"\n", unit: " \\L\n", tail: "\""},
		{name: "plain", head: "rules: []\ndescription: a\n", unit: " a\n"},
		{name: "blank-lines", head: "rules: []\ndescription: a\n", unit: "\n"},
		{name: "comments", head: "rules: []\nroles:\n  a: {}\n", unit: "#\n #\n"},
		{name: "line-comments", head: yamlRule + "  roles: [\n", unit: "a, #\n", tail: "]"},
		{name: "anchors", head: yamlRule + "  roles: [\n", unit: "&§ a,", tail: "]"},
		{name: "faulty-rules", refusal: tooMany, head: "rules: [\n", unit: "{},", tail: "]"},
		{name: "faulty-keys", refusal: tooMany, head: "rules: []\nroles: {\n", unit: times("a,", 500) + "\n", tail: "}"},
		{name: "faulty-pairs", refusal: tooMany, head: "rules: []\nroles:\n  a:\n    inherits: [\n", unit: times("? a,", 500) + "\n", tail: "]"},
		{name: "faulty-nests", refusal: "a key must be a name", head: "policies:\n", unit: "- " + times("? ", 100) + "\n"},
		{name: "faulty-roles", refusal: tooMany, head: "rules: []\nroles: {\n", unit: "§,", tail: "}"},
	}},
	{"json-policy", "big.json", loadPolicy, 300, []shape{
		{name: "ordinary", head: `{"rules":[`, unit: `{"id":"r§","effect":"allow","roles":["editor"],"actions":["doc§:read"],"when":"resource.owner == subject.id"},`, tail: `{"effect":"deny","actions":"a"}]}`},
		{name: "tiny-rules", head: `{"rules":[`, unit: `{"effect":"deny","actions":"§"},`, tail: `{"effect":"deny","actions":"a"}]}`},
		{name: "names", head: jsonRule + `"roles":[`, unit: `1,`, tail: `1]}]}`},
		{name: "patterns", head: `{"rules":[{"effect":"deny","actions":[`, unit: `"§` + times(":a", 40) + `:*",`, tail: `"a"]}]}`},
		{name: "conditions", head: jsonRule + `"when":{"any":[`, unit: `"a==\"§\"` + times(" or a<1", 100_000) + `",`, tail: `true]}}]}`},
		{name: "tiny-files", perFile: 1, size: 0.25, unit: `{"rules":[]}`},
		{name: "groups", head: jsonRule + `"when":{"any":[`, unit: `"a<1",`, tail: `true]}}]}`},
		{name: "faulty-groups", refusal: tooMany, head: jsonRule + `"when":{"any":[`, unit: `1,`, tail: `true]}}]}`},
		{name: "faulty-rules", refusal: tooMany, head: `{"rules":[`, unit: `1,`, size: 2, tail: `1]}`},
	}},
	{"yaml-data", "big.yaml", loadData, 500, []shape{
		{name: "ordinary", head: "subjects:\n", unit: "  - id: user-§\n    roles: [member, {role: admin, tenant: acme}]\n    attrs: {department: sales}\n"},
		{name: "tiny-subjects", head: "subjects: [\n", unit: "id: §x,", tail: "]"},
		{name: "numbers", head: yamlAttrs + "[\n", unit: times("1,", 500) + "\n", tail: "]"},
		{name: "maps", head: yamlAttrs + "[\n", unit: times("{a},", 500) + "\n", tail: "]"},
		{name: "pairs", head: yamlAttrs + "[\n", unit: times("?a,", 500) + "\n", tail: "]"},
		{name: "nested-pairs", head: yamlAttrs + "[\n", unit: nest("[?a: ", "", "]", 90) + ",\n", tail: "]"},
		{name: "nested-maps", head: yamlAttrs + "[\n", unit: nest("{a: ", "", "}", 190) + ",\n", tail: "]"},
		{name: "nested-lists", head: yamlAttrs + "[\n", unit: nest("[", "", "]", 190) + ",\n", tail: "]"},
		{name: "aliases", size: 0.1, writtenOut: 17, head: yamlAttrs + "[&a " + nest("{a: ", "", "}", 10) + ",\n", unit: "*a,", tail: "]"},
		{name: "faulty-subjects", refusal: tooMany, head: "subjects: [\n", unit: times("a,", 500) + "\n", tail: "]"},
	}},
	{"json-data", "big.json", loadData, 300, []shape{
		{name: "ordinary", head: `{"subjects":[`, unit: `{"id":"user-§","roles":["member",{"role":"admin","tenant":"acme"}],"attrs":{"department":"sales"}},`, tail: `{"id":"a"}]}`},
		{name: "numbers", head: jsonAttrs + "[", unit: "1,", tail: "1]}}]}"},
		{name: "nested-maps", head: jsonAttrs + "[", unit: nest(`{"":`, "1", "}", 190) + ",", tail: "1]}}]}"},
		{name: "nested-lists", head: jsonAttrs + "[", unit: nest("[", "", "]", 190) + ",", tail: "1]}}]}"},
		{name: "long-key", size: 0.15, head: jsonAttrs + `{"` + times("a", 100_000) + `":{`, unit: `"§":1,`, tail: `"":1}}}}]}`},
		{name: "faulty-subjects", refusal: tooMany, head: `{"subjects":[`, unit: "1,", tail: "1]}"},
	}},
	{"yaml-tests", "big_test.yaml", loadTests, 600, []shape{
		{name: "ordinary", head: yamlTests + "tests:\n", unit: "  - name: test §\n    actions: [a]\n    allow:\n      a: {a: [a]}\n"},
		{name: "faulty-tests", refusal: tooMany, head: yamlTests + "tests: [\n", unit: times("a,", 500) + "\n", tail: "]"},
	}},
	{"json-tests", "big_test.json", loadTests, 600, []shape{
		{name: "ordinary", head: jsonTests + `"tests":[`, unit: `{"name":"test §","actions":["a"],"allow":{"a":{"a":["a"]}}},`, tail: `{"name":"a","allow":{"a":{"a":["a"]}}}]}`},
		{name: "faulty-tests", refusal: tooMany, head: jsonTests + `"tests":[`, unit: "1,", tail: "1]}"},
	}},
	{"ability", "big.ability", loadPolicy, 400, abilityShapes},
	{"import-ability", "big.ability", importFrom + "ability", 500, abilityShapes},
	{"import-ability-json", "big.json", importFrom + "ability-json", 500, []shape{
		{name: "comparisons", head: abilityRule, unit: `{"subject":"a.b§","condition":"=","resource":1},`, tail: `{"condition":"never"}]}]}]`},
		{name: "literals", head: abilityRule + `{"subject":"a.b","condition":"in","resource":[`, unit: `1,`, tail: `1]}]}]}]`},
		{name: "faulty-groups", refusal: tooMany, head: `[{"ruleSet":[`, unit: `1,`, tail: `1]}]`},
	}},
	{"import-casbin", "big.csv", importFrom + "casbin --model model.conf", 500, []shape{
		{name: "ordinary", unit: "p, role-§, document-§, read\ng, user-§, role-§\n"},
		{name: "tiny-rules", unit: "p,§,§,a\n"},
		{name: "wildcards", unit: "p,§,*§,*\n"},
		{name: "actions", unit: "p,a,a,§\n"},
		{name: "dotted", unit: "p,a,§,a\np,a,§.a,a\n"},
		{name: "links", head: "p,a,a,a\n", unit: "g,§,§_\n"},
	}},
	{"import-sentinel", "big.json", importFrom + "sentinel", 500, []shape{
		{name: "ordinary", head: `{"version":1,"rules":[`, unit: `{"id":"r§","effect":"allow","roles":["editor"],"actions":["doc§:read"],"resources":["doc§"]},`, tail: `{"id":"z","effect":"deny","roles":"*","actions":"*","resources":"*"}]}`},
		{name: "resources", head: `{"version":1,"rules":[{"id":"z","effect":"deny","roles":"*","actions":"*","resources":[`, unit: `"*§",`, tail: `"a"]}]}`},
		{name: "wildcards", size: 1, head: `{"version":1,"rules":[{"id":"z","effect":"deny","roles":"*","resources":"*","actions":[`, unit: `"*§",`, tail: `"a"]}]}`},
	}},
	{"import-duck-iam", "big.json", importFrom + "duck-iam", 500, []shape{
		{name: "ordinary", head: `{"roles":[`, unit: `{"id":"role-§","permissions":[{"action":"read","resource":"doc§"}]},`, tail: `{"id":"z","permissions":[]}]}`},
		{name: "resources", head: duckRule + `"actions":"a","resources":[`, unit: `"*§",`, tail: `"a"]}]}`},
		{name: "literals", head: duckRule + `"actions":"a","resources":"a","conditions":{"all":[{"field":"subject.attributes.a","operator":"in","value":[`, unit: `1,`, tail: `1]}]}}]}`},
	}},
}

var abilityShapes = []shape{
	{name: "ordinary", unit: "@name Rule §\npermit permission.doc§.read if all:\n  doc.ownerId = user.id\n\n"},
	{name: "tiny-rules", unit: "deny permission.a\n"},
	{name: "comparisons", head: "deny permission.a if any:\n", unit: "a=1\n"},
	{name: "groups", head: "deny permission.a if any:\n", unit: times("all:", 100) + "\n"},
	{name: "references", writtenOut: 2, head: "alias a: b=1\ndeny permission.a if any:\n", unit: "a\n"},
	{name: "literals", head: "deny permission.a if any: a.b in [\n", unit: "a\n", tail: "]"},
}

// BenchmarkWithinLimits loads each shape, or finds its faults.
func BenchmarkWithinLimits(b *testing.B) {
	for _, k := range kinds {
		for _, s := range k.shapes {
			b.Run(k.name+"/"+s.name, func(b *testing.B) {
				size, peak := measure(b, k, s)
				size *= max(s.writtenOut, 1)
				b.ReportMetric(float64(peak)/float64(size), "factor")
				if peak > base+k.factor*size {
					b.Errorf("%d MiB is more than %d MiB and %d times the file", peak/mib, base/mib, k.factor)
				}
			})
		}
	}
}
