package pattern

import "testing"

// spellings returns every text of up to three of the segments.
func spellings(segments ...string) []string {
	all := segments
	last := segments
	for range 2 {
		var longer []string
		for _, start := range last {
			for _, segment := range segments {
				longer = append(longer, start+":"+segment, start+"."+segment)
			}
		}
		all = append(all[:len(all):len(all)], longer...)
		last = longer
	}
	return all
}

func TestMeetMatchesJustWhatBothPatternsDo(t *testing.T) {
	patterns := spellings("a", "*")
	names := append(spellings("a", "b"), "a:a:a:a", "a.a.a.a", "a:", "a::a")
	for _, a := range patterns {
		for _, b := range patterns {
			both, ok := Meet(a, b)
			for _, name := range names {
				want := AnyAction([]string{a}, name) && AnyAction([]string{b}, name)
				if got := ok && AnyAction([]string{both}, name); got != want {
					t.Fatalf("Meet(%q, %q) = %q, %v, which is wrong about %q", a, b, both, ok, name)
				}
			}
		}
	}
}

func TestOfResourcesCoversWhatLiesBelow(t *testing.T) {
	for _, p := range spellings("a", "*") {
		for _, name := range spellings("a", "b") {
			if got, want := AnyAction(OfResources([]string{p}), name), AnyResource([]string{p}, name); got != want {
				t.Errorf("%q on %q: %v, want %v", p, name, got, want)
			}
		}
	}
}

func TestUncheckedMatchesOnlyWithAValidPattern(t *testing.T) {
	for _, p := range spellings("a", "*", "a*", "") {
		for _, name := range spellings("a", "b", "a*") {
			want := Check(p) == nil && AnyAction([]string{p}, name)
			if got := UncheckedMatches(p, name); got != want {
				t.Errorf("%q on %q: %v, want %v", p, name, got, want)
			}
		}
	}
}
