package native

import (
	"net/http"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/sqlfilter"
	"github.com/usher-authz/usher/server/internal/api"
)

type filterReply struct {
	Kind      string    `json:"kind"`
	Condition cond.Cond `json:"condition"`
	Text      string    `json:"text"`
	SQL       string    `json:"sql,omitempty"`
	Args      []any     `json:"args,omitzero"`
}

func filter(c *api.Call, weights policyWeights) (any, error) {
	table, err := readTable(c.Body)
	if err != nil {
		return nil, err
	}
	if resource, ok := c.Body["resource"].(map[string]any); ok {
		delete(resource, "id") // or a stored resource would lend the whole list its tenant
	}
	req, err := ReadRequest(c, tableKeys...)
	if err != nil {
		return nil, err
	}
	if err := weights.reserveFilter(c, &req); err != nil {
		return nil, err
	}
	f, err := c.Engine.Filter(c.Context, req)
	c.Decided(&req, f.Decision())
	if err != nil {
		return nil, err
	}
	if !table.Shared && !table.NoTenant {
		f = f.TenantOnly()
	}
	condition := f.Cond()
	reply := filterReply{Kind: KindOf(condition), Condition: condition, Text: condition.String()}
	if table.Dialect == "" {
		return reply, nil
	}
	if table.Columns == nil {
		table.Columns = ColumnsOf(f, table.NoTenant)
		for attr := range table.Relations {
			delete(table.Columns, attr)
		}
	}
	if err := table.Validate(); err != nil {
		return nil, api.BadRequest("%.300s", err)
	}
	if err := reserveSQL(c, table, condition); err != nil {
		return nil, err
	}
	reply.SQL, reply.Args, err = table.Where(f, sqlfilter.TimesAsText())
	if err != nil {
		return nil, &api.Error{Status: http.StatusUnprocessableEntity, Message: err.Error()}
	}
	reply.Args = append([]any{}, reply.Args...)
	return reply, nil
}

// KindOf returns always, never or conditional for what Filter or Access left of a policy.
func KindOf(c cond.Cond) string {
	switch {
	case c.Op == cond.OpAll && len(c.Of) == 0:
		return "always"
	case c.Op == cond.OpAny && len(c.Of) == 0:
		return "never"
	default:
		return "conditional"
	}
}
