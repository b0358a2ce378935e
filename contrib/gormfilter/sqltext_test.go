package gormfilter

import (
	"slices"
	"testing"

	"github.com/usher-authz/usher/core/sqlfilter"
)

func TestSQLIsReadAsEachDatabaseReadsIt(t *testing.T) {
	const postgres, mysql, sqlite = sqlfilter.Postgres, sqlfilter.MySQL, sqlfilter.SQLite
	type dialects = []sqlfilter.Dialect
	all := dialects{postgres, mysql, sqlite}
	for text, closedOn := range map[string]dialects{
		`(a = $1) OR b = 'it''s ) --'`: all,
		`/*+ hint */ a = '\\'`:         all,
		`tags[1] = 'a' AND ")" = 1`:    all,
		`a LIKE b ESCAPE '\'`:          {sqlite},
		`a = '\' (' ) OR ( b = '\' )'`: nil,
		`a #> '{b}' = c`:               {postgres, sqlite},
		`a = $q$($q$) OR (b = $$)$$`:   {mysql, sqlite},
		`[(] = 1) OR ([)] = 1`:         {postgres, mysql},
		`a /* /* */ ( */ ) OR ( b`:     nil,
		`a /* /*/ ( */ ) OR ( b`:       nil,
		`a /*! ) OR ( b */`:            nil,
		`a /*M! ) OR ( b */`:           nil,
		"a -- (\n) OR (b -- )\n":       nil,
		"a = 1\x00":                    nil,
	} {
		for _, dialect := range all {
			err := checkClosed(text, dialect)
			if (err == nil) != slices.Contains(closedOn, dialect) {
				t.Errorf("%s on %s: %v", text, dialect, err)
			}
		}
	}
}
