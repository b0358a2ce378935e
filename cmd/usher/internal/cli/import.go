package cli

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/cmd/usher/internal/importer"
	"github.com/usher-authz/usher/cmd/usher/internal/input"
	"github.com/usher-authz/usher/cmd/usher/internal/terminal"
)

var importFormats = []string{"ability", "ability-json", "duck-iam", "sentinel", "casbin"}

type importFlags struct {
	loadFlags
	from, model, out string
	fields, funcs    []string
	force            bool
}

func newImportCommand() *cobra.Command {
	var f importFlags
	cmd := &cobra.Command{
		Use:   "import --from FORMAT --out DIR FILE",
		Short: "Translate a policy from Casbin, Ability, duck-iam or Sentinel",
		Long: `Translate another system's policy into DIR/policy.yaml, and its role assignments,
if it has any, into DIR/data.yaml.

An import never silently grants more than its source did. What cannot be carried
over is an error at its line, and then nothing is written. Each known difference
that touches the file is a warning: read them before you deploy.`,
		Example: `  usher import --from casbin --model model.conf --out authz policy.csv
  usher import --from casbin --model model.conf --field sub=subject.roles --func pathMatch=keyMatch2 --out authz casbin_rule.csv
  usher import --from ability --bind user=subject --bind order=resource --out authz orders.ability
  usher import --from duck-iam --out authz iam.json`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.registerAbility(cmd)
	cmd.Flags().StringVar(&f.from, "from", "", "`FORMAT` of the file: "+strings.Join(importFormats, ", "))
	cmd.Flags().StringVar(&f.model, "model", "", "Casbin's model `FILE`")
	cmd.Flags().StringArrayVar(&f.fields, "field", nil, "say where Casbin's r.NAME is in a request, such as subject.roles, resource.id or env.ip: `NAME=PATH` (repeatable)")
	cmd.Flags().StringArrayVar(&f.funcs, "func", nil, "say that your own function in Casbin's matcher does what one of Casbin's does: `NAME=BUILTIN` (repeatable)")
	cmd.Flags().StringVar(&f.out, "out", "", "`DIR` to write to")
	cmd.Flags().BoolVar(&f.force, "force", false, "replace policy.yaml and data.yaml in DIR; remove data.yaml if the source has no assignments")
	completeWith(cmd, "from", importFormats...)
	must(errors.Join(cmd.MarkFlagRequired("from"), cmd.MarkFlagRequired("out"), cmd.MarkFlagDirname("out")))
	return cmd
}

func (f *importFlags) run(cmd *cobra.Command, path string) error {
	source, err := f.source(cmd, path)
	if err != nil {
		return err
	}
	result, err := importer.Import(source)
	if err != nil {
		return err
	}
	removedData, err := result.Write(f.out, f.force)
	if errors.Is(err, importer.ErrExists) {
		return fmt.Errorf("%w; choose another --out, or give --force to replace it", err)
	} else if err != nil {
		return err
	}
	for _, warning := range result.Warnings {
		warn(cmd, "%v", warning)
	}
	out, data := cmd.OutOrStdout(), terminal.Line(filepath.Join(f.out, importer.DataName))
	fmt.Fprintf(out, "wrote %s (rules: %d)\n", terminal.Line(filepath.Join(f.out, importer.PolicyName)), result.Rules)
	if result.Data != nil {
		fmt.Fprintf(out, "wrote %s (subjects: %d); load it with --data\n", data, result.Subjects)
	} else if removedData {
		fmt.Fprintf(out, "removed %s: this source assigns no roles\n", data)
	}
	return nil
}

func (f *importFlags) source(cmd *cobra.Command, path string) (source importer.Source, err error) {
	source.Format = importer.Format(strings.ToLower(f.from))
	isAbility := source.Format == importer.Ability || source.Format == importer.AbilityJSON
	switch {
	case !slices.Contains(importFormats, string(source.Format)):
		return source, fmt.Errorf("--from must be one of %s, not %q", strings.Join(importFormats, ", "), f.from)
	case f.out == "":
		return source, errors.New("--out is empty; name a folder")
	case source.Format == importer.Casbin && f.model == "":
		return source, errors.New("--from casbin needs --model: the model says what the policy's lines mean")
	case source.Format != importer.Casbin && f.model != "":
		return source, errors.New("--model is only for --from casbin")
	case source.Format != importer.Casbin && (f.fields != nil || f.funcs != nil):
		return source, errors.New("--field and --func are only for --from casbin")
	case !isAbility && (f.algorithm != "" || f.bind != nil):
		return source, errors.New("--algorithm and --bind are only for --from ability and ability-json")
	case isAbility && f.algorithm == "":
		warn(cmd, "an Ability file does not say which strategy reads it; using deny-overrides, so give --algorithm if yours is another")
	}
	if source.Options, err = f.options(); err != nil {
		return source, err
	}
	if source.Fields, err = pairs("field", "NAME=PATH, such as sub=subject.roles", f.fields); err != nil {
		return source, err
	}
	if source.Funcs, err = pairs("func", "NAME=BUILTIN, such as pathMatch=keyMatch2", f.funcs); err != nil {
		return source, err
	}
	if f.model != "" {
		if source.Model.Name, source.Model.Text, err = readText(cmd, f.model, importer.MaxBytes); err != nil {
			return source, err
		}
	}
	source.Policy.Name, source.Policy.Text, err = readText(cmd, path, importer.MaxBytes)
	if source.Format == importer.Casbin && errors.Is(err, input.ErrEmpty) {
		return source, nil // a matcher may need no rows
	}
	return source, err
}
