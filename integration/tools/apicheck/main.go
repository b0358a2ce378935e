// Command apicheck holds the exported API to the text listings in api/.
//
//	apicheck check|update|freeze DIR PREFIX MODULE...
//
// DIR holds the listings, which name each package by its path after PREFIX.
// scripts/api supplies those arguments, and CONTRIBUTING.md explains the modes.
//
// A listing has one line for each thing that a program can rely on. A change is
// therefore compatible if every released line is still true. apidiff is not used,
// because it can only compare with compiled packages or its own binary dump of them.
package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
)

func main() {
	args := os.Args[1:]
	if len(args) < 4 || !slices.Contains([]string{"check", "update", "freeze"}, args[0]) {
		fmt.Fprintln(os.Stderr, "usage: apicheck check|update|freeze DIR PREFIX MODULE...")
		os.Exit(2)
	}
	if err := run(args[0], record{dir: args[1]}, args[2], args[3:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(mode string, rec record, prefix string, modules []string) error {
	released, err := rec.released()
	if err != nil {
		return err
	}
	packages, err := loadPublicPackages(modules)
	if err != nil {
		return err
	}
	current := listAPI(packages, prefix, released)
	broken := brokenLines(released, current)
	if len(broken) > 0 {
		return errors.New("this breaks programs written against a release. These lines are not true any more:" + indented("", broken))
	}

	added := without(current, released)
	if mode == "update" {
		return rec.writeNext(added)
	}
	if err := checkRecorded(rec, added); err != nil {
		return err
	}
	if mode == "freeze" {
		return rec.freeze(added)
	}
	return nil
}

// brokenLines returns the released lines that the current API does not make true.
func brokenLines(released, current []string) []string {
	holds := slices.Clone(current)
	for _, line := range current {
		holds = append(holds, impliedBy(line))
	}
	return without(released, holds)
}

func checkRecorded(rec record, added []string) error {
	recorded, err := rec.next()
	if err != nil {
		return err
	}
	changes := indented("+ ", without(added, recorded)) + indented("- ", without(recorded, added))
	if changes != "" {
		return errors.New(`the API differs from ` + nextFile + `. If that is meant, run "make api-update":` + changes)
	}
	return nil
}

// without returns the lines that are not among others, in their order.
func without(lines, others []string) []string {
	isOther := make(map[string]bool, len(others))
	for _, line := range others {
		isOther[line] = true
	}
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return isOther[line] })
}

func indented(mark string, lines []string) string {
	var text strings.Builder
	for _, line := range lines {
		text.WriteString("\n\t" + mark + line)
	}
	return text.String()
}
