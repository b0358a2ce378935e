package footprint

import (
	"strings"
	"testing"
)

const (
	longValue     = "the value that starts here is longer than the limit"
	tooManyRules  = "limit of 2000000 rules"
	tooManyValues = "limit of 30000000 list items"
	tooDeep       = "deeper than the limit"
	tooLarge      = "larger than the limit"
)

// keyLike is a line inside a value that looks like the start of another.
var keyLike = "  - a: " + times("b", 70) + ",\n"

var pastLimits = []kind{
	{name: "yaml-policy", file: "big.yaml", command: loadPolicy, shapes: []shape{
		{name: "size", size: 257, refusal: tooLarge, unit: times("#\n", 1000)},
		{name: "folded", size: 100, refusal: longValue, head: "description: >\n", unit: keyLike},
		{name: "literal", size: 255, refusal: longValue, head: "description: |\n", unit: keyLike},
		{name: "quoted", size: 100, refusal: longValue, head: "description: \"\n", unit: keyLike, tail: "\""},
		{name: "plain", size: 100, refusal: longValue, head: "description: a\n", unit: times("  - a,\n", 100)},
		{name: "utf16", size: 255, utf16: true, refusal: longValue, head: "description: >\n", unit: "  " + times("я", 1000) + "\n"},
		{name: "rules", size: 100, refusal: tooManyRules, head: "rules:\n", unit: times("- {}\n", 100)},
		{name: "folder", size: 255, perFile: 1000, refusal: tooManyRules, head: "rules:\n", unit: "- effect: deny\n  actions: " + times("a", 80) + "\n"},
		{name: "depth", size: 50, refusal: tooDeep, head: "tags:\n", unit: times("- a\n", 100), tail: times("- ", 200)},
		{name: "aliases", whileLoading: true, size: 0.1, refusal: "aliases expand the file past", head: "a: &a [" + times("a,", 1000) + "]\nb:\n", unit: "- *a\n"},
		{name: "condition", whileLoading: true, size: 15, refusal: "the condition is longer", head: yamlRule + "  when: >\n", unit: "    a == 1 or\n"},
	}},
	{name: "json-policy", file: "big.json", command: loadPolicy, shapes: []shape{
		{name: "string", size: 255, refusal: "this string is longer", head: `{"description":"`, unit: times("a", 1000), tail: `"}`},
		{name: "rules", size: 100, refusal: tooManyRules, head: `{"rules":[`, unit: times(`{"a":1},`, 100), tail: "{}]}"},
	}},
	{name: "yaml-data", file: "big.yaml", command: loadData, shapes: []shape{
		{name: "values", size: 100, refusal: tooManyValues, head: yamlAttrs + "[\n", unit: times("1,", 500) + "\n", tail: "]"},
	}},
	{name: "ability", file: "big.ability", command: loadPolicy, shapes: []shape{
		{name: "rules", size: 100, refusal: tooManyRules, unit: times("  Deny permission.a", 100) + "\r\n"},
		{name: "values", size: 100, refusal: tooManyValues, head: "deny permission.a if any: a.b in [\n", unit: times("1 ", 500) + "\n", tail: "]"},
	}},
	{name: "import-ability", file: "big.ability", command: importFrom + "ability", shapes: []shape{
		{name: "rules", size: 63, refusal: tooManyRules, unit: "deny permission.a\r\n"},
	}},
	{name: "import-casbin", file: "big.csv", command: importFrom + "casbin --model model.conf", shapes: []shape{
		{name: "size", size: 100, refusal: tooLarge, unit: times("p,a,a,a\n", 100)},
		{name: "rules", size: 63, refusal: tooManyRules, unit: "p,§,a,a\n"},
		{name: "assignments", size: 63, refusal: "limit of 2000000 roles", head: "p,role-a,a,a\n", unit: "g,user-§,role-a\n"},
	}},
}

// BenchmarkPastLimits refuses each shape, within the memory of a small container.
func BenchmarkPastLimits(b *testing.B) {
	for _, k := range pastLimits {
		for _, s := range k.shapes {
			b.Run(k.name+"/"+s.name, func(b *testing.B) {
				size, peak := measure(b, k, s)
				bound := size + 64*mib
				if strings.HasPrefix(k.command, importFrom) || s.whileLoading {
					bound = 512 * mib
				}
				if peak > bound {
					b.Errorf("the refusal took %d MiB", peak/mib)
				}
			})
		}
	}
}
