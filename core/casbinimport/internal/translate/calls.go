package translate

import (
	"fmt"
	"maps"
	"net"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/casbinimport/internal/logic"
	"github.com/usher-authz/usher/core/casbinimport/internal/syntax"
	"github.com/usher-authz/usher/core/casbinimport/internal/textset"
)

func builtins() string { return strings.Join(slices.Sorted(maps.Keys(textset.Functions)), ", ") }

// checkFuncs checks what the user says that the app's own functions do.
func checkFuncs(funcs map[string]string, graphs map[string]int) error {
	for _, name := range slices.Sorted(maps.Keys(funcs)) {
		if textset.Functions[funcs[name]] == nil {
			return fmt.Errorf("--func %s=%s: after the = must come one of %s", name, funcs[name], builtins())
		}
		if graphs[name] != 0 {
			return fmt.Errorf("--func %s: this is a role definition, and patterns in its lines cannot be carried over", name)
		}
	}
	return nil
}

// call returns nil for a function that it refuses, since its result may be of any kind.
func (c compiler) call(n *syntax.Node) test {
	switch {
	case c.model.Graphs[n.Name] != 0:
		return c.link(n)
	case c.funcs[n.Name] != "":
		return c.match(n, c.funcs[n.Name])
	case textset.Functions[n.Name] != nil:
		return c.match(n, n.Name)
	case n.Name == "eval":
		return c.eval(n)
	case strings.Contains(n.Name, "."):
		c.refuse(n, "it calls a Go method; use an attribute")
	case strings.HasPrefix(n.Name, "keyGet"):
		c.refuse(n, "conditions cannot take a part out of a text")
	case strings.TrimRight(n.Name, "0123456789") == "g":
		c.refuse(n, "the model has no role definition %s", n.Name)
	default:
		c.operands(n.Args) // for their own errors
		c.report.Errorf(c.pos, "%s is not one of Casbin's functions; if it does just what one of them does, add --func %[1]s=BUILTIN, where BUILTIN is one of %s", n.Name, builtins())
	}
	return nil
}

// texts compiles arguments that Casbin needs to be strings. It reports false after an error.
func (c compiler) texts(n *syntax.Node) ([]operand, bool) {
	args, ok := c.operands(n.Args)
	if ok && slices.ContainsFunc(args, func(arg operand) bool { return arg.text == nil && !arg.isField() }) {
		c.refuse(n, "Casbin takes only text here")
		return nil, false
	}
	for _, arg := range args {
		c.isText[arg.field] = true
	}
	return args, ok
}

// match compiles a call of a function that matches a text against a pattern.
func (c compiler) match(n *syntax.Node, function string) test {
	args, ok := c.texts(n)
	switch {
	case !ok:
		return never
	case len(args) != 2:
		c.refuse(n, "%s takes a text and a pattern", function)
		return never
	case args[1].isField():
		c.refuse(n, "the pattern, which comes second, must be a row's value or quoted text, and not a part of the request")
		return never
	}
	text, source := args[0], args[1]
	need := logic.String
	if function == "ipMatch" {
		need = logic.Address
	}
	matches := c.reading(func(r *row) *logic.Formula {
		pos := c.pos
		if source.isOfRow {
			pos = r.Pos
		}
		pattern, err := c.pattern(function, source.text(r))
		switch {
		case err != nil:
			r.report.Errorf(pos, "the pattern %.100q for %s cannot be carried over: %v", source.text(r), function, err)
		case need == logic.Address && text.text != nil && net.ParseIP(text.text(r)) == nil:
			r.report.Errorf(r.Pos, "%.100q is no address, so Casbin fails on each request that reaches it", text.text(r))
		case source.isOfRow && !c.hasRows(): // nobody wrote this pattern
		case pattern.Warning != "" && text.isField():
			r.report.Warn(pos, pattern.Warning)
		}
		return r.within(text, pattern.Set)
	}, readsOf(need, text)...)
	if need == logic.Address && !c.hasRows() && (text.isOfRow || source.isOfRow) {
		return alwaysFails // a blank value is no address, and no row could be mended
	}
	return matches
}

type patternKey struct{ function, text string }

func (t *translator) pattern(function, text string) (textset.Pattern, error) {
	key := patternKey{function, text}
	if pattern, ok := t.patterns[key]; ok {
		return pattern, nil
	}
	pattern, err := textset.Functions[function](text)
	if err == nil {
		t.patterns[key] = pattern
	}
	return pattern, err
}

// eval compiles eval(p.rule), where each row holds an expression of its own.
func (c compiler) eval(n *syntax.Node) test {
	args, ok := c.texts(n)
	if !ok {
		return never
	}
	if len(args) != 1 || args[0].isField() || c.pos != c.model.MatcherPos {
		c.refuse(n, "eval can be used only in the matcher, and only on one of a row's values")
		return never
	}
	c.usesEval = true
	if !c.hasRows() {
		return alwaysFails
	}
	compiled := map[string]test{}
	return func(r *row) outcome {
		text := args[0].text(r)
		if compiled[text] == nil {
			expression, err := syntax.Parse(syntax.JoinFields(text))
			if err != nil {
				r.report.Errorf(r.Pos, "in the expression %.100q, %v", text, err)
				return certain(logic.False)
			}
			compiled[text] = compiler{c.translator, r.Pos}.test(expression)
		}
		return compiled[text](r)
	}
}
