package operator

import "github.com/usher-authz/usher/core/internal/value"

// prepareIDs indexes a long list of identifiers, such as a filter has for a subject with
// roles on many resources. For any other list it returns nil.
func prepareIDs(list value.Value) (Prepared, error) {
	const longestToScan = 8
	if list.Kind != value.List || list.Len() <= longestToScan {
		return nil, nil
	}
	var ids value.IDs[struct{}]
	for i := range list.Len() {
		element := list.Index(i)
		if !element.Identifier || element.Str() == "" {
			return nil, nil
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
	}, nil
}
