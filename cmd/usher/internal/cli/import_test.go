package cli_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/usher-authz/usher/cmd/usher/internal/clitest"
)

var importCommands = map[string]string{
	"ability":      "import --from ability --algorithm priority --bind user=subject --bind order=resource --out out orders.ability",
	"ability-json": "import --from ability-json --out out orders.json",
	"casbin":       "import --from casbin --model model.conf --out out policy.csv",
	"duck-iam":     "import --from duck-iam --out out duck.json",
	"sentinel":     "import --from sentinel --out out sentinel.json",
}

// importFolder returns a new folder with the sources, each passed through save.
func importFolder(t *testing.T, save func(string) string) string {
	t.Helper()
	files := map[string]string{}
	for _, name := range []string{"orders.ability", "orders.json", "model.conf", "policy.csv", "duck.json", "sentinel.json"} {
		text, err := os.ReadFile(filepath.Join("testdata/import", name))
		if err != nil {
			t.Fatal(err)
		}
		files[name] = save(strings.ReplaceAll(string(text), "\r\n", "\n"))
	}
	return clitest.Folder(t, files)
}

func asWritten(text string) string { return text }

// runImport returns the transcript of a command line, and then what the folder out holds.
func runImport(t *testing.T, dir, line string) string {
	t.Helper()
	transcript := clitest.Command{Dir: dir}.Run(t, strings.Fields(line)...).String()
	entries, err := os.ReadDir(filepath.Join(dir, "out"))
	if err != nil {
		return transcript + "--- no folder out\n"
	}
	for _, entry := range entries {
		content, err := os.ReadFile(filepath.Join(dir, "out", entry.Name()))
		if err != nil {
			t.Fatal(err)
		}
		transcript += "--- " + entry.Name() + "\n" + string(content)
	}
	return transcript
}

func TestImport(t *testing.T) {
	for format, line := range importCommands {
		clitest.Golden(t, "testdata/import/"+format+".golden", runImport(t, importFolder(t, asWritten), line))
	}
}

func TestImportReadsFilesAsPeopleSaveThem(t *testing.T) {
	crlf := strings.NewReplacer("\n", "\r\n").Replace
	for name, save := range map[string]func(string) string{
		"BOM and CRLF":    func(text string) string { return "\ufeff" + crlf(text) + "\r\n\r\n" },
		"no last newline": strings.TrimSpace,
		"UTF-16": func(text string) string {
			encoded, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf(text))
			return encoded
		},
	} {
		for _, line := range importCommands {
			if got, want := runImport(t, importFolder(t, save), line), runImport(t, importFolder(t, asWritten), line); got != want {
				t.Errorf("with %s:\n%s\nwant\n%s", name, got, want)
			}
		}
	}
}

func TestImportWritesNothingOnError(t *testing.T) {
	dir := importFolder(t, strings.NewReplacer(
		"r.obj == p.obj", "pathMatch(r.obj, p.obj)", "greater or equal than", "at least", `"eq"`, `"after"`, "Clerks", "Cl\xe9rks", `"<="`, `"=<"`,
	).Replace)
	var transcript strings.Builder
	for _, line := range []string{
		importCommands["casbin"], importCommands["ability"], importCommands["ability-json"], importCommands["duck-iam"], importCommands["sentinel"],
		"import --from casbin --out out policy.csv",
		"import --from casbin --model model.conf --field sub --out out policy.csv",
		"import --from casbin --model model.conf --field sub=roles --func pathMatch=glob --out out policy.csv",
		"import --from sentinel --func a=keyMatch --out out sentinel.json",
		"import --from opa --out out policy.csv",
		"import --from sentinel --model model.conf --out out sentinel.json",
		"import --from duck-iam --algorithm first-match --out out duck.json",
		"import --from sentinel --out out -",
		"import policy.csv",
	} {
		transcript.WriteString(runImport(t, dir, line) + "\n")
	}
	clitest.Golden(t, "testdata/import/errors.golden", transcript.String())
}

func TestImportReplacesOnlyWhenTold(t *testing.T) {
	dir := importFolder(t, asWritten)
	_, files, _ := strings.Cut(runImport(t, dir, importCommands["casbin"]), "--- exit 0\n")
	if got := runImport(t, dir, importCommands["sentinel"]); !strings.HasSuffix(got, "give --force to replace it\n--- exit 2\n"+files) {
		t.Error(got)
	}
	got := runImport(t, dir, importCommands["sentinel"]+" --force")
	if !strings.Contains(got, "removed "+filepath.Join("out", "data.yaml")) || strings.Contains(got, "--- data.yaml") || !strings.Contains(got, "no-purge") {
		t.Error(got)
	}
}

func TestImportTakesAnEmptyCasbinFileIfTheMatcherNeedsNoRows(t *testing.T) {
	const model = "[request_definition]\nr = sub, obj\n[policy_definition]\np = sub, obj\n[policy_effect]\ne = some(where (p.eft == allow))\n[matchers]\nm = "
	for matcher, want := range map[string]string{
		"r.sub == r.obj.Owner":             "when: subject.id == resource.Owner",
		"r.sub == p.sub && r.obj == p.obj": "policy.csv: there is no rule to import",
	} {
		dir := clitest.Folder(t, map[string]string{"model.conf": model + matcher, "policy.csv": ""})
		if got := runImport(t, dir, importCommands["casbin"]); !strings.Contains(got, want) {
			t.Errorf("%s: want %q in\n%s", matcher, want, got)
		}
	}
}
