package native

import (
	"maps"
	"net/http"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/sqlfilter"
	"github.com/usher-authz/usher/server/internal/api"
	"github.com/usher-authz/usher/server/internal/jsonbody"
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
	req, err := ReadRequest(c, "dialect", "columns", "shared", "noTenant")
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
	reply := filterReply{Kind: KindOf(f.Cond()), Condition: f.Cond(), Text: f.String()}
	if table.Dialect == "" {
		return reply, nil
	}
	if table.Columns == nil {
		table.Columns = ColumnsOf(f, table.NoTenant)
	}
	if err := table.Validate(); err != nil {
		return nil, api.BadRequest("%.300s", err)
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

func readTable(body map[string]any) (sqlfilter.Table, error) {
	var r jsonbody.Reader
	table := sqlfilter.Table{
		Dialect: sqlfilter.Dialect(r.Text(body["dialect"], "dialect")),
		Shared:  r.Bool(body["shared"], "shared"), NoTenant: r.Bool(body["noTenant"], "noTenant"),
	}
	columns := r.Object(body["columns"], "columns")
	if columns == nil {
		return table, r.Err
	}
	if table.Dialect == "" {
		r.Fail("columns needs a dialect")
	}
	table.Columns = sqlfilter.Columns{}
	for _, attr := range slices.Sorted(maps.Keys(columns)) {
		column := r.RequiredObject(columns[attr], "each of columns")
		for key := range column {
			if key != "name" && key != "table" && key != "kind" {
				r.Fail("a column has name, table and kind, and not %.100q", key)
			}
		}
		table.Columns[attr] = sqlfilter.Column{
			Name: r.RequiredText(column["name"], "a column's name"), Table: r.Text(column["table"], "a column's table"),
			Kind: sqlfilter.Kind(r.Text(column["kind"], "a column's kind")),
		}
	}
	return table, r.Err
}

// ColumnsOf names a column after each attribute that f reads, besides id and tenant.
func ColumnsOf(f authz.Filter, noTenant bool) sqlfilter.Columns {
	columns := sqlfilter.Columns{"id": {Name: "id"}, "tenant": {Name: "tenant"}}
	for leaf := range f.Cond().Leaves() {
		other, _ := leaf.Value.(cond.Ref)
		for _, path := range []string{leaf.Field, string(other)} {
			if keys, err := cond.SplitPath(path); err == nil && len(keys) == 2 {
				columns[cond.JoinPath(keys[1])] = sqlfilter.Column{Name: keys[1]}
			}
		}
	}
	if noTenant {
		delete(columns, "tenant")
	}
	return columns
}
