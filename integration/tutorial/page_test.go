//go:build unix

package tutorial

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// step is one block of code, with what the page says about it.
type step struct {
	line     int
	prose    string // the text since the last block, on one line
	language string
	code     string
	answer   string // the block of text that follows a block of commands
}

// The phrases that end the prose before a part of a file.
var (
	saveAs    = regexp.MustCompile("Save this as `([^`]+)`:$")
	addToEnd  = regexp.MustCompile("Add this to the end of `([^`]+)`:$")
	addBelow  = regexp.MustCompile("In `([^`]+)`, add this below the line that starts with `([^`]+)`:$")
	inPlaceOf = regexp.MustCompile("In `([^`]+)`, put this in place of the line that starts with `([^`]+)`:$")
)

// The phrases that count anywhere in the prose before a block.
var (
	startServer = regexp.MustCompile(`(Start|Restart) the server`)
	stopServer  = regexp.MustCompile(`Stop the server`)
	waitAWhile  = regexp.MustCompile(`Wait a second`)
)

func parseSteps(page string) ([]step, error) {
	var steps []step
	parts := strings.Split(page, "\n```") // prose and code take turns
	line := 1
	for i, part := range parts {
		start := line
		line += strings.Count(part, "\n") + 1
		if i%2 == 0 {
			continue
		}
		language, code, _ := strings.Cut(part+"\n", "\n")
		prose := strings.Join(strings.Fields(parts[i-1]), " ")
		if language != "text" {
			steps = append(steps, step{line: start, prose: prose, language: language, code: code})
			continue
		}
		last := len(steps) - 1
		if prose != "" || last < 0 || steps[last].language != "sh" || steps[last].answer != "" {
			return nil, fmt.Errorf("line %d: an answer must come directly after its commands", start)
		}
		steps[last].answer = code
	}
	return steps, nil
}

// edit returns the name and the new content of the file that the step changes.
func (s step) edit(files map[string]string) (name, content string, err error) {
	if match := saveAs.FindStringSubmatch(s.prose); match != nil {
		return match[1], s.code, nil
	}
	if match := addToEnd.FindStringSubmatch(s.prose); match != nil {
		return match[1], files[match[1]] + s.code, nil
	}
	if match := addBelow.FindStringSubmatch(s.prose); match != nil {
		content, err = changeLine(files[match[1]], match[2], func(line string) string { return line + s.code })
		return match[1], content, err
	}
	if match := inPlaceOf.FindStringSubmatch(s.prose); match != nil {
		content, err = changeLine(files[match[1]], match[2], func(string) string { return s.code })
		return match[1], content, err
	}
	return "", "", fmt.Errorf("the page does not say where this %s goes", s.language)
}

// changeLine fails unless exactly one line has the prefix, since a reader could not choose.
func changeLine(content, prefix string, change func(string) string) (string, error) {
	lines := slices.Collect(strings.Lines(content))
	found := 0
	for i, line := range lines {
		if strings.HasPrefix(strings.TrimSpace(line), prefix) {
			lines[i] = change(line)
			found++
		}
	}
	if found != 1 {
		return "", fmt.Errorf("%d lines start with %q", found, prefix)
	}
	return strings.Join(lines, ""), nil
}

// isAnswer reports whether output is all that the page shows, and no more.
func (s step) isAnswer(output string) bool {
	wildcards := strings.NewReplacer("\n"+`\.\.\.`+"\n", `\n(.*\n)+`, `\.\.\.`, `.*`)
	pattern := wildcards.Replace(regexp.QuoteMeta(s.answer))
	return regexp.MustCompile("^" + pattern + "$").MatchString(output)
}
