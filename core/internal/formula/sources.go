package formula

import "github.com/usher-authz/usher/core/cond"

// Sources is what the filters for one action and type are made from, whoever asks.
type Sources struct {
	Rules []RuleSource
	// Listings says how each ownership test lists what it holds for. Other Go conditions have no entry.
	Listings map[string]Listing
}

// RuleSource is a rule that has a say on the action.
type RuleSource struct {
	// Label names the rule for a reader.
	Label string
	// Condition has its named conditions written out. It is zero if the rule has none.
	Condition cond.Cond
}

// Listing is the way in which an ownership test lists resources.
type Listing uint8

// The ways. The zero Listing is none.
const (
	ByIDs Listing = iota + 1
	ByCondition
	BySQL
)

// SourcesOf takes an *authz.Engine. Package authz sets it, as it does [OfFilter].
var SourcesOf func(engine any, action, resourceType string) Sources
