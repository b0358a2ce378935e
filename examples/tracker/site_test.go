package main

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"gorm.io/gorm"

	"github.com/usher-authz/usher/contrib/gormfilter"
	"github.com/usher-authz/usher/examples/tracker/internal/demo"
)

// site is a running tracker, with the rows of seed.go and olga's two API keys.
type site struct {
	t      *testing.T
	app    *tracker
	client *demo.Client
	audit  *demo.AuditLog
}

func withTracker(t *testing.T, test func(site)) {
	t.Helper()
	auditLog := &demo.AuditLog{}
	err := withServer(t.Context(), auditLog, func(app *tracker, client *demo.Client) error {
		if err := demo.MakeKeys(t.Context(), client); err != nil {
			return err
		}
		test(site{t, app, client, auditLog})
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

// want sends a request, and checks its status and some texts in its body. If it is to be
// refused, it must also leave the database as it was.
func (s site) want(status int, caller, request string, texts ...string) demo.Answer {
	s.t.Helper()
	before := s.allRows()
	s.audit.Take()
	answer := must(s.client.Send(s.t.Context(), caller, request))
	if answer.Status != status {
		s.t.Errorf("%s: %s: got %d %s, want %d; the audit log has %+v", caller, request, answer.Status, answer.Body, status, s.audit.Take())
	}
	for _, text := range texts {
		if !strings.Contains(answer.Body, text) {
			s.t.Errorf("%s: %s: got %s, want %s in it", caller, request, answer.Body, text)
		}
	}
	if status >= 400 && !reflect.DeepEqual(before, s.allRows()) {
		s.t.Errorf("%s: %s has changed the database", caller, request)
	}
	return answer
}

// wantIDs checks which rows a list has.
func (s site) wantIDs(ids, caller, request string) {
	s.t.Helper()
	if got := idsIn(s.want(200, caller, request)); got != ids {
		s.t.Errorf("%s: %s: got the ids %s, want %s", caller, request, got, ids)
	}
}

// wantSame checks that two answers differ in nothing but their dates.
func (s site) wantSame(a, b demo.Answer) {
	s.t.Helper()
	a.Header.Del("Date")
	b.Header.Del("Date")
	if !reflect.DeepEqual(a, b) {
		s.t.Errorf("the answers differ:\n%v\n%v", a, b)
	}
}

// wantAudit checks all the records of the last request, each given as "outcome action id".
func (s site) wantAudit(want ...string) []demo.Record {
	s.t.Helper()
	records := s.audit.Take()
	var got []string
	for _, r := range records {
		got = append(got, r.Outcome+" "+r.Action+" "+r.ResourceID)
	}
	if !reflect.DeepEqual(got, want) {
		s.t.Fatalf("the audit log has %q, want %q", got, want)
	}
	return records
}

func (s site) unfiltered() *gorm.DB {
	return s.app.db.WithContext(gormfilter.Unfiltered(s.t.Context()))
}

func (s site) allRows() map[string][]map[string]any {
	s.t.Helper()
	tables := map[string][]map[string]any{}
	for _, table := range []string{"projects", "issues", "comments", "assignments", "memberships", "custom_roles", "tokens"} {
		var rows []map[string]any
		s.check(s.unfiltered().Table(table).Find(&rows).Error)
		tables[table] = rows
	}
	return tables
}

func (s site) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// idsIn reads a list from a route or from a tool.
func idsIn(answer demo.Answer) string {
	var rows []struct{ ID int64 }
	list := strings.TrimSuffix(strings.TrimPrefix(answer.Body, `{"result":`), "}")
	if err := json.Unmarshal([]byte(list), &rows); err != nil {
		return answer.Body
	}
	ids := []int64{}
	for _, row := range rows {
		ids = append(ids, row.ID)
	}
	return fmt.Sprint(ids)
}
