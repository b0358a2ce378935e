package guard

import (
	"net/url"
	"path"
	"strings"
	"testing"
)

func FuzzPathValue(f *testing.F) {
	for _, seed := range []string{"7", "a/b", "..", "a/./b", `a\..`, "%41", "%zz", "é", "\x00", "\xff", "/a", "a//b", "\u0085", "a b", "a/", "/"} {
		f.Add(seed, false, false)
		f.Add(seed, true, false)
		f.Add(seed, false, true)
	}
	f.Fuzz(func(t *testing.T, text string, catchAll, allowSlashes bool) {
		p := param{allowSlashes: allowSlashes}
		plain, fault := p.decode(PathValue{Text: text, CatchAll: catchAll})
		escaped, escapedFault := p.decode(PathValue{Text: url.PathEscape(text), Escaped: true, CatchAll: catchAll})
		if (fault == "") != (escapedFault == "") {
			t.Fatalf("%q: a router that decodes gives %q, and one that does not %q", text, fault, escapedFault)
		}
		if fault != "" {
			return
		}
		want := text
		if catchAll {
			want = strings.TrimRight(text, "/")
		}
		isClean := path.Clean("/"+want) == "/"+want && isText(want)
		hasStraySlash := !catchAll && !allowSlashes && strings.Contains(want, "/")
		if plain != want || escaped != want || !isClean || hasStraySlash {
			t.Fatalf("%q is accepted as %q and %q", text, plain, escaped)
		}
	})
}

// fixedParam is a Source that gives one value for every parameter.
type fixedParam struct {
	Source
	value PathValue
}

func (s fixedParam) Param(string) (PathValue, error) { return s.value, nil }

// An adapter may go by the name alone, and call "*" a catch-all on a route that has none.
func TestOnlyACatchAllOfTheRouteIsTheRoot(t *testing.T) {
	for value, want := range map[PathValue]string{
		{CatchAll: true}:                "",
		{CatchAll: true, InRoute: true}: "/",
	} {
		got, err := ParamOrRoot("*")(t.Context(), NewCall(fixedParam{value: value}))
		if got != want || err != nil {
			t.Errorf("%+v: got %q, %v", value, got, err)
		}
	}
}
