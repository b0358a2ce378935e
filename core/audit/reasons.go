package audit

import (
	"sync"

	"github.com/usher-authz/usher/core/authz"
)

// maxReasons bounds the memory for the sentences of rules that are long gone.
const maxReasons = 1 << 15

// reasons remembers the sentences of [authz.Decision.Reason], since making one costs
// as much as the rest of a line. The zero value is empty, and safe for concurrent use.
type reasons struct {
	mu    sync.RWMutex
	known map[reasonKey]string
}

// reasonKey is all that the sentence of a decision without an error depends on. The
// decision itself is no key, since it would keep its whole policy in memory.
type reasonKey struct {
	policy, rule string
	cause        authz.Cause
	allowed      bool
}

func (r *reasons) of(decision authz.Decision) string {
	if decision.Err() != nil {
		return decision.Reason()
	}
	key := reasonKey{decision.Policy(), decision.Rule(), decision.Cause(), decision.Allowed}
	r.mu.RLock()
	reason, ok := r.known[key]
	r.mu.RUnlock()
	if ok {
		return reason
	}

	reason = decision.Reason()
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.known == nil || len(r.known) >= maxReasons {
		r.known = map[reasonKey]string{}
	}
	r.known[key] = reason
	return reason
}
