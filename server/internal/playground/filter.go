package playground

import (
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/sqlfilter"
	"github.com/usher-authz/usher/server/internal/native"
)

const maxFilterRows, maxFilterArgs = 50, 100

type listFilter struct {
	Type   string   `json:"type"`
	Action string   `json:"action"`
	When   string   `json:"when"`
	SQL    string   `json:"sql"`
	Args   []string `json:"args"`
	// Error says why there is no SQL.
	Error string      `json:"error"`
	Rows  []filterRow `json:"rows"`
}

type filterRow struct {
	ID     string `json:"id"`
	Listed bool   `json:"listed"`
}

// filterOf makes the filter for a table that looks like the stored resources.
func filterOf(ctx context.Context, engine *authz.Engine, req authz.Request, file *directory.File, dialect sqlfilter.Dialect) listFilter {
	shown := listFilter{Type: req.Resource.Type, Action: req.Action}
	req.Resource = authz.Resource{Type: req.Resource.Type}
	if filterCost(engine.Policy(), req, longestListIn(req, file)) > analysisBudget {
		shown.Error = errTooInvolved.Error()
		return shown
	}
	f, err := engine.Filter(ctx, req)
	if err != nil {
		shown.Error = clip(err.Error(), longestText)
		return shown
	}
	rows := first(slices.DeleteFunc(file.Resources(), func(r authz.Resource) bool { return r.Type != shown.Type }), maxFilterRows)
	table := sqlfilter.Table{Dialect: dialect, Shared: slices.ContainsFunc(rows, func(r authz.Resource) bool { return r.Tenant == "" })}
	if req.Tenant == "" && !slices.ContainsFunc(rows, func(r authz.Resource) bool { return r.Tenant != "" }) {
		table.NoTenant, table.Shared = true, false
	} else if !table.Shared {
		f = f.TenantOnly()
	}
	shown.When = clip(f.String(), longestText)
	for i := 0; i < len(rows) && ctx.Err() == nil; i++ {
		shown.Rows = append(shown.Rows, filterRow{rows[i].ID, f.Match(ctx, rows[i])})
	}

	table.Columns = native.ColumnsOf(f, table.NoTenant)
	for attr, column := range table.Columns {
		column.Kind = kindIn(rows, column.Name)
		table.Columns[attr] = column
	}
	where, args, err := table.Where(f, sqlfilter.TimesAsText())
	if err != nil {
		shown.Error = clip(err.Error(), longestText)
		return shown
	}
	shown.SQL = clip(where, longestText)
	for _, arg := range first(args, maxFilterArgs) {
		text, _ := json.Marshal(arg) // a plain value
		shown.Args = append(shown.Args, clip(string(text), longestText))
	}
	return shown
}

// kindIn guesses a column's kind from the first row that has a value for it.
func kindIn(rows []authz.Resource, attr string) sqlfilter.Kind {
	if attr == "id" || attr == "tenant" {
		return sqlfilter.Text
	}
	for _, row := range rows {
		attrs, _ := row.Attrs.(authz.Attrs)
		switch value := attrs[attr].(type) {
		case string:
			if _, err := time.Parse(time.RFC3339, value); err == nil {
				return sqlfilter.Time
			}
			return sqlfilter.Text
		case time.Time:
			return sqlfilter.Time
		case bool:
			return sqlfilter.Bool
		case int, int64, uint64, float64, json.Number:
			return sqlfilter.Number
		}
	}
	return ""
}
