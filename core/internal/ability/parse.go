package ability

import (
	"cmp"
	"fmt"
	"strings"
	"unicode"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// parser reads the language. Line breaks mean nothing in it, so each item is
// told from the tokens that start it.
type parser struct {
	*builder
	scanner scanner
	text    string
	ahead   []token

	aliases map[string]alias
	// run counts the policies so far, which break the aliases into runs.
	run int
	// expanded is the weight of all the references to aliases.
	expanded int
}

func readText(b *builder, text string) {
	text = strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")
	p := parser{builder: b, text: text, aliases: map[string]alias{}}
	p.scanner = scanner{rest: text, pos: authz.Position{File: b.file, Line: 1, Column: 1}}
	for p.peek(0).kind != kindEnd && !p.full() {
		start := p.peek(0).pos
		if err := p.item(); err != nil {
			p.report(err)
			for p.peek(0).kind != kindEnd && (p.peek(0).pos == start || (!p.atAlias() && !p.atKeyedPolicy())) {
				p.next()
			}
		}
	}
	if err := strayNote(p.peek(0)); err != nil {
		p.report(err)
	}
}

func (p *parser) peek(n int) token {
	for len(p.ahead) <= n {
		p.ahead = append(p.ahead, p.scanner.next())
	}
	return p.ahead[n]
}

func (p *parser) next() token {
	t := p.peek(0)
	p.ahead = p.ahead[:copy(p.ahead, p.ahead[1:])]
	return t
}

// inner takes a token inside an item, where no note may stand.
func (p *parser) inner() (token, *fault) {
	t := p.next()
	return t, strayNote(t)
}

// expect takes one of the keywords or symbols.
func (p *parser) expect(want string, words ...string) (token, *fault) {
	if !p.peek(0).is(words...) {
		return token{}, p.unexpected(want)
	}
	return p.inner()
}

func (p *parser) unexpected(want string) *fault {
	t := p.peek(0)
	if t.kind == kindInvalid {
		return &fault{t.pos, t.text}
	}
	return &fault{t.pos, fmt.Sprintf("expected %s, not %v", want, t)}
}

// report records a fault with its line, and a caret under its place.
func (p *parser) report(f *fault) {
	const around = 80
	rest := p.text
	for range f.pos.Line - 1 {
		_, rest, _ = strings.Cut(rest, "\n")
	}
	var shown, indent []rune
	column := 0
	for _, r := range rest {
		column++
		if r == '\n' || column > f.pos.Column+around {
			break
		}
		if column < f.pos.Column-around {
			continue
		}
		blank := ' '
		if r == '\t' {
			blank = r
		} else if !unicode.IsGraphic(r) {
			r = unicode.ReplacementChar
		}
		shown = append(shown, r)
		if column < f.pos.Column {
			indent = append(indent, blank)
		}
	}
	p.fail(f.pos, fmt.Sprintf("%s\n  %s\n  %s^", f.message, string(shown), string(indent)))
}

// effects are the words that start a policy.
var effects = []string{"permit", "allow", "deny", "forbidden"}

func (p *parser) atEffect() bool { return p.atKeyword(effects...) }

func (p *parser) atKeyedPolicy() bool {
	return p.atEffect() && p.peek(1).kind == kindWord && hasKeyPrefix(p.peek(1).text)
}

func (p *parser) atAlias() bool { return p.atKeyword("alias") }

func (p *parser) atGroup() bool { return p.atKeyword("all", "any", "except") }

// atKeyword is false for a word that is the name of an alias, such as Any.
func (p *parser) atKeyword(words ...string) bool {
	if !p.peek(0).is(words...) {
		return false
	}
	_, isAlias := p.aliases[p.peek(0).text]
	return !isAlias
}

func (p *parser) atItem() bool { return p.peek(0).kind == kindEnd || p.atEffect() || p.atAlias() }

func (p *parser) item() *fault {
	switch {
	case p.atAlias():
		return p.alias()
	case p.atEffect():
		p.run++
		return p.policy()
	default:
		return p.unexpected(`a policy, such as "permit permission.order.read if all:", or an alias`)
	}
}

func (p *parser) policy() *fault {
	effect := p.next()
	result := policy{pos: effect.pos, effect: authz.EffectDeny}
	if effect.is("permit", "allow") {
		result.effect = authz.EffectAllow
	}
	var err *fault
	if result.labels, err = p.labels(effect.notes, "a policy", policyNotes); err != nil {
		return err
	}
	if result.action, err = p.key(); err != nil {
		return err
	}
	if p.atItem() {
		return p.add(result)
	}
	if _, err = p.expect(`"if all:" or "if any:"`, "if"); err != nil {
		return err
	}
	mode, err := p.expect(`"all" or "any"`, "all", "any")
	if err != nil {
		return err
	}
	result.mode = modeOf(mode)
	if err = p.endOfHeader(); err != nil {
		return err
	}
	if result.groups, err = p.groups(result.mode); err != nil {
		return err
	}
	return p.add(result)
}

func (p *parser) key() (string, *fault) {
	if t := p.peek(0); t.kind != kindWord || !hasKeyPrefix(t.text) {
		return "", p.unexpected("a key, such as permission.order.read")
	}
	key, err := p.inner()
	if err != nil {
		return "", err
	}
	if _, err := segments(key); err != nil {
		return "", err
	}
	return p.action(key.pos, key.text[len(keyPrefix):])
}

func modeOf(t token) cond.Op { return cond.Op(strings.ToLower(t.text)) }

// endOfHeader takes what follows "all" or "any".
func (p *parser) endOfHeader() *fault {
	if p.peek(0).is("of") {
		if _, err := p.inner(); err != nil {
			return err
		}
	}
	_, err := p.expect(`":"`, ":")
	return err
}

func (p *parser) groups(mode cond.Op) ([]group, *fault) {
	var groups []group
	for !p.atItem() {
		g, explicit := group{pos: p.peek(0).pos, mode: mode}, p.atGroup()
		if explicit {
			if groups == nil && p.peek(0).commentAfterNote && mode == cond.OpAll {
				p.warn(g.pos, phantomGroup)
			}
			if err := p.groupHeader(&g); err != nil {
				return nil, err
			}
		}
		for !p.atItem() && !p.atGroup() {
			if explicit && p.atKeyword("always", "never") {
				return nil, &fault{p.peek(0).pos, "a bare always or never can only stand straight after a policy's header, or in an alias"}
			}
			r, err := p.rule()
			if err != nil {
				return nil, err
			}
			g.rules = append(g.rules, r)
		}
		groups = append(groups, g)
	}
	return groups, nil
}

func (p *parser) groupHeader(g *group) *fault {
	first := p.next()
	var err *fault
	if g.labels, err = p.labels(first.notes, "a group", groupNotes); err != nil {
		return err
	}
	g.name = cmp.Or(g.name, g.id)
	mode := first
	g.except = first.is("except")
	if g.except {
		if !p.peek(0).is("all", "any") {
			_, err = p.expect(`":", "all of:" or "any of:"`, ":")
			return err
		}
		if mode, err = p.inner(); err != nil {
			return err
		}
	}
	g.mode = modeOf(mode)
	return p.endOfHeader()
}
