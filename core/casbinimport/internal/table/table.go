// Package table reads Casbin's p and g lines: from a policy file, or from a
// casbin_rule table as a database returns or exports it.
package table

import (
	"cmp"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/casbinimport/internal/model"
	"github.com/usher-authz/usher/core/casbinimport/internal/report"
)

// maxRows bounds the p lines, and apart from them the g lines.
const maxRows = 2_000_000

// Row is a line, with as many values as the model gives its type.
type Row struct {
	Pos    authz.Position
	Values []string
	// kind is p, g, g2 and so on.
	kind string
	// id counts only if hasID says that the row has a whole number as its id.
	id    int
	hasID bool
}

// Read returns the rows of each type in the order in which Casbin loads them, without repeats.
func Read(r *report.Report, m *model.Model, source Source) map[string][]Row {
	checkCounts(r, m, source, maxRows)
	if r.Failed() {
		return nil
	}
	all := slices.Collect(rows(r, m, source))
	if !slices.ContainsFunc(all, func(row Row) bool { return !row.hasID }) {
		slices.SortStableFunc(all, func(a, b Row) int { return cmp.Compare(a.id, b.id) })
	}
	byKind := map[string][]Row{}
	seen := make(map[string]bool, len(all))
	for _, row := range all {
		// Casbin joins the values with commas, so a quoted comma can make two different lines one.
		key := row.kind + "," + strings.Join(row.Values, ",")
		if seen[key] {
			r.Warn(row.Pos, "Casbin takes this line for a repeat of an earlier one, so it is left out")
			continue
		}
		seen[key] = true
		byKind[row.kind] = append(byKind[row.kind], row)
	}
	return byKind
}

// checkCounts refuses too many rows without keeping any, which would take gigabytes.
func checkCounts(r *report.Report, m *model.Model, source Source, limit int) {
	if len(source.Rows)+strings.Count(source.CSV, "\n") < limit {
		return
	}
	var rules, links int
	// The faults of the lines are left for the real reading to report.
	for row := range rows(&report.Report{}, m, source) {
		if row.kind == "p" {
			rules++
		} else {
			links++
		}
		if rules > limit {
			r.Errorf(row.Pos, "the p lines make more than the limit of %d rules", limit)
			return
		}
		if links > limit {
			r.Errorf(row.Pos, "the g lines give more than the limit of %d roles", limit)
			return
		}
	}
}

func rows(r *report.Report, m *model.Model, source Source) iter.Seq[Row] {
	return func(yield func(Row) bool) {
		reader := rowReader{report: r, model: m, isText: source.CSV != ""}
		isFirst := true
		for pos, cells := range source.lines(r) {
			if isFirst && reader.width(cells[0]) == 0 && isHeader(cells) {
				reader.header = readHeader(r, pos, cells)
			} else if row, ok := reader.row(pos, cells); ok && !yield(row) {
				return
			}
			isFirst = false
		}
	}
}

type rowReader struct {
	report *report.Report
	model  *model.Model
	// isText says that the rows come from a file, where NULL may stand for no value.
	isText bool
	header *header
}

// width returns the number of values that a type of line has, or 0 if there is no such type.
func (t *rowReader) width(kind string) int {
	if kind == "p" {
		return len(t.model.Policy)
	}
	return t.model.Graphs[kind]
}

func (t *rowReader) row(pos authz.Position, cells []string) (Row, bool) {
	var id string
	switch {
	case t.header != nil && len(cells) != t.header.width:
		t.report.Errorf(pos, "the header has %d columns, and this line has %d", t.header.width, len(cells))
		return Row{}, false
	case t.header != nil:
		id, cells = t.header.arrange(cells)
	case len(cells) > 1 && isID(cells[0]) && t.width(strings.ToLower(cells[1])) > 0:
		id, cells = cells[0], cells[1:]
	}
	row := Row{Pos: pos, kind: cells[0], Values: cells[1:]}
	if number, err := strconv.Atoi(id); err == nil {
		row.id = number
		row.hasID = true
	}
	if !t.checkKind(row) || !t.trim(&row, t.header != nil || id != "") {
		return Row{}, false
	}
	if t.isText && strings.Contains(row.Values[len(row.Values)-1], " #") {
		t.report.Warn(pos, "Casbin has no comments at the end of a line: the # and what follows it are part of the name, here too")
	}
	return row, true
}

// isID reports whether a cell is a number or a UUID, and so no type of line.
func isID(cell string) bool {
	return strings.ContainsAny(cell, "0123456789") && strings.Trim(cell, "0123456789abcdefABCDEF-") == ""
}

func (t *rowReader) checkKind(row Row) bool {
	switch {
	case t.width(row.kind) > 0:
		return true
	case t.width(strings.ToLower(row.kind)) > 0:
		t.report.Errorf(row.Pos, "Casbin refuses a line of the type %s; write it in lower case", row.kind)
	case strings.ContainsAny(row.kind, ";\t|"):
		t.report.Errorf(row.Pos, "the fields must be separated by commas; if this is a table, export it as CSV")
	default:
		t.report.Errorf(row.Pos, "the model defines no lines of the type %.60q; remove a title, and in a header name the columns ptype, v0, v1 and so on", row.kind)
	}
	return false
}

// trim cuts off the columns that the row's type does not use, and reports whether it has the others.
func (t *rowReader) trim(row *Row, isExport bool) bool {
	width := t.width(row.kind)
	values := row.Values
	for len(values) > width && isPadding(values[len(values)-1]) {
		isExport = isExport || values[len(values)-1] != ""
		values = values[:len(values)-1]
	}
	switch {
	case len(values) > width && row.kind != "p":
		t.report.Warn(row.Pos, "this line has more fields than its role definition, and Casbin ignores the rest, so they limit nothing")
	case len(values) != width:
		t.report.Errorf(row.Pos, "a %s line has %d fields in this model, and this one has %d", row.kind, width, len(values))
		return false
	case t.isText && !isExport && row.kind == "p" && len(row.Values) > width:
		t.report.Warn(row.Pos, "the empty fields at the end are left out, as when Casbin reads a database; in a policy file it refuses them")
	}
	row.Values = values[:width]
	if t.isText && isExport {
		for i, value := range row.Values {
			if isNull(value) {
				row.Values[i] = ""
			}
		}
	}
	return true
}
