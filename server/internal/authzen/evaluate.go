package authzen

import (
	"fmt"

	"github.com/usher-authz/usher/server/internal/api"
	"github.com/usher-authz/usher/server/internal/jsonbody"
)

// decision has a context only when it is false: a client that does not
// understand a context may refuse an allow.
type decision struct {
	Decision bool             `json:"decision"`
	Context  *decisionContext `json:"context,omitempty"`
}

type decisionContext struct {
	Error  *api.Error `json:"error,omitempty"`
	Reason string     `json:"reason,omitempty"`
}

func evaluation(c *api.Call) (any, error) {
	q := ask(c, "")
	if err := q.fault(); err != nil {
		return nil, err
	}
	answer := decision{Decision: c.Check(&q.req).Allowed}
	// Batch items get no reason, because clients compare them as text.
	if !answer.Decision && q.miss != nil && q.miss.OtherType != "" {
		answer.Context = &decisionContext{Reason: fmt.Sprintf(
			"The stored subject with this id has the type %q, not %.100q, so its roles and attributes were not used", q.miss.OtherType, q.req.Subject.Type)}
	}
	return answer, nil
}

// semantics say, by name, whether a batch stops at a decision.
var semantics = map[string]func(allowed bool) bool{
	"":                       func(bool) bool { return false },
	"execute_all":            func(bool) bool { return false },
	"deny_on_first_deny":     func(allowed bool) bool { return !allowed },
	"permit_on_first_permit": func(allowed bool) bool { return allowed },
}

func (o Options) evaluations(c *api.Call) (any, error) {
	var r jsonbody.Reader
	for _, part := range parts {
		r.Object(c.Body[part], part) // a default may be incomplete, but not of the wrong type
	}
	items := r.List(c.Body["evaluations"], "evaluations")
	stopsAt := semantics[r.Text(r.Object(c.Body["options"], "options")["evaluations_semantic"], "options.evaluations_semantic")]
	switch {
	case r.Err != nil:
		return nil, r.Err
	case stopsAt == nil:
		return nil, api.BadRequest("options.evaluations_semantic must be execute_all, deny_on_first_deny or permit_on_first_permit")
	case len(items) > o.MaxBatch:
		return nil, api.BadRequest("evaluations has %d items; the limit is %d", len(items), o.MaxBatch)
	case len(items) == 0:
		return evaluation(c)
	}

	defaults := ask(c, "")
	decisions := make([]decision, 0, len(items))
	logged := false
	errorBytes := 0 // a fault in a default is repeated in every item
	for _, item := range items {
		if err := c.Context.Err(); err != nil {
			return nil, err
		}
		allowed, err := decideItem(c, defaults, item)
		answer := decision{Decision: allowed}
		if err != nil {
			shown, whole := api.Shown(err)
			answer.Context = &decisionContext{Error: shown}
			errorBytes += len(shown.Message)
			if !whole && !logged {
				o.Failures.Log(c.Context, "an item of a batch failed", c.HTTP.URL.Path, err)
				logged = true
			}
		}
		decisions = append(decisions, answer)
		if stopsAt(allowed) {
			break
		}
	}
	return map[string][]decision{"evaluations": decisions}, c.ReserveText(errorBytes)
}

func decideItem(c *api.Call, defaults question, item any) (allowed bool, err error) {
	object, ok := item.(map[string]any)
	if !ok {
		return false, api.BadRequest("an item of evaluations must be an object")
	}
	q := defaults.with(c, object)
	if err := q.fault(); err != nil {
		return false, err
	}
	return c.Check(&q.req).Allowed, nil
}
