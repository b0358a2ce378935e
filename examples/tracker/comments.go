package main

import (
	"context"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

// listComments runs under the grant for an issue, so the action Read of the model picks the rows.
func (t *tracker) listComments(ctx context.Context, grant guard.Grant) (any, error) {
	issue, _ := t.issues.Row(grant.Resource)
	var page []Comment
	err := t.db.WithContext(ctx).Where("issue_id = ?", issue.ID).Order("id").Limit(pageSize).Find(&page).Error
	return page, err
}

type commentBody struct {
	IssueID int64  `json:"issueId"`
	Text    string `json:"text"`
}

func (t *tracker) draftComment(_ context.Context, draft *guard.Draft, body commentBody) (authz.Resource, error) {
	issue, ok := t.issues.Row(draft.Parents[ResourceIssue])
	if !ok {
		return authz.Resource{}, guard.ErrBadRequest
	}
	comment := Comment{Org: issue.Org, IssueID: issue.ID, Issue: &issue, AuthorID: draft.Subject.ID, Text: body.Text}
	return t.comments.Resource(comment), nil
}

func (t *tracker) createComment(ctx context.Context, grant guard.Grant) (any, error) {
	comment, _ := t.comments.Row(grant.Resource)
	comment.Issue = nil // loaded for the policy, and not for the caller
	err := t.db.WithContext(ctx).Create(&comment).Error
	return comment, err
}

func (t *tracker) deleteComment(ctx context.Context, grant guard.Grant) (any, error) {
	comment, _ := t.comments.Row(grant.Resource)
	return nil, t.db.WithContext(ctx).Delete(&comment).Error
}
