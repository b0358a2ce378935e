// Package translate puts each row's values into a Casbin matcher, and returns what
// is left as clauses about Usher's request.
package translate

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/casbinimport/internal/logic"
	"github.com/usher-authz/usher/core/casbinimport/internal/model"
	"github.com/usher-authz/usher/core/casbinimport/internal/report"
	"github.com/usher-authz/usher/core/casbinimport/internal/rolegraph"
	"github.com/usher-authz/usher/core/casbinimport/internal/table"
	"github.com/usher-authz/usher/core/casbinimport/internal/textset"
)

// Input is a model with its rows, and what the user says of its fields and functions.
type Input struct {
	Model         *model.Model
	Rows          map[string][]table.Row
	Fields, Funcs map[string]string
}

// Output is of use only if there is no error.
type Output struct {
	// Clauses decide under the model's effect. They are in the order in which Casbin tries them.
	Clauses []logic.Clause
	// Failures, of which the first that matches counts, deny where Casbin returns an error.
	Failures []logic.Clause
	Roles    []authz.RoleDef
	Assigned map[string][]authz.Role
}

// translator holds what compiling the matcher, and running it on the rows, has found.
type translator struct {
	report *report.Report
	model  *model.Model
	rows   map[string][]table.Row
	fields *fields
	funcs  map[string]string

	isColumnRead []bool
	usesEval     bool
	// isText holds the fields that the matcher uses as text.
	isText map[logic.Field]bool
	// fallible lists the reads that can make Casbin fail.
	fallible []logic.Read
	// hasRoles says that g lines become Usher's roles, and uses what is asked about them.
	hasRoles bool
	uses     []rolegraph.Use

	graphs   map[string]*rolegraph.Graph
	patterns map[patternKey]textset.Pattern
	answers  map[question]*logic.Formula
}

// row is a p line, and what the matcher is run with for it.
type row struct {
	table.Row
	effect   authz.Effect
	priority int
	report   *report.Report
	// facts hold wherever the part that is being run matters.
	facts []fact
	// watched lists the reads whose failure is to be found.
	watched []logic.Read
}

// Run translates the input.
func Run(r *report.Report, in Input) Output {
	m := in.Model
	fields, err := newFields(m.Request, in.Fields)
	if err != nil {
		r.Errorf(m.RequestPos, "%v", err)
	}
	if err := checkFuncs(in.Funcs, m.Graphs); err != nil {
		r.Errorf(m.MatcherPos, "%v", err)
	}
	if r.Failed() {
		return Output{}
	}
	t := &translator{
		report: r, model: m, rows: in.Rows, fields: fields, funcs: in.Funcs,
		isColumnRead: make([]bool, len(m.Policy)), isText: map[logic.Field]bool{},
		graphs: map[string]*rolegraph.Graph{}, patterns: map[patternKey]textset.Pattern{}, answers: map[question]*logic.Formula{},
	}
	matcher := compiler{t, m.MatcherPos}.test(m.Matcher)
	if r.Failed() {
		return Output{}
	}
	rows := t.orderedRows()
	out := Output{Clauses: t.clauses(matcher, rows)}
	if r.Failed() {
		return Output{}
	}
	out.Failures = t.failures(matcher, rows, out.Clauses)
	if t.hasRoles {
		out.Roles, out.Assigned = t.graphs[rolesGraph].AsRoles(r, t.uses)
	}
	t.warnOfUnread()
	return out
}

// hasRows reports whether Casbin runs the matcher on p lines. If not, it runs it once on
// blank values, and takes that for a line that allows.
func (t *translator) hasRows() bool { return t.model.ReadsRows && len(t.rows["p"]) > 0 }

// orderedRows returns the rows in the order in which Casbin tries them.
func (t *translator) orderedRows() []row {
	if !t.hasRows() {
		blank := table.Row{Pos: t.model.MatcherPos, Values: make([]string, len(t.model.Policy))}
		return []row{{Row: blank, effect: authz.EffectAllow, report: t.report}}
	}
	rows := make([]row, len(t.rows["p"]))
	for i, line := range t.rows["p"] {
		rows[i] = t.readRow(line)
	}
	// The lowest number comes first, and a tie goes to the earlier line.
	slices.SortStableFunc(rows, func(a, b row) int { return cmp.Compare(a.priority, b.priority) })
	return rows
}

func (t *translator) readRow(line table.Row) row {
	r := row{Row: line, effect: authz.EffectAllow, report: t.report}
	for column, value := range line.Values {
		switch name := t.model.Policy[column]; {
		case name == "eft":
			r.effect = authz.Effect(value)
			if r.effect != authz.EffectAllow && r.effect != authz.EffectDeny {
				t.report.Errorf(r.Pos, "Casbin ignores a line whose effect is %.60q; write allow or deny in lower case, or remove the line", value)
			}
		case name == "priority":
			var err error
			r.priority, err = strconv.Atoi(value)
			if err != nil && t.model.Effect == model.Priority {
				t.report.Errorf(r.Pos, "the priority %.60q is not a whole number, so Casbin gives the line no definite place", value)
			}
		case t.isColumnRead[column] && value != "":
			t.report.CheckName(r.Pos, value)
		}
	}
	if r.effect == authz.EffectDeny && slices.Contains(line.Values, "HEAD") {
		t.report.Warn(r.Pos, "a guard's RequirePath asks HEAD as GET, so there this line denies nothing; deny GET too")
	}
	return r
}

func (t *translator) clauses(matcher test, rows []row) []logic.Clause {
	if !t.hasRows() {
		return t.clausesWithoutRows(matcher(&rows[0]))
	}
	var clauses []logic.Clause
	for _, r := range rows {
		if t.report.Full() {
			return nil
		}
		// Casbin runs the matcher even on a row that decides nothing, so its patterns must be sound too.
		when := matcher(&r).holds
		t.report.Grow(r.Pos, when.Size)
		if !t.decides(r.effect) {
			t.report.Warn(r.Pos, "under the model's policy effect this line decides nothing, so it is left out")
			continue
		}
		t.warnOfPlainText(r, when)
		clauses = append(clauses, logic.Clause{Effect: r.effect, When: when, Pos: r.Pos})
	}
	return clauses
}

// clausesWithoutRows takes the outcome for blank values. An empty table is never an error,
// or deleting the last row would leave the policy before it in force.
func (t *translator) clausesWithoutRows(blank outcome) []logic.Clause {
	pos := t.model.MatcherPos
	if t.usesEval {
		blank.fails = logic.True // Casbin checks for this before it runs the matcher
	}
	clauses := []logic.Clause{{Effect: authz.EffectDeny, When: blank.fails, Pos: pos}}
	for _, when := range blank.holds.Members(logic.OpAny) {
		// These only echo the blank values, so they get no rule.
		isEcho := needsBlank(when, logic.Action) || (t.model.ReadsRows && needsBlank(when, logic.ResourceType))
		if isEcho || !t.decides(authz.EffectAllow) {
			continue
		}
		clauses = append(clauses, logic.Clause{Effect: authz.EffectAllow, When: when, Pos: pos})
		if t.model.ReadsRows {
			t.report.Warn(pos, "there are no p lines, yet some requests are allowed: Casbin then runs the matcher once on blank values, and a blank regular expression matches everything")
		}
	}
	return clauses
}

func needsBlank(f *logic.Formula, field logic.Field) bool {
	blank := logic.In(field, textset.Of(""))
	return slices.ContainsFunc(f.Members(logic.OpAll), func(member *logic.Formula) bool { return member.Key == blank.Key })
}

func (t *translator) decides(effect authz.Effect) bool {
	switch t.model.Effect {
	case model.AnyAllow:
		return effect == authz.EffectAllow
	case model.NoDeny:
		return effect == authz.EffectDeny
	default:
		return true
	}
}

// warnOfPlainText finds values that look like wildcards, and that the row compares to the letter.
func (t *translator) warnOfPlainText(r row, when *logic.Formula) {
	for column, value := range r.Values {
		isPlain := func(leaf *logic.Formula) bool { return leaf.IsChoice() && leaf.Set.Has(value) }
		switch {
		case !t.isColumnRead[column]:
		case value == "" && when.Has(isPlain):
			t.report.Warn(r.Pos, "a value here is blank, so it matches only a request in which that field is blank")
		case strings.Contains(value, "*") && when.Has(isPlain):
			t.report.Warn(r.Pos, "a * here is plain text in this model, not a wildcard, so a condition keeps the rule to that very name")
		}
	}
}

func (t *translator) warnOfUnread() {
	for kind, rows := range t.rows {
		switch {
		case kind != "p" && t.graphs[kind] == nil:
			t.report.Warn(rows[0].Pos, "the matcher never calls "+kind+", so "+kind+" lines decide nothing and are left out")
		case kind == "p" && !t.model.ReadsRows:
			t.report.Warn(rows[0].Pos, "the matcher reads no field of p, so p lines decide nothing and are left out")
		}
	}
	for column, name := range t.model.Policy {
		if t.hasRows() && !t.isColumnRead[column] && name != "eft" && name != "priority" {
			t.report.Warn(t.model.PolicyPos, "the matcher never reads p."+name+", so it limits no rule, in Casbin or here")
		}
	}
}
