package operator

import (
	"github.com/usher-authz/usher/core/internal/outline"
	"github.com/usher-authz/usher/core/internal/value"
)

// longestToScan is the longest literal list that "in" does not index.
const longestToScan = 8

// prepareList indexes a long list of strings or of identifiers. For any other it returns nil.
func prepareList(list value.Value) (Prepared, error) {
	if list.Kind != value.List || list.Len() <= longestToScan {
		return nil, nil
	}
	if prepared := prepareIDs(list); prepared != nil {
		return prepared, nil
	}
	return prepareTexts(list), nil
}

// prepareIDs indexes a list of identifiers, such as a filter has for a subject with
// roles on many resources. For any other list it returns nil.
func prepareIDs(list value.Value) Prepared {
	var ids value.IDs[struct{}]
	for i := range list.Len() {
		element := list.Index(i)
		if !element.Identifier || element.Str() == "" {
			return nil
		}
		ids.Add(element.Str(), struct{}{})
	}
	return func(left value.Value) value.Truth {
		isFound := false
		isCertain := ids.Find(&left, func(struct{}) { isFound = true })
		if !isFound && !isCertain {
			return value.In(&left, &list)
		}
		return value.TruthOf(isFound)
	}
}

// prepareTexts indexes a list of strings. For any other list it returns nil.
func prepareTexts(list value.Value) Prepared {
	texts := textsOf(list)
	if texts == nil {
		return nil
	}
	has := make(map[string]bool, len(texts))
	for _, text := range texts {
		has[text] = true
	}
	return func(left value.Value) value.Truth {
		if !left.IsPlainText() {
			return value.In(&left, &list)
		}
		return value.TruthOf(has[left.Str()])
	}
}

// textsOf returns nil unless list is a list that has only plain strings.
func textsOf(list value.Value) []string {
	if list.Kind != value.List {
		return nil
	}
	var texts []string
	for i := range list.Len() {
		element := list.Index(i)
		if !element.IsPlainText() {
			return nil
		}
		texts = append(texts, element.Str())
	}
	return texts
}

func outlinesOfList(list value.Value) []outline.Outline {
	var outlines []outline.Outline
	for _, text := range textsOf(list) {
		outlines = append(outlines, outline.Whole(text))
	}
	return outlines
}
