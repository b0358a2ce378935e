package gen_test

import (
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/usher-authz/usher/cmd/usher/internal/clitest"
	"github.com/usher-authz/usher/cmd/usher/internal/gen"
	"github.com/usher-authz/usher/cmd/usher/internal/randpolicy"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/policyfile"
)

func shop(t *testing.T) authz.PolicySet {
	t.Helper()
	set, err := policyfile.Load("testdata/shop.yaml")
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func source(t *testing.T, set authz.PolicySet) string {
	t.Helper()
	text, err := gen.Source(set, "gen_test")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

var (
	files    = token.NewFileSet()
	standard = importer.ForCompiler(files, "source", nil)
)

// compile checks generated code together with some that uses it.
func compile(generated, use string) (*types.Package, error) {
	file, err := parser.ParseFile(files, "policy_gen.go", generated+use, 0)
	if err != nil {
		return nil, err
	}
	return (&types.Config{Importer: standard}).Check("gen_test", files, []*ast.File{file}, nil)
}

// The golden file is Go, and the tests in getter_test.go run it.
func TestFromASchema(t *testing.T) { clitest.Golden(t, "shop_gen_test.go", source(t, shop(t))) }

func TestMistakesDoNotCompile(t *testing.T) {
	generated := source(t, shop(t))
	for use, want := range map[string]string{
		`var _, _ string = ActionOrderRefund, RoleShopOwner; var _ = OrderAttrs{Total: 5, OwnerID: "u"}`: "",
		`var _ = ActionOrderRefnud`:       "undefined: ActionOrderRefnud",
		`var _ = OrderAttrs{Total: "5"}`:  `cannot use "5"`,
		`var _ = OrderAttrs{Items: 1.5}`:  "cannot use 1.5",
		`var _ = OrderAttrs{Ownerid: ""}`: "unknown field Ownerid",
	} {
		if _, err := compile(generated, use); (err == nil) != (want == "") || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %q", use, err, want)
		}
	}
}

func TestKindsAreInferredFromConditions(t *testing.T) {
	for condition, want := range map[string]string{
		`resource.x == "a"`:                                              "string",
		`resource.x != subject.id`:                                       "string",
		`resource.x == true`:                                             "bool",
		`resource.x == 3`:                                                "int64",
		`resource.x <= 100`:                                              "float64",
		`resource.x == 3 or resource.x == 3.5`:                           "float64",
		`resource.x within 14d`:                                          "time.Time",
		`resource.x < env.now`:                                           "time.Time",
		`resource.x > "2026-01-01T00:00:00Z"`:                            "time.Time",
		`resource.x in ["a", null]`:                                      "string",
		`resource.x in cidr "10.0.0.0/8"`:                                "string",
		`"/a/b" starts with resource.x`:                                  "string",
		`subject.id in resource.x`:                                       "[]string",
		`resource.x contains 1`:                                          "[]int64",
		`resource.x subset of ["a"]`:                                     "[]string",
		`resource.x subset of subject.y`:                                 "[]any",
		`resource.x in subject.roles`:                                    "string",
		`resource.x[0] == 1`:                                             "[]any",
		`resource.x.length > 1 and resource.x contains "a"`:              "[]string",
		`resource.x in ["a"] and resource.x contains "b"`:                "[]string",
		`resource.x contains "b" and resource.x in ["a"]`:                "[]string",
		`resource.x.length > 1`:                                          "any",
		`resource.x == a.b and a.b == subject.y and subject.y==1`:        "int64",
		`resource.x == subject.y`:                                        "any",
		`resource.x == 1 or resource.x == "a"`:                           "any",
		`resource.x is not null and resource.x > 1`:                      "*float64",
		`resource.attrs.x is defined and resource.x == true`:             "*bool",
		`any(e in resource.x: e == "a")`:                                 "[]string",
		`all(e in resource.x: e > 1) and resource.x.length > 0`:          "[]float64",
		`any(e in resource.x: f())`:                                      "[]any",
		`any(e in resource.x: e.y == 1)`:                                 "[]gen_test.DocXAttrs",
		`any(e in resource.x: any(i in e: i.y == 1))`:                    "[][]gen_test.DocXAttrs",
		`any(e in subject.l: e.y == resource.x) and subject.l[0].y == 1`: "int64",
		`resource.x[0].y == 1`:                                           "[]any",
		`resource.x.y == 1`:                                              "gen_test.DocXAttrs",
		`resource.x is not null and resource.x.y == 1`:                   "*gen_test.DocXAttrs",
	} {
		generated := source(t, authz.Rules(authz.Allow("read").On("doc").When(cond.MustParse(condition))))
		pkg, err := compile(generated, "var x = DocAttrs{}.X")
		if err != nil {
			t.Errorf("%s: %v\n%s", condition, err, generated)
		} else if got := pkg.Scope().Lookup("x").Type().String(); got != want {
			t.Errorf("%s: x is %s, want %s", condition, got, want)
		}
	}
}

func TestAwkwardNamesCompile(t *testing.T) {
	var conditions []cond.Cond
	for _, key := range []string{"attr", "owner_id", "ownerId", "2fa", "名前", "a`b", "a\"b,c", "new\nline", "-", "%s", "*/"} {
		conditions = append(conditions, cond.Eq(cond.JoinPath("resource", key), 1), cond.Eq(cond.JoinPath("subject", key, key), 1))
	}
	rule := authz.Allow("a:b", "a.b", "aB", "-", "読む").To("007", "type").On("subject", "attrs", "resource", "1", "x.*")
	generated := source(t, authz.Rules(rule.When(cond.All(conditions...))))
	if _, err := compile(generated, ""); err != nil {
		t.Fatalf("%v\n%s", err, generated)
	}
	// Had one of the three kept the plain name, a later change could pass it to another.
	if _, err := compile(generated, "var _ = ActionAB"); err == nil {
		t.Error("an ambiguous name was given out")
	}
}

func TestRandomPoliciesCompile(t *testing.T) {
	for seed := range uint64(300) {
		generated := source(t, randpolicy.New(seed).Policy())
		if _, err := compile(generated, ""); err != nil {
			t.Fatalf("seed %d: %v\n%s", seed, err, generated)
		}
	}
}

func TestWriteFileKeepsWhatIsNotGenerated(t *testing.T) {
	dir := clitest.Folder(t, map[string]string{"mine.go": "package mine\n"})
	generated := []byte(source(t, shop(t)))
	if err := gen.WriteFile(filepath.Join(dir, "mine.go"), generated); err == nil {
		t.Error("a file of the user's was overwritten")
	}
	path := filepath.Join(dir, "new", "gen.go")
	for _, content := range [][]byte{append(generated, "// stale\n"...), generated} {
		if err := gen.WriteFile(path, content); err != nil {
			t.Fatal(err)
		}
	}
	if got, _ := os.ReadFile(path); string(got) != string(generated) {
		t.Errorf("wrote\n%s", got)
	}
	if got := gen.PackageOf(dir); got != "mine" {
		t.Errorf("PackageOf = %q", got)
	}
}
