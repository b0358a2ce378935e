package operator

import (
	"errors"
	"fmt"
	"regexp"
	"regexp/syntax"

	"github.com/usher-authz/usher/core/internal/value"
)

const (
	// MaxPatternBytes is the length of the longest pattern for "matches".
	MaxPatternBytes = 4096
	// maxPatternSteps bounds a pattern with its repeats written out, since a few
	// bytes such as (…){1000} can compile to megabytes.
	maxPatternSteps = 10_000
)

// checkPattern accepts what regexp.Compile does, within the limits, without compiling it.
func checkPattern(v value.Value) error {
	if v.Kind != value.String || v.Identifier {
		return errors.New("the pattern of matches must be a quoted string on its right")
	}
	pattern := v.Str()
	if len(pattern) > MaxPatternBytes {
		return fmt.Errorf("the pattern has %d bytes; the limit is %d", len(pattern), MaxPatternBytes)
	}
	tree, err := syntax.Parse(pattern, syntax.Perl)
	if err != nil {
		return err
	}
	if steps(tree) > maxPatternSteps {
		return fmt.Errorf("the pattern repeats too much: written out, it has more than %d parts", maxPatternSteps)
	}
	return nil
}

func steps(re *syntax.Regexp) int {
	n := 1
	if re.Op == syntax.OpLiteral {
		n = len(re.Rune)
	}
	for _, sub := range re.Sub {
		n += steps(sub)
	}
	if re.Op == syntax.OpRepeat {
		n *= max(1, re.Min, re.Max)
	}
	return min(n, maxPatternSteps+1)
}

func preparePattern(v value.Value) (Prepared, error) {
	pattern, err := regexp.Compile(v.Str())
	if err != nil {
		return nil, err
	}
	return func(text value.Value) value.Truth {
		if !text.HasText() {
			return value.Failed
		}
		return value.TruthOf(pattern.MatchString(text.Str()))
	}, nil
}
