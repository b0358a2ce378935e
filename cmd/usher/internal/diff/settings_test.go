package diff_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/usher-authz/usher/cmd/usher/internal/diff"
)

func TestSettings(t *testing.T) {
	const (
		rules = `rules: [{effect: allow, roles: a, actions: [read, edit]}, {effect: deny, roles: b, actions: edit}]`
		plain = "roles: {a: {}, b: {}}, "
		onA   = "roles: {a: {customizable: true}, b: {}}, "
	)
	signs := map[[2]bool]string{{true, false}: "+", {false, true}: "-", {true, true}: "~"}
	for name, c := range map[string]struct{ before, after, want string }{
		"a parent is added": {"", "parents: {doc: {dir: d}}, ",
			"doc gets the parent dir, by d: +a delegation limited to one dir [edit read] +a on one dir [edit read] -b on one dir [edit]"},
		"a parent is removed": {"parents: {doc: {dir: d}}, ", "",
			"doc loses the parent dir: -a delegation limited to one dir [edit read] -a on one dir [edit read] +b on one dir [edit]"},
		"a parent is pointed elsewhere": {"parents: {doc: {dir: d}}, ", "parents: {doc: {dir: e}}, ",
			"doc names its parent dir by e instead of d: ~a delegation limited to one dir [edit read] ~a on one dir [edit read] ~b on one dir [edit]"},
		"an entry hides the one above": {"parents: {doc: {dir: d}}, ", "parents: {doc: {dir: d}, doc.page: {}}, ",
			"doc.page loses the parent dir: -a delegation limited to one dir [edit read] -a on one dir [edit read] +b on one dir [edit]"},
		"an entry repeats the one above": {"parents: {doc: {dir: d}}, ", "parents: {doc: {dir: d}, doc.page: {dir: d}}, ", ""},
		"a section keeps an action's name": {"", "scopes: {read: [read]}, ",
			"a scopes section is added, so only its names count as scopes: -a delegation whose scopes are actions or patterns [*]"},
		"a scope widens":        {"scopes: {s: [read]}, ", "scopes: {s: ['*']}, ", "scope s widens: +a delegation with s [edit]"},
		"a scope narrows":       {"scopes: {s: [read, edit]}, ", "scopes: {s: [edit]}, ", "scope s narrows: -a delegation with s [read]"},
		"a scope is reordered":  {"scopes: {s: [read, edit]}, ", "scopes: {s: [edit, read]}, ", ""},
		"by what nobody may do": {"scopes: {s: [read]}, ", "scopes: {s: [read, purge]}, ", ""},
		"a scope is renamed": {"scopes: {s: [read]}, ", "scopes: {t: [read]}, ",
			"scope s is removed: -a delegation with s [read]; scope t is added: +a delegation with t [read]"},
		"the first base": {plain, onA,
			"a is offered as a base of custom roles: +a custom role based on a [edit read] -a holder of a custom: role that has no definition [*]"},
		"a base is withdrawn": {"roles: {a: {customizable: true}, b: {customizable: true}}, ", "roles: {a: {}, b: {customizable: true}}, ",
			"a is withdrawn as a base of custom roles: -a custom role based on a [edit read]"},
	} {
		report := diff.Compare(parse(t, "old.yaml", c.before+rules), parse(t, "new.yaml", c.after+rules))
		var lines []string
		for _, setting := range report.Settings {
			line := setting.What + ":"
			for _, e := range setting.Effects {
				line += fmt.Sprintf(" %s%s %v", signs[[2]bool{e.Gains, e.Loses}], e.Who, e.Actions)
			}
			lines = append(lines, line)
		}
		if got := strings.Join(lines, "; "); got != c.want || report.Same() != (c.want == "") {
			t.Errorf("%s (same = %v):\n got %s\nwant %s", name, report.Same(), got, c.want)
		}
	}
}
