package casbinimport_test

import (
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/casbinimport"
)

func TestRandomPatternsMatchAsInCasbin(t *testing.T) {
	const route = `/ / / a a b . * /* :x {x} {y} } ? + | (a|b) [ab] [^a] \. \? $ é (?i)A`
	for function, pieces := range map[string]string{
		"keyMatch":   `/ a b . * é`,
		"keyMatch2":  route,
		"keyMatch3":  route,
		"keyMatch4":  route,
		"keyMatch5":  route + strings.Repeat(` / a {x} /* .`, 4),
		"regexMatch": `^ ^ $ $ a a b / . .* (?s:.*) ? | (a|b) (a|) [ab] [^a] (?i) (?m) \b é \x{FFFD}`,
		"globMatch":  `/ / / a a b . * * ** /** **/ ? [ab] [!a] [a-b] [.-0] [b-a] [a-] {a,b} {,a} {*,a/} {a,{b,/}} {**,b} \* \a , ] é`,
	} {
		t.Run(function, func(t *testing.T) { checkPatterns(t, function, strings.Fields(pieces)) })
	}
}

func checkPatterns(t *testing.T, function string, pieces []string) {
	letters := []string{"/", "/", "/", "a", "a", "a", "b", "b", "A", ".", "?", "*", "-", "\n", "é", "\xff"}
	var imported, matches uint64
	for seed := range *seeds {
		g := newGenerator(seed)
		var pattern []string
		for range 1 + g.IntN(6) {
			pattern = append(pattern, g.pick(pieces...))
		}
		source := casbinimport.Source{Model: modelFor(function + "(r.obj, p.obj)"), Rows: [][]string{{"p", strings.Join(pattern, "")}}}
		result, err := casbinimport.Translate(source)
		if err != nil {
			continue
		}
		imported++
		enforcer := newEnforcer(t, source)
		engine, yaml := newEngine(t, result.Policy)
		for range 20 {
			// A text is the pattern with some pieces replaced, so that it often nearly matches.
			text := ""
			for _, piece := range pattern {
				if strings.Trim(piece, "/ab.é") == "" && !g.oneIn(8) {
					text += piece
					continue
				}
				for range g.IntN(3) + g.IntN(2)*g.IntN(2) {
					text += g.pick(letters...)
				}
			}
			want, err := enforcer.Enforce(text)
			got := engine.Check(t.Context(), requestFor(text))
			if err != nil || got.Allowed != want {
				t.Fatalf("for %q and the pattern %q Casbin says %t (%.200v), and Usher %v\n%s", text, source.Rows[0][1], want, err, got, yaml)
			}
			if want {
				matches++
			}
		}
	}
	t.Logf("of %d patterns, %d were imported; %d texts matched", *seeds, imported, matches)
	if imported < *seeds/2 || matches < *seeds {
		t.Error("too few patterns were imported, or too few texts matched")
	}
}
