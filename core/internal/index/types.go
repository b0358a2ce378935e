package index

// Types is a long list of resource types and patterns, indexed so that its length does
// not matter. It is immutable.
type Types struct{ patterns trie[struct{}] }

// NewTypes returns nil for a list that is short enough to scan. Patterns must be valid.
func NewTypes(patterns []string) *Types {
	if len(patterns) <= scanLength {
		return nil
	}
	t := new(Types)
	for _, p := range patterns {
		*t.patterns.add(p) = new(struct{})
	}
	return t
}

// Covers returns what pattern.AnyResource does for the list.
func (t *Types) Covers(resourceType string) bool {
	isCovered := false
	t.patterns.matchResource(resourceType, func(*struct{}) { isCovered = true })
	return isCovered
}

// Names is [Types.Covers] without what lies below a pattern by dots.
func (t *Types) Names(resourceType string) bool {
	isNamed := false
	t.patterns.matchAction(resourceType, func(*struct{}) { isNamed = true })
	return isNamed
}
