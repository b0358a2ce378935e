package main

import (
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// skips counts skipped tests by reason, and then by package.
type skips map[string]map[string]int

// logged matches the first line of what a test logs, as in "    db_test.go:26: no server".
var logged = regexp.MustCompile(`(?m)^ +\S+\.go:\d+: (.*)$`)

// remedies says how to run the tests whose reason has one of these words. Any other
// reason has to say so itself.
var remedies = []struct{ word, remedy string }{
	{"with-databases", "scripts/with-databases make test"},
	{"pgbouncer", "install pgbouncer, then scripts/with-databases make test"},
	{"Chromium", "install Chromium or Chrome, then make test"},
	{"USHER_AUTHZEN_CASES", "USHER_AUTHZEN_CASES=/path/to/cases make test"},
}

// add counts a test. The reason is the last thing that it logged.
func (s skips) add(pkg, output string) {
	reason := "no reason given"
	for _, match := range logged.FindAllStringSubmatch(output, -1) {
		if strings.TrimSpace(match[1]) != "" {
			reason = match[1]
		}
	}
	if s[reason] == nil {
		s[reason] = map[string]int{}
	}
	s[reason][pkg]++
}

func (s skips) print(out io.Writer) {
	if len(s) == 0 {
		return
	}
	fmt.Fprintln(out, "\nSome tests were skipped. To see their names, run go test -v on the package.")
	for _, reason := range slices.Sorted(maps.Keys(s)) {
		fmt.Fprintf(out, "\n%s\n", reason)
		for _, pkg := range slices.Sorted(maps.Keys(s[reason])) {
			fmt.Fprintf(out, "%6d in %s\n", s[reason][pkg], pkg)
		}
		for _, known := range remedies {
			if strings.Contains(reason, known.word) {
				fmt.Fprintf(out, "    To run them: %s\n", known.remedy)
			}
		}
	}
}
