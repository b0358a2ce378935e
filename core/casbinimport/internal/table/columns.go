package table

import (
	"slices"
	"strconv"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/casbinimport/internal/report"
)

// header says where the columns of a casbin_rule table are.
type header struct {
	// id is -1 if there is no such column.
	id, kind int
	values   []int
	width    int
}

// columnNames reads p_type and PType as ptype.
func columnNames(cells []string) []string {
	names := make([]string, len(cells))
	for i, cell := range cells {
		names[i] = strings.ToLower(strings.ReplaceAll(strings.TrimSpace(cell), "_", ""))
	}
	return names
}

func isHeader(cells []string) bool {
	names := columnNames(cells)
	return slices.Contains(names, "ptype") && slices.Contains(names, "v0")
}

func readHeader(r *report.Report, pos authz.Position, cells []string) *header {
	names := columnNames(cells)
	h := &header{id: slices.Index(names, "id"), kind: slices.Index(names, "ptype"), width: len(names)}
	for {
		column := slices.Index(names, "v"+strconv.Itoa(len(h.values)))
		if column < 0 {
			break
		}
		h.values = append(h.values, column)
	}
	for column := range names {
		if column != h.id && column != h.kind && !slices.Contains(h.values, column) {
			r.Warn(pos, "only the columns id, ptype, v0, v1 and so on are read; if another marks rows as deleted, export the table without those rows")
		}
	}
	return h
}

// arrange returns a row's id, and its type followed by its values.
func (h *header) arrange(cells []string) (id string, arranged []string) {
	if h.id >= 0 {
		id = cells[h.id]
	}
	arranged = append(arranged, cells[h.kind])
	for _, column := range h.values {
		arranged = append(arranged, cells[column])
	}
	return id, arranged
}

// isNull reports whether a database writes this for a cell without a value.
func isNull(cell string) bool { return cell == "NULL" || cell == `\N` }

func isPadding(cell string) bool { return cell == "" || cell == "null" || isNull(cell) }
