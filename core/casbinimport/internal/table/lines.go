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
		split := splitter{report: r, buffer: bufio.NewReader(nil)}
		for _, cells := range s.Rows {
			pos.Line++
			if r.Full() || (split.takes(cells) && !yield(pos, cells)) {
				return
			}
		}
		pos.Column = 1
		for line := range strings.Lines(strings.TrimPrefix(s.CSV, "\ufeff")) {
			pos.Line++
			cells := split.cells(pos, line)
			if r.Full() || (split.takes(cells) && !yield(pos, cells)) {
				return
			}
		}
	}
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
	// hasStarted says that a line with content has been taken.
	hasStarted bool
	// keepsSpaces says that a database wrote the lines, so that spaces belong to the values.
	keepsSpaces bool
	// startsWithValue says that the first column may hold any text, so that # starts no comment.
	startsWithValue bool
}

// takes reports whether cells are neither blank nor a comment. It must see each line in order.
func (s *splitter) takes(cells []string) bool {
	if !slices.ContainsFunc(cells, func(cell string) bool { return cell != "" }) || s.isComment(cells[0]) {
		return false
	}
	if !s.hasStarted && isHeader(cells) {
		first := columnNames(cells)[0]
		s.startsWithValue = first != "id" && first != "ptype"
	}
	s.hasStarted = true
	return true
}

func (s *splitter) isComment(start string) bool {
	return strings.HasPrefix(start, "#") && !s.startsWithValue
}

func (s *splitter) cells(pos authz.Position, whole string) []string {
	line := strings.TrimSpace(whole)
	if line == "" || s.isComment(line) {
		return nil
	}
	if len(whole) > bufio.MaxScanTokenSize {
		s.report.Errorf(pos, "the line is longer than Casbin's limit of %d bytes", bufio.MaxScanTokenSize)
		return nil
	}
	if s.separator == 0 {
		s.separator = separatorOf(line)
		// A person puts spaces between the names of a header, and a database does not.
		s.keepsSpaces = s.separator == '\t' || (!strings.Contains(line, " ") && isHeaderLine(line, s.separator))
	}
	if s.separator == '\t' {
		if escape := batchEscape.FindString(line); escape != "" {
			s.report.Errorf(pos, "cannot tell whether %s is an escape, since only some clients write them between tabs; export the table as CSV, or with mysql --raw", escape)
			return nil
		}
	}
	if s.keepsSpaces {
		line = strings.TrimRight(whole, "\r\n") // and a tab at either end is an empty cell
	}
	s.buffer.Reset(strings.NewReader(line))
	reader := csv.NewReader(s.buffer)
	reader.Comma = s.separator
	reader.TrimLeadingSpace = !s.keepsSpaces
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
		if isHeaderLine(first, separator) {
			return separator
		}
	}
	return ','
}

func isHeaderLine(line string, separator rune) bool {
	return isHeader(strings.Split(strings.ReplaceAll(line, `"`, ""), string(separator)))
}
