package main

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func TestARoleCountsFromWhenItIsGivenUntilItIsTaken(t *testing.T) {
	withTracker(t, func(s site) {
		for _, place := range []string{"/org", "/projects/2", "/projects/2/issues/3"} {
			role := place + "/users/rita/roles/reporter"
			s.want(204, "adam", "PUT "+role)
			s.want(204, "adam", "PUT "+role)
			s.want(200, "rita", "GET /projects/2/issues/3")
			s.want(204, "adam", "DELETE "+role)
			s.wantIDs("[1 2]", "rita", "GET /issues") // her role on project 1 stays
		}
		s.want(400, "olga", "PUT /org/users/rita/roles/no-such-role")
		s.want(400, "olga", "PUT /org/users/rita/roles/custom:undefined")
		s.want(404, "olga", "PUT /org/users/nobody/roles/reporter")
	})
}

func TestNobodyHandsOutMoreThanTheyHold(t *testing.T) {
	withTracker(t, func(s site) {
		// adam passes the guard of each of these routes. The other requests show that.
		s.want(204, "adam", "PUT /org/users/rita/roles/admin")
		s.want(403, "adam", "PUT /org/users/adam/roles/owner")
		s.wantAudit("allow org:read ", "allow role:assign ", "deny role:assign ")
		s.want(403, "adam", "PUT /projects/1/users/adam/roles/owner")
		s.want(403, "adam", "DELETE /org/users/olga/roles/owner")

		s.want(204, "adam", "PUT /org/teams/1/members/carl")
		s.wantIDs("[1 2]", "carl", "GET /issues")
		s.want(403, "adam", "PUT /org/teams/2/members/adam")
		s.want(404, "adam", "PUT /org/teams/3/members/adam") // another organisation's

		const archivist = `{"base":"owner","actions":["project:archive"]}`
		s.want(204, "adam", `PUT /org/roles/custom:reader {"base":"owner","actions":["issue:read"]}`)
		s.want(403, "adam", "PUT /org/roles/custom:reader "+archivist)
		s.want(403, "adam", "PUT /org/roles/custom:archivist "+archivist)
		s.want(204, "olga", "PUT /org/roles/custom:archivist "+archivist)
		s.want(403, "adam", "PUT /org/users/adam/roles/custom:archivist")
		s.want(403, "adam", `PUT /org/roles/custom:archivist {"base":"owner","actions":["issue:read"]}`)

		s.want(204, "olga", "PUT /org/teams/2/members/adam")
		s.want(204, "adam", "POST /projects/1/archive")
	})
}

func TestAMaintainerHandsOutRolesOnlyInHerProject(t *testing.T) {
	withTracker(t, func(s site) {
		s.want(204, "mia", "PUT /projects/1/users/carl/roles/reporter")
		s.want(204, "mia", "PUT /projects/1/issues/1/users/carl/roles/maintainer")
		s.want(403, "mia", "PUT /projects/1/users/mia/roles/owner")
		s.want(403, "mia", "PUT /projects/2/users/mia/roles/reporter")
		s.want(404, "mia", "PUT /projects/1/issues/3/users/mia/roles/reporter")
		s.want(403, "mia", "PUT /org/users/mia/roles/reporter")
		s.want(403, "rita", "PUT /projects/1/users/tina/roles/reporter")
	})
}

func TestACustomRoleGivesWhatItLists(t *testing.T) {
	withTracker(t, func(s site) {
		s.want(200, "tina", "POST /projects/1/issues/1/close")
		s.want(403, "tina", `PATCH /projects/1/issues/1 {"title":"New"}`)
		s.wantIDs("[]", "tina", "GET /projects/1/issues/2/comments")

		s.want(422, "adam", `PUT /org/roles/custom:triager {"base":"maintainer","actions":["issue:edti"]}`, "issue:edit")
		s.want(204, "adam", `PUT /org/roles/custom:triager {"base":"maintainer","actions":["issue:edit"]}`)
		s.want(204, "tina", `PATCH /projects/1/issues/1 {"title":"New"}`)
		s.want(200, "olga", "GET /projects/1/issues/1", `"title":"New"`)
		s.want(403, "tina", "POST /projects/1/issues/1/close")
	})
}

func TestAWriteDoesNotShowWhatTheCallerMayNotRead(t *testing.T) {
	withTracker(t, func(s site) {
		s.want(204, "adam", `PUT /org/roles/custom:triager {"base":"maintainer","actions":["issue:edit","issue:close","issue:move"]}`)
		s.want(403, "tina", "GET /projects/2/issues/3")
		s.want(204, "tina", "PATCH /projects/2/issues/3 {}")
		s.want(204, "tina", "POST /projects/2/issues/3/close")
		s.want(204, "tina", `POST /projects/2/issues/3/move {"projectId":1}`)
		s.want(200, "tina", `MCP close_issue {"id":3}`, `{"result":null}`)
	})
}

func TestAnOrganisationHasALimitOfCustomRoles(t *testing.T) {
	withTracker(t, func(s site) {
		var rows []CustomRole // with custom:triager, one short of the limit
		for i := range maxCustomRoles - 2 {
			rows = append(rows, CustomRole{Org: "acme", Name: fmt.Sprint("custom:r", i), Base: RoleOwner, Actions: []string{ActionIssueRead}})
		}
		s.check(s.app.db.Create(rows).Error)

		const reader = ` {"base":"owner","actions":["issue:read"]}`
		s.want(204, "olga", "PUT /org/roles/custom:last"+reader)
		s.want(422, "olga", "PUT /org/roles/custom:more"+reader, "too many")
		s.want(204, "olga", "PUT /org/roles/custom:last"+reader)

		s.client.Org = "globex"
		s.want(204, "gus", "PUT /org/roles/custom:triager"+reader)
		s.client.Org = "acme"
		s.want(200, "tina", "POST /projects/1/issues/1/close") // acme's role of that name is as it was
	})
}

func TestAMistakeInABodyMakesNoKey(t *testing.T) {
	withTracker(t, func(s site) {
		s.want(400, "olga", `POST /org/keys {"scopes":["read"],"project":1}`, "unknown field")
		s.want(400, "olga", `POST /org/keys {"scopes":["read"],"projectId":"1"}`, "projectId")
		s.want(422, "olga", `POST /org/keys {"projectId":1}`, "scopes")
	})
}

func TestAReadOnlyKey(t *testing.T) {
	withTracker(t, func(s site) {
		s.wantIDs("[1 2 3 4]", "read-key", "GET /issues")
		answer := s.want(403, "read-key", "POST /projects/1/issues/1/close")
		if got := answer.Header.Get("WWW-Authenticate"); got != `Bearer error="insufficient_scope", scope="write"` {
			t.Errorf("the challenge is %s", got)
		}
		s.want(403, "read-key", `POST /issues/close {"ids":["1"]}`)
		s.want(403, "read-key", `POST /projects/1/issues {"title":"New"}`)

		s.want(200, "read-key", "MCP tools/list", "[get_issue search_issues]")
		s.wantIDs("[1 2 3 4]", "read-key", "MCP search_issues {}")
		s.want(200, "read-key", `MCP get_issue {"id":3}`, "Late pay")
		s.want(403, "read-key", `MCP close_issue {"id":1}`)
		s.want(403, "read-key", `MCP add_comment {"issueId":1,"text":"Hi"}`)
	})
}

func TestAKeyForOneProject(t *testing.T) {
	withTracker(t, func(s site) {
		s.wantIDs("[1 2]", "web-key", "GET /issues")
		s.want(200, "web-key", `POST /projects/1/issues {"title":"New"}`)
		s.want(403, "web-key", `POST /projects/2/issues {"title":"New"}`)
		s.want(403, "web-key", "GET /projects/2/issues/3")
		s.want(403, "web-key", `POST /projects/1/issues/1/move {"projectId":2}`)
		s.want(403, "web-key", `POST /issues/close {"ids":["1","3"]}`)

		s.wantIDs("[2 6]", "web-key", `MCP search_issues {"text":"olga"}`)
		s.want(200, "web-key", `MCP close_issue {"id":1}`, `"closed":true`)
		s.want(200, "web-key", `MCP add_comment {"issueId":1,"text":"Hi"}`, `"authorId":"olga"`)
		s.want(403, "web-key", `MCP get_issue {"id":3}`)
		s.want(403, "web-key", `MCP close_issue {"id":3}`)
		s.want(403, "web-key", `MCP add_comment {"issueId":3,"text":"Hi"}`)
	})
}

func TestAKeyNeverHasMoreThanItsOwner(t *testing.T) {
	withTracker(t, func(s site) {
		s.want(403, "web-key", `POST /org/keys {"scopes":["write"]}`)
		s.want(403, "web-key", "PUT /projects/1/users/carl/roles/reporter")

		s.check(s.client.Keep("ritas-key", s.want(200, "rita", `POST /org/keys {"scopes":["write","*"]}`)))
		s.wantIDs("[1 2]", "ritas-key", "GET /issues")
		s.want(403, "ritas-key", "POST /projects/1/issues/1/close")
		s.want(204, "olga", "DELETE /projects/1/users/rita/roles/reporter")
		s.want(403, "ritas-key", "GET /issues")

		s.check(s.app.db.Create(&Assignment{UserID: new("olga"), Org: "globex", Role: RoleOwner, OnType: ResourceOrg}).Error)
		s.client.Org = "globex"
		s.wantIDs("[5]", "olga", "GET /issues")
		s.want(403, "read-key", "GET /issues")
	})
}

func TestMCPNeedsCredentialsAndOffersNoStream(t *testing.T) {
	withTracker(t, func(s site) {
		s.want(401, "nobody", `POST /mcp {"jsonrpc":"2.0","id":1,"method":"tools/list"}`)
		s.want(405, "read-key", "GET /mcp")
	})
}

func TestAKeyIsStoredHashedAndExpires(t *testing.T) {
	withTracker(t, func(s site) {
		secret := s.client.Tokens["read-key"]
		if stored := fmt.Sprintf("%s", s.allRows()); strings.Contains(stored, strings.TrimPrefix(secret, "trk_")) {
			t.Error("the database holds the key")
		}
		s.check(s.app.db.Model(&Token{}).Where("hash = ?", hashOf(secret)).Update("expires", time.Now().UTC().Add(-time.Hour)).Error)
		s.want(401, "read-key", "GET /issues")
		s.want(200, "web-key", "GET /issues")
	})
}
