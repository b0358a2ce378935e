package cli

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/policyfile"
)

// loadFlags say how a policy is read. A command that takes its policy as an
// argument needs only these.
type loadFlags struct {
	algorithm string
	bind      []string
	tags      []string
}

// register adds --algorithm, --bind and --tag.
func (f *loadFlags) register(cmd *cobra.Command) {
	f.registerAbility(cmd)
	cmd.Flags().StringSliceVar(&f.tags, "tag", nil, "keep only the rules with this `TAG`, and those with no tags (repeatable)")
}

// registerAbility adds --algorithm and --bind.
func (f *loadFlags) registerAbility(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.algorithm, "algorithm", "", "`NAME` of the algorithm for an Ability file (default deny-overrides)")
	cmd.Flags().StringSliceVar(&f.bind, "bind", nil, "read a root of an Ability file as subject or resource: `ROOT=TO` (repeatable)")
	completeWith(cmd, "algorithm", "deny-overrides", "allow-overrides", "priority", "first-match", "last-match", "only-one-applicable")
}

// options returns --algorithm and --bind for package policyfile.
func (f *loadFlags) options() ([]policyfile.Option, error) {
	bind, err := pairs("bind", "ROOT=subject or ROOT=resource", f.bind)
	if err != nil {
		return nil, err
	}
	var opts []policyfile.Option
	for _, root := range slices.Sorted(maps.Keys(bind)) {
		opts = append(opts, policyfile.Bind(root, bind[root]))
	}
	if f.algorithm != "" {
		opts = append(opts, policyfile.Algorithm(authz.Algorithm(strings.ToLower(f.algorithm))))
	}
	return opts, nil
}

// load reads the policy file or folder at path.
func (f *loadFlags) load(path string, more ...policyfile.Option) (authz.PolicySet, error) {
	opts, err := f.options()
	if err != nil {
		return authz.PolicySet{}, err
	}
	set, err := policyfile.Load(path, append(opts, more...)...)
	if err != nil {
		return authz.PolicySet{}, err
	}
	return f.tagged(set)
}

// tagged applies --tag. A tag that no rule has is an error, since a misspelt
// one would drop the deny rules that it was meant to keep.
func (f *loadFlags) tagged(set authz.PolicySet) (authz.PolicySet, error) {
	if len(f.tags) == 0 {
		return set, nil
	}
	known := map[string]bool{}
	for _, rule := range set.Rules() {
		for _, tag := range rule.Tags {
			known[tag] = true
		}
	}
	for _, tag := range f.tags {
		if !known[tag] {
			return authz.PolicySet{}, fmt.Errorf("--tag: no rule has the tag %q; the policy's tags are %q", tag, slices.Sorted(maps.Keys(known)))
		}
	}
	return set.Tagged(f.tags...), nil
}

// policyFlags are the flags of a command that decides requests.
type policyFlags struct {
	loadFlags
	policy        string
	data          string
	assume        []string
	strictTenancy bool
}

// register adds --policy, which is required, and the flags of registerOptional.
func (f *policyFlags) register(cmd *cobra.Command) {
	f.registerOptional(cmd)
	must(cmd.MarkFlagRequired("policy"))
}

// registerOptional adds --policy, --data, --assume, --strict-tenancy and the loadFlags.
func (f *policyFlags) registerOptional(cmd *cobra.Command) {
	f.loadFlags.register(cmd)
	flags := cmd.Flags()
	flags.StringVarP(&f.policy, "policy", "p", "", "`PATH` of the policy: a YAML, JSON or .ability file, or a folder")
	flags.StringVar(&f.data, "data", "", "data `FILE` with subjects, groups, custom roles and resources")
	flags.StringSliceVar(&f.assume, "assume", nil, "give the result of a Go condition, which otherwise fails: `NAME=true|false` (repeatable)")
	flags.BoolVar(&f.strictTenancy, "strict-tenancy", false, "deny a request with no tenant if its subject holds a role in one")
}

// engine loads --policy into an engine that logs to standard error.
func (f *policyFlags) engine(cmd *cobra.Command, more ...authz.Option) (*authz.Engine, error) {
	if ext := strings.ToLower(filepath.Ext(f.policy)); slices.Contains([]string{".yaml", ".yml", ".json"}, ext) && (f.algorithm != "" || f.bind != nil) {
		return nil, fmt.Errorf("--algorithm and --bind are only for .ability files, and would change nothing in %s", f.policy)
	}
	// --assume may name a condition that only a rule with another tag calls.
	set, err := (&loadFlags{algorithm: f.algorithm, bind: f.bind}).load(f.policy)
	if err != nil {
		return nil, err
	}
	opts, err := f.engineOptions(set)
	if err != nil {
		return nil, err
	}
	if set, err = f.tagged(set); err != nil {
		return nil, err
	}
	return authz.New(set, slices.Concat(opts, []authz.Option{authz.WithLogger(newLogger(cmd.ErrOrStderr()))}, more)...)
}

// engineOptions returns --strict-tenancy, and a stand-in for each Go condition
// that set calls. A stand-in fails unless --assume gives its result.
func (f *policyFlags) engineOptions(set authz.PolicySet) ([]authz.Option, error) {
	assumed, err := pairs("assume", "NAME=true or NAME=false", f.assume)
	if err != nil {
		return nil, err
	}
	var opts []authz.Option
	if f.strictTenancy {
		opts = append(opts, authz.WithStrictTenancy())
	}
	called := set.Funcs()
	for _, name := range slices.Sorted(maps.Keys(assumed)) {
		if !slices.Contains(called, name) {
			return nil, fmt.Errorf("--assume: the policy calls no Go condition %q; it calls %q", name, called)
		}
	}
	for _, name := range called {
		result, failure := false, fmt.Errorf("the command line cannot run Go code; give the result with --assume %s=true or =false", name)
		if text, ok := assumed[name]; ok {
			result, failure = strconv.ParseBool(text)
			if failure != nil {
				return nil, fmt.Errorf("--assume: the result of %s must be true or false, not %q", name, text)
			}
		}
		opts = append(opts, authz.WithFunc(name, func(context.Context, authz.Request) (bool, error) { return result, failure }))
	}
	return opts, nil
}

// pairs reads the values of a flag that are written KEY=VALUE.
func pairs(flag, form string, values []string) (map[string]string, error) {
	result := map[string]string{}
	for _, pair := range values {
		key, value, ok := strings.Cut(pair, "=")
		if !ok || key == "" {
			return nil, fmt.Errorf("--%s %q: write %s", flag, pair, form)
		}
		if _, repeated := result[key]; repeated {
			return nil, fmt.Errorf("--%s: %q is given twice", flag, key)
		}
		result[key] = value
	}
	return result, nil
}

// newLogger returns a logger for a short run, where times would only be noise.
func newLogger(w io.Writer) *slog.Logger {
	return slog.New(slog.NewTextHandler(w, &slog.HandlerOptions{
		ReplaceAttr: func(_ []string, attr slog.Attr) slog.Attr {
			if attr.Key == slog.TimeKey {
				return slog.Attr{}
			}
			return attr
		},
	}))
}
