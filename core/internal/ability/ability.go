// Package ability reads the policies of @via-profit/ability, as text or as its
// JSON export, into one lenient policy with a rule for each of them.
//
// A comparison means what it means everywhere in Usher. Where that differs from
// the library, [Options.Warn] is told; what has no safe reading is refused.
package ability

import (
	"cmp"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/document"
)

// Options say what an Ability file leaves to the program that loads it.
type Options struct {
	// Bind maps a root of the file's paths to "subject", "resource", "env" or
	// another key of Related. Roots that are not bound are keys of Related.
	Bind map[string]string
	// Algorithm picks among the matching policies. Empty means deny-overrides.
	Algorithm authz.Algorithm
	// Warn, if set, is told of each place where a decision may differ from the
	// library's. One kind of difference always has the same Message.
	Warn func(authz.Problem)
}

// Parse reads UTF-8 text: the JSON export if it starts with a bracket, and the
// language otherwise. name is the file's, and gives the policy its id. The error
// is an [*authz.InvalidError]. Whether a custom algorithm exists is not checked.
func Parse(name, text string, opts Options) (authz.PolicySet, error) {
	b := &builder{Options: opts, file: name, roots: map[string]bool{}, nextSuffix: map[string]int{}}
	b.checkBindings()
	if b.problems != nil {
		return authz.PolicySet{}, document.Join(b.problems)
	}
	text = strings.TrimPrefix(text, "\ufeff")
	if start := strings.TrimSpace(text); start != "" && startsJSON(start[0]) {
		readExport(b, text)
	} else {
		readText(b, text)
	}
	if b.problems == nil && b.rules == nil {
		b.fail(authz.Position{File: name}, "the file is empty: it holds no policy")
	}
	if b.problems == nil {
		b.checkBindingsUsed()
	}
	if b.problems != nil {
		return authz.PolicySet{}, document.Join(b.problems)
	}
	set := b.set()
	if err := set.Validate(set.Policies[0].Algorithm); err != nil {
		return authz.PolicySet{}, err
	}
	return set, nil
}

// builder turns the policies of either syntax into rules.
type builder struct {
	Options
	file     string
	rules    []authz.Rule
	problems []authz.Problem

	// roots are the first keys of the paths so far.
	roots map[string]bool
	// nextSuffix holds the rule ids in use, each with the number to try after it.
	nextSuffix map[string]int
	// defaultMatters says that some priority is not above the library's default.
	defaultMatters bool
}

// defaultPriority is the library's, for a policy that states none.
const defaultPriority = -1

func (b *builder) fail(pos authz.Position, message string) {
	if !b.full() {
		b.problems = append(b.problems, authz.Problem{Pos: pos, Message: message})
	}
}

func (b *builder) full() bool { return len(b.problems) > document.MaxProblems }

func (b *builder) warn(pos authz.Position, message string) {
	if b.Warn != nil {
		b.Warn(authz.Problem{Pos: pos, Message: message})
	}
}

// claimID returns want or, if a rule has that id, want with a number after it.
func (b *builder) claimID(want string) string {
	id := want
	for b.nextSuffix[id] != 0 {
		b.nextSuffix[want]++
		id = fmt.Sprintf("%s-%d", want, b.nextSuffix[want])
	}
	b.nextSuffix[id] = 1
	return id
}

// set puts the rules in the order in which the library tries them.
func (b *builder) set() authz.PolicySet {
	slices.SortStableFunc(b.rules, func(x, y authz.Rule) int { return cmp.Compare(y.Priority, x.Priority) })
	for i := range b.rules {
		if b.rules[i].Priority == defaultPriority && !b.defaultMatters {
			b.rules[i].Priority = 0 // the same order, with nothing to write down
		}
	}
	start := authz.Position{File: b.file, Line: 1, Column: 1}
	policy := authz.Policy{
		ID: policyID(b.file), Algorithm: cmp.Or(b.Algorithm, authz.DenyOverrides).Canonical(),
		Lenient: true, Rules: b.rules, Pos: start,
	}
	if b.Warn != nil {
		b.warnOfPolicy(policy)
	}
	return authz.PolicySet{Policies: []authz.Policy{policy}, Pos: start}
}

func policyID(file string) string {
	base := path.Base(filepath.ToSlash(file))
	if id := strings.TrimSuffix(base, path.Ext(base)); document.NameFault(id) == "" {
		return id
	}
	return "ability"
}
