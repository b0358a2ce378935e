package value

// Truth is the outcome of a condition. The zero Truth is [Failed], so an outcome
// that nobody set neither satisfies an allow nor gets past a deny.
type Truth uint8

// The three outcomes.
const (
	Failed Truth = iota
	False
	True
)

// TruthOf returns b as a Truth.
func TruthOf(b bool) Truth {
	if b {
		return True
	}
	return False
}

// Not swaps True and False. A failure stays a failure.
func (t Truth) Not() Truth {
	switch t {
	case True:
		return False
	case False:
		return True
	default:
		return Failed
	}
}

// String returns "true", "false" or "failed".
func (t Truth) String() string {
	return [...]string{Failed: "failed", False: "false", True: "true"}[t]
}
