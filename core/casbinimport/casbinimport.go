// Package casbinimport translates a Casbin model and its rows into a policy set. It is
// what "usher import --from casbin" runs, for services whose rows change while they run:
//
//	result, err := casbinimport.Translate(casbinimport.Source{Model: model, Rows: rows})
//	if err != nil {
//		return err
//	}
//	return engine.Replace(result.Policy)
//
// The result gives the answers of Casbin 2.135. What cannot be carried over is an error
// at its line, and each known difference that touches the source is a warning.
// docs/migrating.md lists the cases in which Usher can allow more than Casbin.
//
// # The translation
//
// The values of each p line are put into the matcher. What is left after simplifying
// becomes a rule.
//
//   - keyMatch, keyMatch2 to keyMatch5, regexMatch, globMatch, =~ and !~ become a plain
//     name, "starts with" or "matches". ipMatch becomes "in cidr".
//   - r.obj.Owner and r.sub.Age become resource.Owner and subject.Age.
//   - eval(p.rule) and p.obj + "/*" are worked out for each line.
//   - g(r.sub, ...), with no domain or with the request's, becomes roles. A name that has a
//     member is a role, and any other name is a user. A g line for a user goes into
//     [Result.Roles], and one between roles becomes inheritance.
//   - For g2, and any other use of g, the rule lists the names that match.
//   - "An allow and no deny" becomes deny-overrides, and "no deny" becomes a default of
//     allow. A priority effect becomes first-match, ordered by the priority field if any.
//
// Some parts of the result exist only to keep Casbin's answers:
//
//   - The policy exact-resource-names, or a condition on resource.type, stops the resource
//     "doc" from covering "doc.pdf". Another condition keeps a * under == as plain text.
//   - The policy casbin-errors denies requests for which Casbin returns an error, such as
//     those with a missing attribute or a faulty address.
//   - Casbin allows cycles of roles, follows at most 10 links, and has a hierarchy for each
//     domain. Where inheritance would differ, each subject gets every role that it reaches.
//   - If the matcher has the exact text keyMatch(r.dom, p.dom), the domain of a g line is a
//     pattern. A role in * is then global. For other patterns, the rules list the members.
//   - Casbin changes quoted text in a matcher, such as "/p.html" to "/p_html". So does
//     the translation, with a warning.
//
// A comparison can fail in Usher where Casbin has an answer, which can only deny. That
// happens for values of different kinds (a row's values are always text), for < or > on two
// texts that are not times, and for most tests of an empty id.
//
// # What is refused
//
//   - In the model: r2, p2, e2, m2, conditional roles and subjectPriority.
//   - In the matcher: a pattern that comes from the request, + with a field of the request,
//     arithmetic, ? :, keyGet, Go methods, quoted dates, < between a field and text, and a
//     field that is read both whole and by its attributes.
//   - Patterns that Casbin fails on, and rare forms for keyMatch4, keyMatch5 and globMatch.
//   - An effect such as "Allow", which Casbin ignores, and the space in "alice ,", which
//     Casbin keeps. Mending either could allow more than Casbin did.
//   - A priority that is not a whole number.
//   - A * in the role of a g line. A * in its domain is refused too, unless the domain is a
//     pattern or the matcher names "*".
//   - Whatever Casbin itself refuses.
package casbinimport

import (
	"cmp"
	"errors"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/casbinimport/internal/model"
	"github.com/usher-authz/usher/core/casbinimport/internal/report"
	"github.com/usher-authz/usher/core/casbinimport/internal/rules"
	"github.com/usher-authz/usher/core/casbinimport/internal/table"
	"github.com/usher-authz/usher/core/casbinimport/internal/translate"
)

// Source is a model and its rows. Give the rows as Rows or as CSV. With neither, the
// table is empty. That is no error, but there is a warning if the matcher then allows anything.
type Source struct {
	// Model is the text of model.conf.
	Model string
	// Rows are those of the casbin_rule table, in the order of their ids. Each holds the
	// type and then the values, as in {"p", "admin", "/users/:id", "GET"}. Columns that the
	// type does not use may follow, if they are empty.
	Rows [][]string
	// CSV is the text of a policy file, or of an export of that table. In an export with
	// tabs, \\, \t and \n are errors, because mysql writes them unless it is given --raw.
	CSV string

	// Fields says where the fields of Casbin's request are in Usher's, as --field does:
	// {"sub": "subject.roles", "ip": "env.ip"}. Without an entry, sub is subject.id, dom is
	// tenant, obj is resource.type and act is action.
	Fields map[string]string
	// Funcs names, for each function of the app's own, the one of Casbin's that does the
	// same, as --func does: {"pathMatch": "keyMatch2"}.
	Funcs map[string]string

	// ModelName and RowsName stand for the two in positions. The defaults are "model" and
	// "rows". The line of one of Rows is its place in the list, from 1.
	ModelName, RowsName string
}

// Result is a translation. Its Policy and Roles belong together, so put both in force.
// Under one lock, store Roles in an atomic.Pointer, and then replace the engine's policy.
//
// Between those two steps, a request may meet the old policy with the new roles. So take a
// right away from a role in one edit, and give that role to new subjects in a later edit.
//
// With {"sub": "subject.roles"} in Fields, g lines become part of the policy, and everything
// changes in one step. A subject with several roles gets the allows and denies of them all.
type Result struct {
	// Policy is valid, and ready for [authz.New] or [authz.Engine.Replace].
	Policy authz.PolicySet
	// Roles holds what g lines give to each subject, by its id:
	//
	//	authz.Subject{ID: id, Roles: result.Roles[id]}
	Roles map[string][]authz.Role
	// Warnings has one entry for each kind of difference, at its first place.
	Warnings []authz.Problem
}

// Translate returns the policy that decides as Casbin does for source. Faults in the
// model or the rows are an [*authz.InvalidError], and then there is no result.
//
// It is safe for concurrent use, and neither changes nor keeps the slices and maps of source.
func Translate(source Source) (Result, error) {
	if len(source.Rows) > 0 && source.CSV != "" {
		return Result{}, errors.New("casbinimport: the source has both Rows and CSV; give one")
	}
	r := &report.Report{}
	m := model.Read(r, cmp.Or(source.ModelName, "model"), source.Model)
	if r.Failed() {
		return Result{}, r.Err()
	}
	rows := table.Read(r, m, table.Source{Name: cmp.Or(source.RowsName, "rows"), CSV: source.CSV, Rows: source.Rows})
	if r.Failed() {
		return Result{}, r.Err()
	}
	out := translate.Run(r, translate.Input{Model: m, Rows: rows, Fields: source.Fields, Funcs: source.Funcs})
	if r.Failed() {
		return Result{}, r.Err()
	}
	set := rules.Write(m.Effect, out.Clauses, out.Failures)
	set.Roles = out.Roles
	if err := set.Validate(); err != nil {
		return Result{}, err
	}
	return Result{Policy: set, Roles: out.Assigned, Warnings: r.Warnings()}, nil
}
