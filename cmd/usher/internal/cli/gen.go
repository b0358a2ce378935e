package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/cmd/usher/internal/gen"
	"github.com/usher-authz/usher/core/authz"
)

func newGenCommand() *cobra.Command {
	var flags reviewFlags
	var pkg, out, lang string
	cmd := &cobra.Command{
		Use:   "gen [PATH]",
		Short: "Write Go constants and attribute structs, or TypeScript names, for a policy",
		Long: `Gen writes Go for the policy at PATH (default policy.yaml): a constant for each
role, action, resource type, Go condition, scope and tag, and attribute structs
that the engine reads without reflection. A misspelt action or an attribute of
the wrong type then fails to compile.

Attributes come from the schema or, where it has none, from the conditions and
the parents. Their types are inferred like this:

  x == "a", x == subject.id       string
  x == 3, x in [1, 2]             int64
  x <= 100                        float64
  x within 14d, x < env.now       time.Time
  x contains "a"                  []string
  any(e in x: e.price > 1)        a slice of structs
  no clue, or clues that differ   any; nil is a missing key
  also x is null                  a pointer; nil is null
  also x is defined               a pointer; nil is a missing key

Any other field that you leave unset has its zero value, and does not count as missing.
If two names would give the same identifier, both get a suffix. An action that only
a pattern reaches gets no name, so declare it in the schema.

With --lang ts it writes the roles, actions, resource types and scopes as
TypeScript, for a front end. With a schema, ActionOn<"order"> is the type of the
actions on an order.

Gen never overwrites a file that it did not write.`,
		Example: `  //go:generate usher gen policy.yaml --out policy_gen.go
  usher gen --package perms --out perms/perms.go authz
  usher gen --out web/src/policy.ts
  usher gen --bind user=subject --bind order=resource shop.ability`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			policy, err := flags.analyse(args...)
			if err != nil {
				return err
			}
			source, err := generate(policy.Written, lang, pkg, out)
			if err != nil {
				return err
			}
			if out != "" {
				return gen.WriteFile(out, source)
			}
			_, err = cmd.OutOrStdout().Write(source)
			return err
		},
	}
	flags.register(cmd)
	cmd.Flags().StringVar(&pkg, "package", "", "`NAME` of the Go package (default: that of the folder written to)")
	cmd.Flags().StringVarP(&out, "out", "o", "", "write to `FILE` instead of standard output")
	cmd.Flags().StringVar(&lang, "lang", "", "write `LANGUAGE`: go or ts (default: ts if --out ends in .ts, and otherwise go)")
	completeWith(cmd, "lang", "go", "ts")
	return cmd
}

func generate(set authz.PolicySet, lang, pkg, out string) ([]byte, error) {
	if lang == "" && slices.Contains([]string{".ts", ".mts", ".cts", ".tsx"}, strings.ToLower(filepath.Ext(out))) {
		lang = "ts"
	}
	switch strings.ToLower(lang) {
	case "", "go":
		pkg = cmp.Or(pkg, packageFor(out))
		return gen.Source(set, pkg, gen.Declared(pkg, out)...)
	case "ts", "typescript":
		if pkg != "" {
			return nil, errors.New("--package names a Go package, and would change nothing in TypeScript")
		}
		return gen.TypeScript(set), nil
	default:
		return nil, fmt.Errorf("--lang %q: use go or ts", lang)
	}
}

// packageFor takes the package that go generate runs in, if out lies there.
func packageFor(out string) string {
	if pkg := os.Getenv("GOPACKAGE"); pkg != "" && filepath.Dir(out) == "." {
		return pkg
	}
	return gen.PackageOf(filepath.Dir(out))
}
