package policyfile

import (
	"fmt"

	"github.com/usher-authz/usher/core/internal/ability"
	"github.com/usher-authz/usher/core/internal/document"
)

// Limits on what one call loads, beside those of package document.
const (
	maxRules          = 2_000_000
	maxConditionBytes = 1 << 20
	maxFolderEntries  = 100_000
	maxFolderDepth    = 16
)

var tooManyRules = fmt.Sprintf("more than the limit of %d rules", maxRules)

// totals are the counts that are limited for all the files of a folder together.
type totals struct{ rules, values int }

func (t totals) checkLimits(root string) error {
	switch {
	case t.rules > maxRules:
		return document.Refuse(root, "%s", tooManyRules)
	case t.values > document.MaxValues:
		return document.Refuse(root, "%s", document.TooManyValues)
	default:
		return nil
	}
}

// surveyedFile is a file whose data is decoded, and within the limits.
type surveyedFile struct {
	file
	// outline is nil for an .ability file.
	outline *document.Outline
}

// surveyAll counts what all the files spell out before any is parsed, since parsing
// too much takes gigabytes. It records why a file cannot be read, and leaves it out.
func (l *loader) surveyAll(root string, files []file) ([]surveyedFile, error) {
	var spelled totals
	size := 0
	surveyed := make([]surveyedFile, 0, len(files))
	for _, f := range files {
		next, counts, err := survey(f)
		l.refuse(err)
		if len(l.problems) > document.MaxProblems {
			return nil, document.Join(l.problems)
		}
		if err != nil {
			continue
		}
		size += len(next.data)
		spelled.rules += counts.rules
		spelled.values += counts.values
		if err := spelled.checkLimits(root); err != nil {
			return nil, err
		}
		surveyed = append(surveyed, next)
	}
	// The set is refused already. Only small files are worth parsing for more problems.
	const worthParsing = 256 << 10
	if l.problems != nil && size > worthParsing {
		return nil, document.Join(l.problems)
	}
	return surveyed, nil
}

func survey(f file) (surveyedFile, totals, error) {
	var err error
	f.data, err = document.Decode(f.name, f.data)
	if err != nil {
		return surveyedFile{}, totals{}, err
	}
	if document.Ext(f.name) == extAbility {
		rules, values, err := ability.Survey(f.name, f.data)
		return surveyedFile{file: f}, totals{rules: rules, values: values}, err
	}
	outline, err := document.Survey(f.name, f.data)
	if err != nil {
		return surveyedFile{}, totals{}, err
	}
	return surveyedFile{file: f, outline: outline}, totals{rules: outline.Rules, values: outline.Values}, nil
}
