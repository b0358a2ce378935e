package otelhook

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"sync"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

const (
	kindKey = attribute.Key("usher.kind")
	other   = "_other"
)

// labels identify one series of a counter.
type labels struct {
	// These are open-ended: a decision server's callers choose them. The HTTP
	// method is left out, since a route that takes any lets clients invent one.
	action, resource, route string
	// These have a few values each, all constants.
	outcome, cause, code string
	failed, delegated    bool
}

func labelsOf(ctx context.Context, req *authz.Request) labels {
	origin, _ := guard.OriginFrom(ctx)
	l := labels{action: req.Action, resource: req.Resource.Type, route: origin.Pattern, delegated: req.Subject.Delegation != nil}
	// The path of a bad request is empty. Any other type is the name in a handler's own check.
	isPath := l.resource == "" || strings.HasPrefix(l.resource, "/")
	if origin.ByPath && isPath {
		// The client chose both, and a path may hold an id or a secret.
		l.resource = ""
		if !slices.Contains(usualMethods, l.action) {
			l.action = other
		}
	}
	return l
}

var usualMethods = []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete, http.MethodOptions}

func (l labels) attributes() []attribute.KeyValue {
	attrs := appendText(nil, "usher.action", l.action)
	attrs = appendText(attrs, "usher.resource.type", l.resource)
	attrs = appendText(attrs, "usher.route", l.route)
	attrs = appendText(attrs, "usher.outcome", l.outcome)
	attrs = appendText(attrs, "usher.cause", l.cause)
	attrs = appendText(attrs, "usher.code", l.code)
	if l.failed {
		attrs = append(attrs, attribute.Bool("usher.error", true))
	}
	if l.delegated {
		attrs = append(attrs, attribute.Bool("usher.delegated", true))
	}
	return attrs
}

// labelSets bounds the series of one counter, and saves building their labels again.
type labelSets struct {
	limit int

	mu   sync.RWMutex
	sets map[labels][]metric.AddOption
}

func newLabelSets(limit int) *labelSets {
	return &labelSets{limit: limit, sets: map[labels][]metric.AddOption{}}
}

func (s *labelSets) get(l labels) []metric.AddOption {
	s.mu.RLock()
	l, set := s.find(l)
	s.mu.RUnlock()
	if set != nil {
		return set
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	l, set = s.find(l) // another goroutine may have added it
	if set == nil {
		l.action, l.resource, l.route = strings.Clone(l.action), strings.Clone(l.resource), strings.Clone(l.route)
		set = []metric.AddOption{metric.WithAttributes(l.attributes()...)}
		s.sets[l] = set
	}
	return set
}

// find returns the labels that l is counted under, and their set if there is one.
func (s *labelSets) find(l labels) (labels, []metric.AddOption) {
	if set := s.sets[l]; set != nil {
		return l, set
	}
	if len(s.sets) >= s.limit || max(len(l.action), len(l.resource), len(l.route)) > maxTextBytes {
		l.action, l.resource, l.route = other, other, other
	}
	return l, s.sets[l]
}
