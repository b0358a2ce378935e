package lint

import (
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
)

// A directive is one "usher:ignore CODE reason".
type directive struct {
	code   Code
	reason string
	pos    authz.Position
	on     item
	used   bool
}

var (
	inDescription = regexp.MustCompile(`usher:ignore\b[ \t]*(\S*)(.*)`)
	inComment     = regexp.MustCompile(`(?:^|\s)(#)[ \t]*` + inDescription.String())
)

// silence gives each finding the reason of the directive that covers it, and
// reports the directives that are faulty or idle.
func (l *linter) silence() {
	items := l.items()
	directives := slices.Concat(l.described(items), l.commented(items))
	for i := range l.findings {
		finding := &l.findings[i]
		for _, d := range directives {
			if d.code == finding.Code && d.reason != "" && d.covers(finding.about) {
				finding.Reason, d.used = d.reason, true
			}
		}
	}
	for _, d := range directives {
		switch {
		case !slices.Contains(silenceable, d.code):
			l.reportAt(d.pos, BadIgnore, d.on, fmt.Sprintf("usher:ignore names the unknown code %q", d.code), fmt.Sprintf("use one of %v", silenceable))
		case d.reason == "":
			l.reportAt(d.pos, BadIgnore, d.on, fmt.Sprintf("usher:ignore %s gives no reason, so it silences nothing", d.code), "say after the code why this is intended")
		case !d.used && !d.mayBeNeeded(l):
			l.reportAt(d.pos, BadIgnore, d.on, fmt.Sprintf("usher:ignore %s has nothing to silence here", d.code), "remove it, or move it to the rule that it is about")
		}
	}
}

// covers lets a directive on a policy reach its rules, and one on a key its entries. Any that
// is on a policy or on the whole set reaches the set and the entries, which have no description.
func (d *directive) covers(about item) bool {
	switch {
	case d.on.rule != nil || d.on.role != nil || d.on.entry.name != "":
		return d.on == about
	case d.on.entry.key != "":
		return d.on.entry.key == about.entry.key
	default:
		return about == item{entry: about.entry} || (d.on.policy != nil && d.on.policy == about.policy)
	}
}

// mayBeNeeded reports whether the finding could be absent for a passing reason.
func (d *directive) mayBeNeeded(l *linter) bool {
	return (d.on.rule != nil && d.on.rule.Disabled) || (d.code == OpenToOutsiders && !l.outsider().namedByID)
}

func newDirective(code, reason string, pos authz.Position, on item) *directive {
	return &directive{code: Code(strings.TrimSuffix(code, ":")), reason: strings.TrimSpace(reason), pos: pos, on: on}
}

func (l *linter) described(items []item) (found []*directive) {
	for _, it := range items {
		var description string
		switch {
		case it.rule != nil:
			description = it.rule.Description
		case it.policy != nil:
			description = it.policy.Description
		case it.role != nil:
			description = it.role.Description
		}
		for _, match := range inDescription.FindAllStringSubmatch(description, -1) {
			found = append(found, newDirective(match[1], match[2], l.position(it), it))
		}
	}
	return found
}

func (l *linter) commented(items []item) (found []*directive) {
	for _, file := range slices.Sorted(maps.Keys(l.Sources)) {
		if text := l.Sources[file]; !strings.Contains(text, "usher:ignore") || json.Valid([]byte(text)) {
			continue
		}
		starts := map[int]item{} // where two start on one line, the narrower
		for _, it := range items {
			if pos := l.position(it); pos.File == file && (it != item{} || l.Set.Default == authz.EffectAllow) {
				starts[pos.Line] = it
			}
		}
		lines := strings.Split(l.Sources[file], "\n")
		for i, line := range lines {
			if at := inComment.FindStringSubmatchIndex(line); at != nil {
				pos := authz.Position{File: file, Line: i + 1, Column: len([]rune(line[:at[2]])) + 1}
				found = append(found, newDirective(line[at[4]:at[5]], line[at[6]:at[7]], pos, ownerOf(lines, i, starts)))
			}
		}
	}
	return found
}

// ownerOf returns the item that starts right below a comment that has its line
// to itself, and otherwise the item that the comment is inside.
func ownerOf(lines []string, comment int, starts map[int]item) item {
	for i := comment; i < len(lines); i++ {
		text := strings.TrimSpace(lines[i])
		if text == "" || text[0] == '#' {
			continue
		}
		if it, ok := starts[i+1]; ok {
			return it
		}
		// An Ability note or a lone dash may come before the start.
		if text != "-" && text != "---" && text[0] != '@' {
			break
		}
	}
	for line := comment; line > 0; line-- {
		if it, ok := starts[line]; ok {
			return it
		}
	}
	return item{}
}
