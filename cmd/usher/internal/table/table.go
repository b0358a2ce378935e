// Package table writes rows of users' text as Markdown or CSV, so that each cell
// stays text.
package table

import (
	"encoding/csv"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode"

	"github.com/usher-authz/usher/cmd/usher/internal/terminal"
)

// Code returns Markdown that shows text as it is, in a table's cell or outside one.
// As code, it makes no link, mention, emoji or formula either.
func Code(text string) string {
	text = terminal.Line(text)
	if text != "" && text == strings.TrimSpace(text) && !strings.ContainsAny(text, "|`") {
		return "`" + text + "`"
	}
	// Renderers disagree on escaped pipes in code spans, but not on entities.
	var escaped strings.Builder
	for _, r := range text {
		if r <= unicode.MaxASCII && (unicode.IsPunct(r) || unicode.IsSymbol(r)) {
			fmt.Fprintf(&escaped, "&#%d;", r)
		} else {
			escaped.WriteRune(r)
		}
	}
	return "<code>" + escaped.String() + "</code>"
}

// Markdown writes a table whose first row is its header. The cells are Markdown:
// pass users' text through [Code].
func Markdown(w io.Writer, rows [][]string) {
	for i, row := range rows {
		MarkdownRow(w, row)
		if i == 0 {
			fmt.Fprintf(w, "|%s\n", strings.Repeat("---|", len(row)))
		}
	}
}

// MarkdownRow adds a row to a table that [Markdown] has begun.
func MarkdownRow(w io.Writer, row []string) { fmt.Fprintf(w, "| %s |\n", strings.Join(row, " | ")) }

// CSV writes rows of plain text. An apostrophe goes before whatever a
// spreadsheet would take for a formula, also after a semicolon, at which
// spreadsheets split cells in some languages.
func CSV(w io.Writer, rows [][]string) error {
	safe := make([][]string, len(rows))
	for i, row := range rows {
		for _, cell := range row {
			safe[i] = append(safe[i], formulaStart.ReplaceAllString(terminal.Line(cell), "$1'$2"))
		}
	}
	return csv.NewWriter(w).WriteAll(safe)
}

var formulaStart = regexp.MustCompile(`(^|;)([\pZ"]*[=+\-@＝＋－＠])`)
