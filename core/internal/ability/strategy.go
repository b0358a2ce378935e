package ability

import (
	"fmt"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/suggest"
)

// algorithms are the built-in ones, which a message lists.
var algorithms = []string{
	string(authz.DenyOverrides), string(authz.AllowOverrides), string(authz.Priority),
	string(authz.FirstMatch), string(authz.LastMatch), string(authz.OnlyOneApplicable),
}

// strategies are the library's classes, each with the algorithm that decides alike.
var strategies = []struct {
	class     string
	algorithm authz.Algorithm
}{
	{"DenyOverridesStrategy", authz.DenyOverrides},
	{"AllMustPermitStrategy", authz.DenyOverrides},
	{"PermitOverridesStrategy", authz.AllowOverrides},
	{"AnyPermitStrategy", authz.AllowOverrides},
	{"FirstMatchStrategy", authz.FirstMatch},
	// The rules are in order of priority, and the library gives a tie to the earlier one.
	{"PriorityStrategy", authz.FirstMatch},
	{"SequentialLastMatchStrategy", authz.LastMatch},
	{"OnlyOneApplicableStrategy", authz.OnlyOneApplicable},
}

// FindAlgorithm returns the built-in algorithm with this name, or the one for a
// strategy class of the library. Case does not matter, nor does "Strategy" at the
// end, except that "priority" alone is Usher's own algorithm.
func FindAlgorithm(name string) (authz.Algorithm, error) {
	builtIn := authz.Algorithm(strings.ToLower(name)).Canonical()
	if slices.Contains(algorithms, string(builtIn)) {
		return builtIn, nil
	}
	var classes []string
	for _, s := range strategies {
		if strings.EqualFold(name, s.class) || strings.EqualFold(name+"Strategy", s.class) {
			return s.algorithm, nil
		}
		classes = append(classes, s.class)
	}
	return "", fmt.Errorf("unknown algorithm %.100q: the algorithms are %s, and Ability's classes %s%s",
		name, strings.Join(algorithms, ", "), strings.Join(classes, ", "), suggest.Hint(name, slices.Concat(algorithms, classes)))
}
