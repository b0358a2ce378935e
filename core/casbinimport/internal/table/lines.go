package table

import (
	"bufio"
	"encoding/csv"
	"errors"
	"iter"
	"regexp"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/casbinimport/internal/report"
)

// Source is the text of a policy file or an export, or else rows that are already split.
type Source struct {
	Name string
	CSV  string
	Rows [][]string
}

// lines yields the cells of each line that has any, and reports lines that are not CSV.
func (s Source) lines(r *report.Report) iter.Seq2[authz.Position, []string] {
	return func(yield func(authz.Position, []string) bool) {
		pos := authz.Position{File: s.Name}
		for _, cells := range s.Rows {
			pos.Line++
			if r.Full() || (hasContent(cells) && !yield(pos, cells)) {
				return
			}
		}
		pos.Column = 1
		split := splitter{report: r, buffer: bufio.NewReader(nil)}
		for line := range strings.Lines(strings.TrimPrefix(s.CSV, "\ufeff")) {
			pos.Line++
			cells := split.cells(pos, line)
			if r.Full() || (hasContent(cells) && !yield(pos, cells)) {
				return
			}
		}
	}
}

func hasContent(cells []string) bool {
	return slices.ContainsFunc(cells, func(cell string) bool { return cell != "" }) && !strings.HasPrefix(cells[0], "#")
}

// batchEscape finds what mysql and PostgreSQL's COPY write for a backslash, a tab and a line
// break. sqlite3 writes the same characters when they are the value.
var batchEscape = regexp.MustCompile(`\\[\\tn]`)

// splitter takes each line as a CSV record of its own, as Casbin's file adapter does.
type splitter struct {
	report *report.Report
	buffer *bufio.Reader
	// separator is zero until the first line that is no comment.
	separator rune
}

func (s *splitter) cells(pos authz.Position, whole string) []string {
	line := strings.TrimSpace(whole)
	if line == "" || line[0] == '#' {
		return nil
	}
	if len(whole) > bufio.MaxScanTokenSize {
		s.report.Errorf(pos, "the line is longer than Casbin's limit of %d bytes", bufio.MaxScanTokenSize)
		return nil
	}
	if s.separator == 0 {
		s.separator = separatorOf(line)
	}
	if s.separator == '\t' {
		if escape := batchEscape.FindString(line); escape != "" {
			s.report.Errorf(pos, "cannot tell whether %s is an escape, since only some clients write them between tabs; export the table as CSV, or with mysql --raw", escape)
			return nil
		}
		line = strings.TrimRight(whole, "\r\n") // a tab at either end is an empty cell
	}
	s.buffer.Reset(strings.NewReader(line))
	reader := csv.NewReader(s.buffer)
	reader.Comma = s.separator
	reader.TrimLeadingSpace = s.separator != '\t'
	cells, err := reader.Read()
	var syntax *csv.ParseError
	if errors.As(err, &syntax) {
		s.report.Errorf(pos, "this is not CSV: %v", syntax.Err)
		return nil
	}
	return cells
}

// separatorOf returns a comma, unless the first line is a header that shows another separator.
func separatorOf(first string) rune {
	for _, separator := range "\t;|" {
		if isHeader(strings.Split(strings.ReplaceAll(first, `"`, ""), string(separator))) {
			return separator
		}
	}
	return ','
}
