package native

import (
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/server/internal/api"
	"github.com/usher-authz/usher/server/internal/jsonbody"
)

// explanation replaces the decision by one whose reason is fit for a client.
type explanation struct {
	Decision decision `json:"decision"`
	authz.Explanation
}

func explain(c *api.Call, weights policyWeights) (any, error) {
	var r jsonbody.Reader
	var opts []authz.ExplainOption
	if r.Bool(c.Body["withoutValues"], "withoutValues") {
		opts = append(opts, authz.WithoutValues())
	}
	allRules := r.Bool(c.Body["allRules"], "allRules")
	if allRules {
		opts = append(opts, authz.WithAllRules())
	}
	if r.Err != nil {
		return nil, r.Err
	}
	req, err := ReadRequest(c, "withoutValues", "allRules")
	if err != nil {
		return nil, err
	}
	if err := weights.reserveExplanation(c, &req, allRules); err != nil {
		return nil, err
	}
	return withoutGoErrors(c.Engine.Explain(c.Context, req, opts...)), nil
}

// withoutGoErrors takes out what the app's Go code said when it failed, which
// can be anything. The failures of comparisons are the engine's words, and stay.
func withoutGoErrors(e authz.Explanation) explanation {
	for _, policy := range e.Policies {
		for _, rule := range policy.Rules {
			if rule.Condition != nil {
				hideGoErrors(rule.Condition, &e.Closest)
			}
		}
	}
	d := decisionOf(e.Decision)
	d.Reason = e.Decision.Reason()
	if err := e.Decision.Err(); err != nil && e.Decision.Cause() != authz.CauseInvalidRequest {
		d.Reason = strings.ReplaceAll(d.Reason, err.Error(), "a condition failed")
	}
	return explanation{d, e}
}

func hideGoErrors(trace *authz.CondTrace, closest *string) {
	if trace.Op == cond.OpCall && trace.Error != "" {
		hidden := trace.Text + " failed"
		if before, _, found := strings.Cut(*closest, trace.Error); found {
			*closest = before + hidden
		}
		trace.Error = hidden
	}
	for i := range trace.Of {
		hideGoErrors(&trace.Of[i], closest)
	}
}
