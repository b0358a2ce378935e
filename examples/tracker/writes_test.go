package main

import (
	"errors"
	"slices"
	"testing"

	"github.com/usher-authz/usher/core/guard"
)

func TestACreateIsJudgedByADenyThatReadsTheResource(t *testing.T) {
	withTracker(t, func(s site) {
		s.want(200, "olga", `POST /projects/2/issues {"title":"New"}`, `"id":6,"projectId":2,"authorId":"olga"`)
		s.want(403, "olga", `POST /projects/3/issues {"title":"New"}`, "The project is archived.")
		s.want(403, "adam", "POST /projects/2/archive")
		s.want(204, "olga", "POST /projects/2/archive")
		s.want(403, "olga", `POST /projects/2/issues {"title":"New"}`, "The project is archived.")

		s.want(200, "rita", `POST /projects/1/comments {"issueId":1,"text":"Hi"}`)
		s.want(200, "mia", `PATCH /projects/1/issues/1 {"locked":true}`)
		s.want(403, "rita", `POST /projects/1/comments {"issueId":1,"text":"Hi"}`, "The issue is locked")
		s.want(403, "olga", `POST /projects/3/comments {"issueId":4,"text":"Hi"}`, "its project is archived")
	})
}

func TestACreateStaysWhereTheCallerHasARole(t *testing.T) {
	withTracker(t, func(s site) {
		s.want(200, "rita", `POST /projects/1/issues {"title":"New"}`, `"authorId":"rita"`)
		s.want(403, "rita", `POST /projects/2/issues {"title":"New"}`)
		s.want(400, "rita", `POST /projects/1/issues {"title":"New","authorId":"olga"}`)
		s.want(404, "olga", `POST /projects/4/issues {"title":"New"}`)
	})
}

func TestAPatchCannotChangeTheOrganisation(t *testing.T) {
	withTracker(t, func(s site) {
		for _, body := range []string{`{"org":"globex"}`, `{"Org":"globex"}`, `{"projectId":4}`, `{"id":5}`} {
			s.want(400, "olga", "PATCH /projects/1/issues/1 "+body)
		}

		// Nor does a move reach it, even for someone who owns both.
		s.check(s.app.db.Create(&Assignment{UserID: new("olga"), Org: "globex", Role: RoleOwner, OnType: ResourceOrg}).Error)
		s.want(404, "olga", `POST /projects/1/issues/1/move {"projectId":4}`)
	})
}

func TestAForbiddenFieldIsNamedAndAuditedAsADenial(t *testing.T) {
	withTracker(t, func(s site) {
		s.want(403, "rita", `PATCH /projects/1/issues/1 {"title":"Mine","locked":true}`, `"fields":["locked"]`)
		record := s.wantAudit("deny issue:edit 1")[0]
		if record.Cause != "fields" || !slices.Equal(record.Fields, []string{"locked"}) {
			t.Errorf("the audit log has %+v", record)
		}
		s.want(403, "rita", `POST /projects/1/issues {"title":"Mine","locked":true}`, `"fields":["locked"]`)

		s.want(200, "rita", `PATCH /projects/1/issues/1 {"title":"Mine"}`)
		s.want(200, "mia", `PATCH /projects/1/issues/1 {"locked":true}`)
		s.want(200, "rita", "GET /projects/1/issues/1", `"title":"Mine","closed":false,"locked":true`)
	})
}

func TestABodyCannotPairMyProjectWithAnotherIssue(t *testing.T) {
	withTracker(t, func(s site) {
		s.want(200, "rita", `POST /projects/1/comments {"issueId":2,"text":"Hi"}`, `{"id":2,"issueId":2,"authorId":"rita","text":"Hi"}`)

		missing := s.want(404, "rita", `POST /projects/1/comments {"issueId":99,"text":"Hi"}`)
		s.wantSame(missing, s.want(404, "rita", `POST /projects/1/comments {"issueId":3,"text":"Hi"}`))
		s.wantSame(missing, s.want(404, "rita", `POST /projects/1/comments {"issueId":5,"text":"Hi"}`))
		s.want(403, "rita", `POST /projects/2/comments {"issueId":3,"text":"Hi"}`)
		s.want(400, "rita", `POST /projects/1/comments {"issueId":3,"projectId":1,"text":"Hi"}`)
		s.want(400, "rita", `POST /projects/1/comments {"text":"Hi"}`)
	})
}

func TestAMoveNeedsARoleInBothProjects(t *testing.T) {
	withTracker(t, func(s site) {
		const move = `POST /projects/1/issues/2/move {"projectId":2}`
		s.want(200, "carl", `PATCH /projects/1/issues/2 {"title":"Carl maintains this issue"}`)
		s.want(403, "carl", move)
		s.want(403, "mia", move)
		s.want(403, "mia", `POST /projects/2/issues/3/move {"projectId":1}`)
		s.want(403, "olga", `POST /projects/1/issues/2/move {"projectId":3}`, "The project is archived.")
		s.want(400, "olga", `POST /projects/1/issues/2/move {}`)

		s.want(204, "olga", "PUT /projects/2/users/carl/roles/maintainer")
		s.want(200, "carl", move)
		s.wantIDs("[1]", "carl", "GET /projects/2/issues/2/comments")
		s.want(403, "mia", "DELETE /projects/2/comments/1") // it has moved with its issue
	})
}

func TestASecondCheckRefusesAsAGuardDoes(t *testing.T) {
	withTracker(t, func(s site) {
		byGuard := s.want(403, "rita", "POST /projects/1/issues/1/close")
		s.wantSame(byGuard, s.want(403, "rita", `PATCH /projects/1/issues/1?close=true {"title":"Done"}`))
		s.wantAudit("allow issue:edit 1", "deny issue:close 1")

		s.want(200, "mia", `PATCH /projects/1/issues/1?close=true {"title":"Done"}`)
		s.want(200, "mia", "GET /projects/1/issues/1", `"title":"Done","closed":true`)
	})
}

func TestABatchRefusesAsAGuardDoes(t *testing.T) {
	withTracker(t, func(s site) {
		s.wantSame(s.want(403, "mia", "POST /projects/2/issues/3/close"), s.want(403, "mia", `POST /issues/close {"ids":["1","3"]}`))
		s.wantAudit("allow issue:close ", "allow issue:close 1", "deny issue:close 3")
		s.wantSame(s.want(403, "olga", "POST /projects/3/issues/4/close"), s.want(403, "olga", `POST /issues/close {"ids":["1","4"]}`))
		s.wantSame(s.want(404, "olga", "POST /projects/4/issues/5/close"), s.want(404, "olga", `POST /issues/close {"ids":["1","5"]}`))
		s.want(400, "mia", `POST /issues/close {"ids":[]}`)

		s.want(204, "mia", `POST /issues/close {"ids":["2","1","2"]}`)
		s.want(200, "mia", "GET /projects/1/issues/1", `"closed":true`)
		s.want(200, "mia", "GET /projects/1/issues/2", `"closed":true`)
		s.want(200, "olga", "GET /projects/2/issues/3", `"closed":false`)
	})
}

func TestAWriteDoesNotUndoOneThatCameAfterItsCheck(t *testing.T) {
	withTracker(t, func(s site) {
		judged, _ := s.app.issues.Row(must(s.app.issues.Load(t.Context(), guard.Ref{ID: "1"})))
		s.want(200, "olga", `POST /projects/1/issues/1/move {"projectId":2}`)
		if err := saveIssue(s.unfiltered(), judged); !errors.Is(err, errConflict) {
			t.Errorf("got the error %v", err)
		}
		s.want(200, "olga", "GET /projects/2/issues/1")
	})
}

func TestDeleting(t *testing.T) {
	withTracker(t, func(s site) {
		s.want(200, "rita", `POST /projects/1/comments {"issueId":2,"text":"Hi"}`)
		s.want(403, "rita", "DELETE /projects/1/comments/1")
		s.want(204, "rita", "DELETE /projects/1/comments/2")
		s.wantIDs("[1]", "rita", "GET /projects/1/issues/2/comments")

		s.want(403, "rita", "DELETE /projects/1/issues/1")
		s.want(204, "mia", "DELETE /projects/1/issues/2")
		s.wantIDs("[1]", "mia", "GET /issues")
		s.want(403, "carl", "GET /issues") // his only role went with the issue
		if comments := s.allRows()["comments"]; len(comments) > 0 {
			t.Errorf("these comments are left: %v", comments)
		}
	})
}
