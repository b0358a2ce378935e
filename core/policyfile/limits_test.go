package policyfile_test

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/policyfile"
)

// manyRules returns a policy of n different rules, each with a condition.
func manyRules(n int, format policyfile.Format) string {
	start, separator, end := "version: 1\nrules:\n", "", ""
	rule := "  - id: r%[1]d\n    effect: allow\n    roles: [role%[2]d]\n    actions: [\"doc%[1]d:read\"]\n    when: resource.level < %[2]d\n"
	if format == policyfile.JSON {
		start, separator, end = `{"version":1,"rules":[`, ",", "]}"
		rule = `{"id":"r%[1]d","effect":"allow","roles":["role%[2]d"],"actions":["doc%[1]d:read"],"when":"resource.level < %[2]d"}`
	}
	text := []byte(start)
	for i := range n {
		if i > 0 {
			text = append(text, separator...)
		}
		text = fmt.Appendf(text, rule, i, i%100)
	}
	return string(text) + end
}

func aliasBomb(first string) string {
	text := "rules:\n- effect: deny\n  actions: a\n  when:\n    all:\n    - &a0 " + first + "\n"
	for i := 1; i < 40; i++ {
		text += fmt.Sprintf("    - &a%d {all: [*a%d, *a%[2]d, *a%[2]d]}\n", i, i-1)
	}
	return text
}

func TestLimitsAreCheckedBeforeMemoryIsSpent(t *testing.T) {
	when := func(c string) string { return "rules:\n- {effect: deny, actions: a, when: " + c + "}\n" }
	long := func(start string) string { return strings.Repeat(start+strings.Repeat("a", 1<<10)+",\n", 17<<10) }
	for _, c := range []struct{ name, text, want string }{
		{"rules.yaml", "rules:\n" + strings.Repeat("- effect: deny\n", 2_000_001), "more than the limit of 2000000 rules"},
		{"rules.json", `{"rules":[` + strings.Repeat(`{"effect":1},`, 2_000_001) + "1]}", "more than the limit of 2000000 rules"},
		{"values.yaml", "rules: [" + strings.Repeat(",", 30_000_000), "more than the limit of 30000000 list items and keys"},
		{"bomb.yaml", aliasBomb("x.y == 1"), "aliases expand the file past the limit"},
		{"long-bomb.yaml", aliasBomb(strings.Repeat("x.y == 1 or ", 10_000) + "true"), "aliases expand the file past the limit"},
		{"circle.yaml", when("&a {all: [*a]}"), "inside its own anchor"},
		{"deep.yaml", when(strings.Repeat("[", 300) + strings.Repeat("]", 300)), "deeper than the limit of 200"},
		{"deeper.yaml", when(strings.Repeat("[", 1_000_000)), "deeper than the limit of 200"},
		{"deep.json", strings.Repeat("[", 300) + strings.Repeat("]", 300), "deeper than the limit of 200"},
		{"deeper.json", strings.Repeat("[", 1_000_000), "deeper than the limit of 200"},
		{"groups.yaml", when(strings.Repeat("{all: [", 65) + "true" + strings.Repeat("]}", 65)), "groups nest more than 64 deep"},
		{"condition.yaml", when(strings.Repeat("(", 1<<20+1)), "longer than the limit of 1048576 bytes"},
		{"line.yaml", when(strings.Repeat("a", 17<<20)), "line.yaml:2:1: this line is longer than the limit of 16 MiB"},
		{"folded.yaml", "id: a\ndescription: >\n" + strings.Repeat("  "+strings.Repeat("a", 1<<10)+"\n", 17<<10), "folded.yaml:2:1: the value that starts here is longer than the limit of 16 MiB"},
		{"folded-keys.yaml", "description: >\n" + long("  a: b"), "folded-keys.yaml:1:1: the value that starts here is longer"},
		{"literal-items.yaml", "rules:\n- message: |2-\n" + long("    - a"), "literal-items.yaml:2:1: the value that starts here is longer"},
		{"quoted-comments.yaml", "description: '\n" + long("# it''s") + "'", "quoted-comments.yaml:1:1: the value that starts here is longer"},
		{"unclosed.yaml", "id: \"a\n" + long("name: b"), "unclosed.yaml:1:1: the value that starts here is longer"},
		{"plain-commas.yaml", "description: a\n" + long(" - a,"), "plain-commas.yaml:1:1: the value that starts here is longer"},
		{"empty-rules.yaml", "rules:\n" + strings.Repeat("- {}\n", 2_000_001), "more than the limit of 2000000 rules"},
		{"empty-rules.json", `{"policies":[{"rules":[` + strings.Repeat(`{},`, 2_000_000) + "1]}]}", "more than the limit of 2000000 rules"},
		{"rules.ability", strings.Repeat(" FORBIDDEN\rpermission.a", 2_000_001), "more than the limit of 2000000 rules"},
		{"export.ability", "[" + strings.Repeat("{},\n", 2_000_000) + "{}]", "more than the limit of 2000000 rules"},
		{"deep-at-the-end.yaml", "tags:\n" + strings.Repeat("- a\n", 1<<20) + strings.Repeat("- ", 200), "deeper than the limit of 200"},
		{"deep-at-the-end.json", "[" + strings.Repeat("1,", 1<<20) + strings.Repeat("[", 200) + strings.Repeat("]", 201), "deeper than the limit of 200"},
		{"line.ability", "permit permission.a if all:\n  a.b equals '" + strings.Repeat("a", 17<<20) + "'", "line.ability:2:1: this line is longer than the limit of 16 MiB"},
		{"string.json", `{"id":"` + strings.Repeat("a", 17<<20) + `"}`, "this string is longer than the limit of 16 MiB"},
		{"pattern.yaml", when("{field: x.y, operator: matches, value: " + strings.Repeat("a", 4097) + "}"), "the limit is 4096"},
		{"problems.yaml", "rules:\n" + strings.Repeat("- {}\n", 5000), "stopped after 100 problems"},
	} {
		t.Run(c.name, func(t *testing.T) {
			data := []byte(c.text)
			wantCheapError(t, c.want, func() error {
				_, err := policyfile.Parse(c.name, data)
				return err
			})
		})
	}
}

func TestFilesPastTheSizeLimitAreNotRead(t *testing.T) {
	dir := t.TempDir()
	sparse := func(name string, size int64) {
		write(t, filepath.Join(dir, name), "")
		must(t, os.Truncate(filepath.Join(dir, name), size))
	}
	sparse("one.yaml", 256<<20+1)
	sparse("sum/a.yaml", 200<<20)
	sparse("sum/b.yaml", 200<<20)
	for _, name := range []string{"one.yaml", "sum"} {
		wantCheapError(t, name+": larger than the limit of 256 MiB", func() error {
			_, err := policyfile.Load(filepath.Join(dir, name))
			return err
		})
	}
}

func TestOneFilePastALimitSparesParsingTheOthers(t *testing.T) {
	dir := t.TempDir()
	write(t, filepath.Join(dir, "a.yaml"), "rules:\n- effect: deny\n  actions: ["+strings.Repeat("a,", 1<<19)+"]\n")
	write(t, filepath.Join(dir, "b.yaml"), strings.Repeat("- ", 201))
	wantCheapError(t, "b.yaml:1:401: lists and maps nest deeper", func() error {
		_, err := policyfile.Load(dir)
		return err
	})
}

func wantCheapError(t *testing.T, want string, load func() error) {
	t.Helper()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	err := load()
	runtime.ReadMemStats(&after)
	wantError(t, err, want)
	if spent := (after.TotalAlloc - before.TotalAlloc) >> 20; spent > 64 {
		t.Errorf("the refusal allocated %d MiB", spent)
	}
}

func BenchmarkParse(b *testing.B) {
	for _, format := range formats {
		for _, rules := range []int{10_000, 1_000_000} {
			b.Run(fmt.Sprintf("%s/rules=%d", format, rules), func(b *testing.B) {
				data := []byte(manyRules(rules, format))
				b.SetBytes(int64(len(data)))
				b.ReportAllocs()
				for b.Loop() {
					set, err := policyfile.Parse("policy."+string(format), data)
					if err != nil || len(set.Policies[0].Rules) != rules {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
