package matrix

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/cmd/usher/internal/table"
	"github.com/usher-authz/usher/cmd/usher/internal/terminal"
)

// header returns the first line of a table, with users' text as escape writes it.
func (m Matrix) header(escape func(string) string) []string {
	cells := []string{"resource", "action"}
	for _, roles := range m.Roles {
		cells = append(cells, escape(access.Holder(roles)))
	}
	if m.scopes != nil {
		cells = append(cells, "(scopes)")
	}
	return cells
}

// texts returns the row's names and verdicts, as the functions write them.
func (r Row) texts(escape func(string) string, verdict func(access.Verdict) string) []string {
	cells := []string{escape(r.Resource), escape(r.Action)}
	for _, cell := range r.Cells {
		cells = append(cells, verdict(cell))
	}
	if r.Scopes != nil {
		cells = append(cells, r.scopesText(escape))
	}
	return cells
}

// scopesText puts spaces between the scopes, as a token does.
func (r Row) scopesText(escape func(string) string) string {
	if len(r.Scopes) == 0 {
		return ""
	}
	return escape(strings.Join(r.Scopes, " "))
}

// WriteMarkdown writes a table with the conditions in its cells.
func (m Matrix) WriteMarkdown(w io.Writer) error {
	out := bufio.NewWriter(w)
	table.Markdown(out, [][]string{m.header(table.Code)})
	for row := range m.Rows() {
		table.MarkdownRow(out, row.texts(table.Code, access.Verdict.Markdown))
	}
	for _, p := range m.legend.paragraphs(table.Code) {
		fmt.Fprintf(out, "\n%s\n\n- %s\n", p.title, strings.Join(p.items, "\n- "))
	}
	return out.Flush()
}

// WriteCSV writes a table with the conditions in its cells.
func (m Matrix) WriteCSV(w io.Writer) error {
	if err := table.CSV(w, [][]string{m.header(terminal.Line)}); err != nil {
		return err
	}
	for row := range m.Rows() {
		if err := table.CSV(w, [][]string{row.texts(terminal.Line, access.Verdict.String)}); err != nil {
			return err
		}
	}
	return nil
}

// WriteJSON writes an indented object with "roles", the legend and "rows". It writes the
// frame itself, since encoding/json would hold all the rows in memory.
func (m Matrix) WriteJSON(w io.Writer) error {
	head, err := json.MarshalIndent(struct {
		Roles [][]string `json:"roles"`
		legend
	}{m.Roles, m.legend}, "", "  ")
	if err != nil {
		return err
	}
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, "%s,\n  \"rows\": [", strings.TrimSuffix(string(terminal.JSON(head)), "\n}"))
	beforeRow, afterRows := "\n    ", ""
	for row := range m.Rows() {
		data, err := json.MarshalIndent(row, "    ", "  ")
		if err != nil {
			return err
		}
		fmt.Fprintf(out, "%s%s", beforeRow, terminal.JSON(data))
		beforeRow, afterRows = ",\n    ", "\n  "
	}
	fmt.Fprintf(out, "%s]\n}\n", afterRows)
	return out.Flush()
}
