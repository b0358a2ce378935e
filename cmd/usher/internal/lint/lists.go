package lint

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/cmd/usher/internal/logic"
	"github.com/usher-authz/usher/core/cond"
)

// checkLists finds literal lists of mixed kinds. Membership skips the elements of
// another kind without failing, so the text "1234" is simply not in ["SE", 1234].
func (l *linter) checkLists() {
	for _, rule := range l.Rules {
		for leaf := range rule.Condition.DeepLeaves() {
			list, isList := leaf.Value.([]any)
			op := logic.Positive(leaf).Op
			if isList && slices.Contains([]cond.Op{cond.OpIn, cond.OpContains, cond.OpSubsetOf, cond.OpSupersetOf}, op) {
				l.checkList(rule, leaf.Field, list)
			}
		}
	}
}

// The kinds of literal, as a message names them.
const (
	kindText   = "text"
	kindNumber = "number"
	kindBool   = "boolean"
	kindTime   = "time"
)

func (l *linter) checkList(rule access.Rule, path string, list []any) {
	written := pathIn(rule, path)
	if slices.Contains(list, nil) {
		l.reportRule(MixedList, rule, fmt.Sprintf("compares %s with a list that holds null, and null matches nothing there, not even null", written),
			fmt.Sprintf("take it out, and test %s is null beside the list", written))
	}
	texts := map[string]bool{}
	for _, element := range list {
		if text, ok := element.(string); ok {
			texts[text] = true
		}
	}
	var kinds, examples []string
	for _, element := range list {
		kind := kindOf(element, path)
		// Whoever lists both 1234 and "1234" means to take either.
		alsoAsText := kind != kindText && texts[fmt.Sprint(element)]
		if kind != "" && !alsoAsText && !slices.Contains(kinds, kind) {
			kinds = append(kinds, kind)
			examples = append(examples, fmt.Sprintf("the %s %s", kind, literalText(element)))
		}
	}
	if len(kinds) > 1 {
		l.reportRule(MixedList, rule,
			fmt.Sprintf("compares %s with a list that mixes %s; a value matches only those of its own kind", written, strings.Join(examples, " and ")),
			"write all of them as one kind, with quotes for text; if either kind can arrive, list both spellings")
	}
}

// kindOf returns the kind of an element that path is compared with, or "" if it has
// no single kind.
func kindOf(element any, path string) string {
	switch element.(type) {
	case string:
		return kindText
	case int64, uint64:
		if slices.Contains([]string{"subject.id", "resource.id", "resource.tenant", "tenant"}, path) {
			return kindText // an identifier equals the whole number that it spells
		}
		return kindNumber
	case float64:
		return kindNumber
	case bool:
		return kindBool
	case time.Time:
		return kindTime
	default:
		return ""
	}
}

// literalText writes a literal as a condition does.
func literalText(literal any) string {
	return strings.TrimPrefix(cond.Eq("x", literal).String(), "x == ")
}
