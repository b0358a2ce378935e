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
// table is empty.
type Source struct {
	// Model is the text of model.conf.
	Model string
	// Rows are those of the casbin_rule table, in the order of their ids. Each holds the
	// type and then the values, as in {"p", "admin", "/users/:id", "GET"}. Columns that the
	// type does not use may follow, if they are empty.
	Rows [][]string
	// CSV is the text of a policy file, or of an export of that table.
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
// They cannot change in one step: during an edit, a request may meet the old policy with the
// new roles. With {"sub": "subject.roles"} in Fields, g lines become part of the policy.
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
