package matrix

import (
	"bufio"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/cmd/usher/internal/terminal"
)

// nameColumns is how many columns stand before the verdicts.
const nameColumns = 2

// A sheet is a matrix as text. Nothing can be written until the widths of the
// columns are known, so it keeps every cell, as the number of its text.
type sheet struct {
	texts  []string
	rows   [][]uint32
	widths []int
	// roles is how many columns hold verdicts.
	roles int

	// verdictTexts gives the number of each verdict's text.
	verdictTexts map[access.Verdict]uint32
	notes        []string
}

// WriteText writes columns for a terminal, with the conditions as notes below.
func (m Matrix) WriteText(w io.Writer, palette terminal.Palette) error {
	header := m.header(terminal.Line)
	s := sheet{widths: make([]int, len(header)), roles: len(m.Roles), verdictTexts: map[access.Verdict]uint32{}}
	var cells []uint32
	for _, title := range header {
		cells = append(cells, s.addText(title))
	}
	s.addRow(cells)
	for row := range m.Rows() {
		cells = make([]uint32, 0, len(header))
		cells = append(cells, s.addText(terminal.Line(row.Resource)), s.addText(terminal.Line(row.Action)))
		for _, verdict := range row.Cells {
			cells = append(cells, s.addVerdict(verdict))
		}
		if row.Scopes != nil {
			cells = append(cells, s.addText(row.scopesText(terminal.Line)))
		}
		s.addRow(cells)
	}

	out := bufio.NewWriter(w)
	for i := range s.rows {
		fmt.Fprintln(out, s.line(i, palette))
	}
	if len(s.notes) > 0 {
		fmt.Fprintln(out)
	}
	for i, note := range s.notes {
		fmt.Fprintf(out, "[%d] %s\n", i+1, terminal.Line(note))
	}
	for _, p := range m.legend.paragraphs(terminal.Line) {
		fmt.Fprintf(out, "\n%s\n  %s\n", p.title, strings.Join(p.items, "\n  "))
	}
	return out.Flush()
}

func (s *sheet) addText(text string) uint32 {
	s.texts = append(s.texts, text)
	return uint32(len(s.texts) - 1)
}

// addVerdict gives a verdict with a condition or a reason a note, the first time.
func (s *sheet) addVerdict(v access.Verdict) uint32 {
	if number, known := s.verdictTexts[v]; known {
		return number
	}
	text := string(v.Access)
	if v.When != "" || v.Why != "" {
		lead, note, _ := strings.Cut(v.String(), " ")
		s.notes = append(s.notes, note)
		text = fmt.Sprintf("%s [%d]", lead, len(s.notes))
	}
	s.verdictTexts[v] = s.addText(text)
	return s.verdictTexts[v]
}

func (s *sheet) addRow(cells []uint32) {
	for column, number := range cells {
		s.widths[column] = max(s.widths[column], utf8.RuneCountInString(s.texts[number]))
	}
	s.rows = append(s.rows, cells)
}

// line returns a row with its colours and padding. Row 0 is the header.
func (s *sheet) line(row int, palette terminal.Palette) string {
	const gap = 2
	var line strings.Builder
	for column, number := range s.rows[row] {
		text := s.texts[number]
		padding := strings.Repeat(" ", s.widths[column]-utf8.RuneCountInString(text)+gap)
		switch {
		case row == 0:
			text = palette.Bold(text)
		case column < nameColumns || column >= nameColumns+s.roles:
		case text == string(access.Allowed):
			text = palette.Green(text)
		case text == string(access.Denied):
			text = palette.Red(text)
		default:
			text = palette.Yellow(text)
		}
		line.WriteString(text)
		line.WriteString(padding)
	}
	return strings.TrimRight(line.String(), " ")
}
