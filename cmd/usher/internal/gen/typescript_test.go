package gen_test

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/cmd/usher/internal/clitest"
	"github.com/usher-authz/usher/cmd/usher/internal/gen"
	"github.com/usher-authz/usher/core/authz"
)

// compiler returns the tsc that scripts/check-browser-script installs.
func compiler(t *testing.T) string {
	t.Helper()
	cache := os.Getenv("XDG_CACHE_HOME")
	if cache == "" {
		cache = filepath.Join(os.Getenv("HOME"), ".cache")
	}
	installed, _ := filepath.Glob(filepath.Join(cache, "usher-tools", "browser-*", "node_modules", ".bin", "tsc"))
	if _, err := exec.LookPath("node"); err != nil || installed == nil {
		t.Skip("needs Node.js and the TypeScript compiler: run scripts/check-browser-script once, which installs the compiler")
	}
	return installed[0]
}

func TestTypeScriptCatchesTyposAndKeepsText(t *testing.T) {
	tsc := compiler(t)
	hostile := []string{`"];throw 1;//`, "${x}`", "</script>", `a\`, "é😀", "__proto__"}
	set := shop(t)
	set.Scopes = map[string][]string{"orders.read": {"order:read"}}
	for _, name := range hostile {
		set.Roles = append(set.Roles, authz.RoleDef{Name: name})
		set.Schema.Resources[name] = authz.ResourceType{Actions: []string{name}}
	}
	if err := set.Validate(); err != nil {
		t.Fatal(err)
	}
	typos := []string{`Role = "clerc"`, `Action = "order:raed"`, `ResourceType = "ordre"`, `Scope = "order:read"`, `ActionOn<"order"> = "</script>"`}
	var mistaken strings.Builder
	for i, typo := range typos {
		fmt.Fprintf(&mistaken, "export const v%d: import(\"./policy.js\").%s;\n", i, typo)
	}
	dir := clitest.Folder(t, map[string]string{
		"policy.ts": string(gen.TypeScript(set)),
		"empty.ts":  string(gen.TypeScript(authz.PolicySet{})),
		"typos.ts":  mistaken.String(),
		"sound.ts": `import * as p from "./policy.js";
const used: [p.Role, p.Action, p.ResourceType, p.Scope, p.ActionOn<"order">] = ["clerk", "order:read", "order", "orders.read", "order:refund"];
console.log(JSON.stringify([p.roles, p.actions, Object.keys(p.actionsOn), used]));`,
		"package.json":  `{"type": "module"}`,
		"tsconfig.json": `{"compilerOptions": {"strict": true, "target": "es2022", "module": "nodenext", "types": []}}`,
	})

	cmd := exec.CommandContext(t.Context(), tsc, "--pretty", "false")
	cmd.Dir = dir
	complaints, _ := cmd.CombinedOutput() // it fails for the typos, and writes the scripts all the same
	places := regexp.MustCompile(`(?m)^\S+\(\d+`).FindAllString(string(complaints), -1)
	if got := strings.Join(places, " "); got != "typos.ts(1 typos.ts(2 typos.ts(3 typos.ts(4 typos.ts(5" {
		t.Fatalf("tsc must refuse each typo, and nothing else:\n%s", complaints)
	}

	printed, err := exec.CommandContext(t.Context(), "node", filepath.Join(dir, "sound.js")).Output()
	var lists [4][]string
	if err != nil || json.Unmarshal(printed, &lists) != nil {
		t.Fatalf("node: %v\n%s", err, printed)
	}
	for _, name := range hostile {
		for _, list := range lists[:3] {
			if !slices.Contains(list, name) {
				t.Errorf("%q is not in %q", name, list)
			}
		}
	}
}
