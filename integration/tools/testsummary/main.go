// Command testsummary reads the output of "go test -json". It prints what a plain
// "go test" would, and then the tests that were skipped, grouped by reason.
//
// Its exit status says nothing about the tests. scripts/test keeps that of go test.
package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
)

func main() {
	if err := summarize(os.Stdin, os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "testsummary:", err)
		os.Exit(1)
	}
}

// event is a line of the input; see "go doc test2json".
type event struct{ Action, Package, Test, Output string }

type summary struct {
	out io.Writer
	// output holds, for each running package, the lines that may have to be shown.
	output  map[string][]event
	skipped skips
}

func summarize(in io.Reader, out io.Writer) error {
	s := summary{out: out, output: map[string][]event{}, skipped: skips{}}
	reader := bufio.NewReader(in)
	for {
		line, err := reader.ReadString('\n')
		s.handleLine(line)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return err
		}
	}
	// A package is left only if go test was stopped.
	for pkg := range s.output {
		s.endPackage(pkg, true)
	}
	s.skipped.print(out)
	return nil
}

func (s summary) handleLine(line string) {
	var e event
	if json.Unmarshal([]byte(line), &e) != nil {
		fmt.Fprint(s.out, line)
		return
	}
	switch e.Action {
	case "build-output":
		fmt.Fprint(s.out, e.Output)
	case "output":
		if !isProgress(e.Output) {
			s.output[e.Package] = append(s.output[e.Package], e)
		}
	case "pass", "skip", "fail":
		if e.Test == "" {
			s.endPackage(e.Package, e.Action == "fail")
		} else {
			s.endTest(e)
		}
	}
}

// isProgress recognizes the lines that only a verbose run has.
func isProgress(output string) bool {
	return slices.ContainsFunc([]string{"=== RUN ", "=== PAUSE ", "=== CONT ", "=== NAME "}, func(prefix string) bool {
		return strings.HasPrefix(output, prefix)
	})
}

// endTest drops the output of a test, unless it failed. Then its lines are put
// together under its "--- FAIL" line, since parallel tests mix theirs.
func (s summary) endTest(end event) {
	var verdict, logs strings.Builder
	var others []event
	for _, e := range s.output[end.Package] {
		switch {
		case e.Test != end.Test:
			others = append(others, e)
		case strings.HasPrefix(e.Output, "--- FAIL: "):
			verdict.WriteString(e.Output)
		default:
			logs.WriteString(e.Output)
		}
	}
	switch end.Action {
	case "fail":
		others = append(others, event{Output: verdict.String() + logs.String()})
	case "skip":
		s.skipped.add(end.Package, logs.String())
	}
	s.output[end.Package] = others
}

// endPackage prints the last line of a package, which is its verdict. After a
// failure it prints all that is left, which includes a test that never ended.
func (s summary) endPackage(pkg string, failed bool) {
	output := s.output[pkg]
	delete(s.output, pkg)
	if !failed && len(output) > 0 {
		output = output[len(output)-1:]
	}
	for _, e := range output {
		fmt.Fprint(s.out, e.Output)
	}
}
