package footprint

import (
	"fmt"
	"strings"
	"testing"
)

// chain returns a line for each of n roles, which names the role and the next.
func chain(format string, n int) string {
	var lines strings.Builder
	for i := range n {
		fmt.Fprintf(&lines, format, i, i+1)
	}
	return lines.String()
}

// BenchmarkExtras loads the few things that are short to write and large in memory.
func BenchmarkExtras(b *testing.B) {
	const patterns = 20
	policy := kind{file: "big.yaml", command: loadPolicy}
	casbin := kind{file: "big.csv", command: importFrom + "casbin --model model.conf"}
	tests := kind{file: "big_test.yaml", command: loadTests}
	targeted := func(key, actions string) string {
		return "targets: {" + key + ": " + names("", 1000) + "}\nrules:\n" + times("- {effect: deny, actions: "+actions+"}\n", 1000)
	}
	matching := func(pattern string, n int) string {
		return "rules:\n" + chain("- {effect: deny, actions: a%d, when: 'a matches \"^%d"+pattern+"$\"'}\n", n)
	}
	for _, c := range []struct {
		kind
		name, text string
		// count is how many of the thing the text has, and each is the bound for one.
		count, each int
	}{
		{policy, "ordinary-pattern", matching("[a-z]+@example[.]com", 5000), 5000, 16 << 10},
		{policy, "repeats-in-a-pattern", matching(times("a{0,1000}", 4), patterns), patterns, 20 * mib},
		{policy, "classes-in-a-pattern", matching(times(`\\pL`, 1300), patterns), patterns, 20 * mib},
		{policy, "repeated-class-in-a-pattern", matching(`[\\pL\\pN]{990}`, patterns), patterns, 20 * mib},
		{policy, "inherited-role", "rules: []\nroles:\n  r4400: {}\n" + chain("  r%d: {inherits: r%d}\n", 4400), 4400 * 4400 / 2, 32},
		{policy, "target-action", targeted("actions", "'*'"), 1000 * 1000, 200},
		{policy, "target-resource", targeted("resources", "a"), 1000 * 1000, 200},
		{policy, "target-role", targeted("roles", "a"), 1000 * 1000, 200},
		{tests, "setting-of-a-test", yamlTests + "env:\n" + chain("  k%d: %d\n", 1000) + "tests:\n" + chain("- {name: t%d-%d, allow: {a: {a: a}}}\n", 1000), 1000 * 1000, 200},
		{casbin, "assigned-role", "p,r0,a,a\ng,r0,r0\n" + chain("g,r0,x%d-%d\ng,x%[1]d-%d,r0\n", 500), 500 * 500, 1 << 10},
	} {
		b.Run(c.name, func(b *testing.B) {
			_, peak := measure(b, c.kind, shape{head: c.text})
			checkEach(b, peak, c.count, c.each)
		})
	}
	b.Run("file-in-a-folder", func(b *testing.B) {
		const text = "rules: []"
		size, peak := measure(b, policy, shape{unit: text, perFile: 1, size: 0.25})
		checkEach(b, peak, size/len(text), 4<<10)
	})
}

func checkEach(b *testing.B, peak, count, each int) {
	b.ReportMetric(float64(max(peak-base, 0)/count), "B/each")
	if peak > base+count*each {
		b.Errorf("%d MiB is more than %d MiB and %d bytes for each", peak/mib, base/mib, each)
	}
}
