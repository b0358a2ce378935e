package ability

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/usher-authz/usher/core/authz"
)

// note is an annotation, such as "@name Owners edit".
type note struct {
	key, value string
	pos        authz.Position
	// inComment marks the old form, "# @name".
	inComment bool
}

// The notes that each kind of item takes.
var (
	policyNotes = []string{"id", "name", "description", "priority", "disabled", "tags"}
	groupNotes  = []string{"id", "name", "description", "disabled"}
	ruleNotes   = []string{"id", "name", "disabled"}
	aliasNotes  = []string{"name", "disabled"}
)

var (
	withoutQuotes = strings.NewReplacer(`"`, "", "'", "")
	leadingNumber = regexp.MustCompile(`^[+-]?[0-9]+`)
)

// readNote reads a line that starts with @ or #. Most comments hold no note.
func readNote(line string, pos authz.Position) (note, bool) {
	line, inComment := strings.CutPrefix(line, "#")
	line, ok := strings.CutPrefix(strings.TrimSpace(line), "@")
	if !ok {
		return note{}, false
	}
	value := strings.TrimLeftFunc(line, func(r rune) bool { return !unicode.IsSpace(r) })
	n := note{key: line[:len(line)-len(value)], value: strings.TrimSpace(withoutQuotes.Replace(value)), pos: pos, inComment: inComment}
	return n, !inComment || n.key == "name" || n.key == "disabled"
}

// labels applies the notes above an item, which takes those that are allowed.
func (p *parser) labels(notes []note, item string, allowed []string) (labels, *fault) {
	var l labels
	named := false
	for _, n := range notes {
		key := strings.ToLower(n.key)
		switch {
		case n.inComment && key == "disabled":
			p.warn(n.pos, disabledComment)
		case n.inComment:
			if !named {
				l.name = n.value
			}
		case !slices.Contains(policyNotes, key):
			p.warn(n.pos, unknownNote)
		case !slices.Contains(allowed, key):
			return l, &fault{n.pos, fmt.Sprintf("%s takes no @%s; its notes are @%s", item, key, strings.Join(allowed, ", @"))}
		case key != n.key && (key == "disabled" || key == "priority" || key == "tags"):
			return l, &fault{n.pos, fmt.Sprintf("Ability ignores @%s; write @%s, or remove it", n.key, key)}
		default:
			named = named || key == "name"
			if err := p.apply(&l, key, n); err != nil {
				return l, err
			}
		}
	}
	return l, nil
}

func (p *parser) apply(l *labels, key string, n note) *fault {
	switch key {
	case "id":
		l.id = n.value
	case "name":
		l.name = n.value
	case "description":
		l.description = n.value
	case "tags":
		l.tags = nil
		for tag := range strings.SplitSeq(n.value, ",") {
			tag = strings.TrimSpace(tag)
			if tag != "" {
				l.tags = append(l.tags, tag)
			}
		}
	case "priority":
		priority, err := strconv.Atoi(leadingNumber.FindString(n.value))
		if err != nil {
			return &fault{n.pos, "@priority takes a whole number"}
		}
		l.priority = &priority
		if priority == 0 {
			p.warn(n.pos, priorityZero)
		}
	case "disabled":
		l.disabled = n.value == "" || n.value == "true"
		if !l.disabled && !strings.EqualFold(n.value, "false") {
			return &fault{n.pos, fmt.Sprintf("Ability reads @disabled %.60q as not disabled; write true or false, with nothing after it", n.value)}
		}
	}
	return nil
}

// strayNote returns the first true note of a token that starts no item.
func strayNote(t token) *fault {
	for _, n := range t.notes {
		if !n.inComment {
			return &fault{n.pos, "a note must stand above a policy, a group, a rule or an alias"}
		}
	}
	return nil
}
