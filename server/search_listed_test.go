package server_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/policyfile"
	"github.com/usher-authz/usher/server"
)

// listed is a directory.Lister that leaves out all that a listing lets it.
type listed struct {
	directory.Directory
	subjects []authz.Subject // by id
	narrowed atomic.Bool     // whether the last listing was for holders only
	failFrom string
}

func (d *listed) ListSubjects(_ context.Context, l directory.ListQuery) (page []authz.Subject, err error) {
	if d.failFrom != "" && l.After >= d.failFrom {
		return nil, errors.New("the database is down")
	}
	d.narrowed.Store(l.HoldersOnly)
	for _, subject := range d.subjects {
		if subject.ID > l.After && len(page) < l.Limit && (!l.HoldersOnly || holdsARole(subject, l)) {
			page = append(page, subject)
		}
	}
	return page, nil
}

func holdsARole(subject authz.Subject, l directory.ListQuery) bool {
	counts := func(tenant string) bool { return tenant == "" || tenant == l.Tenant }
	for role := range subject.ResourceRoles.All() {
		if counts(role.Tenant) && slices.Contains(l.Resources, role.Resource) {
			return true
		}
	}
	return slices.ContainsFunc(subject.Roles, func(role authz.Role) bool { return counts(role.Tenant) })
}

func listingServer(t *testing.T, dir directory.Directory) client {
	t.Helper()
	set := must(policyfile.Parse("policy.yaml", []byte(`
version: 1
roles: {editor: {}}
parents:
  doc: {folder: place.folderIds}
  org.page: {org: tenant}
rules:
  - {effect: allow, roles: [editor], actions: [edit, read]}
  - {effect: allow, actions: [read], when: resource.owner == subject.id}`)))
	return serve(t, server.Config{Engine: engineOf(set), Directory: dir})
}

// everyResult follows the tokens of a subject search, and also counts its pages.
func (c client) everyResult(t *testing.T, question string, limit int) (ids []string, pages int) {
	t.Helper()
	for token := ""; pages == 0 || token != ""; pages++ {
		paging := fmt.Sprintf(`"page":{"limit":%d,"token":%q}`, limit, token)
		page := decode[searchPage](t, c.post(t, searchSubject, object(`"subject":{"type":"user"}`, question, paging)))
		ids, token = append(ids, page.keys()...), page.Page.NextToken
	}
	return ids, pages
}

func TestSearchingAListerFindsWhatSearchingAFileDoes(t *testing.T) {
	editorOf := func(id, resourceType, resourceID string) authz.Subject {
		role := authz.ResourceRole{Name: "editor", Tenant: "acme", Resource: authz.ResourceRef{Type: resourceType, ID: resourceID}}
		return authz.Subject{ID: id, ResourceRoles: must(authz.NewResourceRoles(role))}
	}
	dir := &listed{subjects: []authz.Subject{
		{ID: "a", Roles: []authz.Role{{Name: "editor", Tenant: "acme"}}},
		{ID: "b", Roles: []authz.Role{{Name: "editor", Tenant: "globex"}}},
		{ID: "c", Type: "service", Roles: []authz.Role{{Name: "editor"}}},
		{ID: "d", Roles: []authz.Role{{Name: "editor"}}},
		editorOf("e", "doc", "1"), editorOf("f", "folder", "70"), editorOf("g", "folder", "x"), editorOf("h", "org", "acme"),
		{ID: "owner"},
	}}
	fromLister, fromFile := listingServer(t, dir), listingServer(t, must(directory.NewFile(dir.subjects, nil)))
	for _, tc := range []struct {
		action, resourceType, properties string
		narrowed                         bool
		want                             []string
	}{
		{"edit", "doc", `"tenant":"acme","place":{"folderIds":70}`, true, []string{"a", "d", "e", "f"}},
		{"edit", "doc", `"tenant":"acme","place":{"folderIds":[70,"x"]}`, true, []string{"a", "d", "e", "f", "g"}},
		{"edit", "doc", `"tenant":"acme","place":{"folderIds":null}`, true, []string{"a", "d", "e"}},
		{"edit", "doc", `"tenant":"globex","place":{"folderIds":70}`, true, []string{"b", "d"}},
		{"edit", "doc", `"place":{"folderIds":70}`, true, []string{"d"}},
		{"edit", "doc", `"tenant":"acme","place":{"folderIds":7e1}`, false, []string{"a", "d", "e", "f"}},
		{"edit", "doc", `"tenant":"acme"`, false, []string{"a", "d", "e"}},
		{"edit", "org.page", `"tenant":"acme"`, false, []string{"a", "d", "h"}},
		{"read", "doc", `"tenant":"acme","owner":"owner","place":{"folderIds":[]}`, false, []string{"a", "d", "e", "owner"}},
	} {
		t.Run(tc.properties, func(t *testing.T) {
			question := actionNamed(tc.action) + fmt.Sprintf(`,"resource":{"type":%q,"id":"1","properties":{%s}}`, tc.resourceType, tc.properties)
			for _, c := range []client{fromFile, fromLister} {
				got, _ := c.everyResult(t, question, 2)
				same(t, got, tc.want)
			}
			same(t, dir.narrowed.Load(), tc.narrowed)
		})
	}

	want := endpointsAt(fromLister.URL)
	delete(want, "search_resource_endpoint")
	same(t, decode[map[string]string](t, fromLister.get(t, discovery)), want)
}

func TestSearchingALargeLister(t *testing.T) {
	var subjects []authz.Subject
	for i := range 10_001 {
		subjects = append(subjects, authz.Subject{ID: fmt.Sprintf("s%05d", i)})
	}
	question := actionNamed("read") + `,"resource":{"type":"note","id":"1","properties":{"owner":"s10000"}}`
	ids, pages := listingServer(t, &listed{subjects: subjects}).everyResult(t, question, 10)
	same(t, ids, []string{"s10000"})
	same(t, pages, 2)

	failing := listingServer(t, &listed{subjects: subjects, failFrom: "s00400"})
	failing.post(t, searchSubject, object(`"subject":{"type":"user"}`, question)).refuses(t, http.StatusServiceUnavailable, "could not be looked up")
}
