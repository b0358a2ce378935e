package playground

import (
	"cmp"
	"strings"
	"sync"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/server/internal/api"
)

const decisionsKept = 50

// entry is a decision by its names alone: no attribute is kept.
type entry struct {
	Time     time.Time `json:"time"`
	Allowed  bool      `json:"allowed"`
	Subject  string    `json:"subject"`
	Tenant   string    `json:"tenant"`
	Action   string    `json:"action"`
	Resource string    `json:"resource"`
	Why      string    `json:"why"`
}

func entryOf(req *authz.Request, d authz.Decision) entry {
	const longest = 100
	subject := clip(req.Subject.ID, longest)
	if delegation := req.Subject.Delegation; delegation != nil && delegation.Actor != "" {
		subject = clip(delegation.Actor, longest) + " for " + subject
	}
	return entry{
		Time: time.Now(), Allowed: d.Allowed, Subject: subject,
		Tenant: clip(cmp.Or(req.Tenant, req.Resource.Tenant), longest), Action: clip(req.Action, longest),
		Resource: clip(strings.TrimSpace(clip(req.Resource.Type, longest)+" "+clip(req.Resource.ID, longest)), longest),
		Why:      clip(cmp.Or(d.Rule(), strings.ReplaceAll(d.Cause().String(), "_", " ")), longest),
	}
}

// clip shortens text to about limit bytes, as a new string that does not keep the long one alive.
func clip(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:limit], "") + "…"
}

// recent is a ring of the latest live decisions.
type recent struct {
	mu      sync.Mutex
	entries [decisionsKept]entry
	next    int
}

func (r *recent) add(e entry) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.entries[r.next] = e
	r.next = (r.next + 1) % decisionsKept
}

// list puts the newest first.
func (r *recent) list(*api.Call) (map[string][]entry, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	var entries []entry
	for age := 1; age <= decisionsKept; age++ {
		if e := r.entries[(r.next-age+decisionsKept)%decisionsKept]; !e.Time.IsZero() {
			entries = append(entries, e)
		}
	}
	return map[string][]entry{"decisions": entries}, nil
}
