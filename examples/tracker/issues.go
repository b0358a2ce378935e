package main

import (
	"context"
	"net/http"
	"slices"

	"github.com/gin-gonic/gin"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

// issueView is an issue with what the caller may do to it, for a front end's buttons.
type issueView struct {
	Issue
	Can []string `json:"can"`
}

func (t *tracker) view(ctx context.Context, grant guard.Grant, resource authz.Resource) issueView {
	can := grant.Permitted(ctx, resource, ActionIssueEdit, ActionIssueClose, ActionIssueMove, ActionIssueDelete)
	issue, _ := t.issues.Row(resource)
	issue.Project = nil // loaded for the policy, and not for the caller
	return issueView{Issue: issue, Can: can}
}

func (t *tracker) searchIssues(ctx context.Context, grant guard.Grant, c *gin.Context) (any, error) {
	return t.findIssues(ctx, grant, c.Query("q"))
}

// findIssues says nothing of access: the grant's filter goes around all its conditions.
func (t *tracker) findIssues(ctx context.Context, grant guard.Grant, text string) ([]issueView, error) {
	var page []Issue
	query := t.db.WithContext(ctx).Where("instr(title, ?) > 0", text).Or("author_id = ?", text)
	if err := query.Order("id").Limit(pageSize).Find(&page).Error; err != nil {
		return nil, err
	}
	resources, err := t.issues.Resources(ctx, page)
	if err != nil {
		return nil, err
	}
	views := []issueView{}
	for _, resource := range resources {
		views = append(views, t.view(ctx, grant, resource))
	}
	return views, nil
}

// getIssue needs no query: the guard has loaded the issue.
func (t *tracker) getIssue(ctx context.Context, grant guard.Grant) (any, error) {
	return t.view(ctx, grant, grant.Resource), nil
}

// issueBody is all that a client may write. The policy says who may write which of it.
type issueBody struct {
	Title  *string `json:"title"`
	Locked *bool   `json:"locked"`
}

func (b issueBody) applyTo(issue *Issue) {
	if b.Title != nil {
		issue.Title = *b.Title
	}
	if b.Locked != nil {
		issue.Locked = *b.Locked
	}
}

// draftIssue returns what would be stored. The guard judges that, and createIssue stores it.
func (t *tracker) draftIssue(_ context.Context, draft *guard.Draft, body issueBody) (authz.Resource, error) {
	project, _ := t.projects.Row(draft.Parents[ResourceProject])
	issue := Issue{Org: project.Org, ProjectID: project.ID, Project: &project, AuthorID: draft.Subject.ID}
	body.applyTo(&issue)
	return t.issues.Resource(issue), nil
}

func (t *tracker) createIssue(ctx context.Context, grant guard.Grant) (any, error) {
	issue, _ := t.issues.Row(grant.Resource)
	if err := t.db.WithContext(ctx).Omit(clause.Associations).Create(&issue).Error; err != nil {
		return nil, err
	}
	return t.view(ctx, grant, t.issues.Resource(issue)), nil
}

func (t *tracker) draftEdit(_ context.Context, draft *guard.Draft, body issueBody) (authz.Resource, error) {
	return t.issues.Edit(draft.Old, body.applyTo)
}

// editIssue also closes the issue for ?close=true, which takes a second check.
func (t *tracker) editIssue(ctx context.Context, grant guard.Grant, c *gin.Context) (any, error) {
	issue, _ := t.issues.Row(grant.Resource)
	if c.Query("close") == "true" {
		if err := grant.Check(ctx, ActionIssueClose, grant.Resource); err != nil {
			return nil, err
		}
		issue.Closed = true
	}
	return t.saveAndView(ctx, grant, issue)
}

type moveBody struct {
	ProjectID int64 `json:"projectId"`
}

// draftMove takes the project that the guard has loaded, and not the client's word.
func (t *tracker) draftMove(_ context.Context, draft *guard.Draft, _ moveBody) (authz.Resource, error) {
	project, ok := t.projects.Row(draft.Parents[ResourceProject])
	if !ok {
		return authz.Resource{}, guard.ErrBadRequest
	}
	return t.issues.Edit(draft.Old, func(issue *Issue) {
		issue.ProjectID = project.ID
		issue.Project = &project
	})
}

func (t *tracker) moveIssue(ctx context.Context, grant guard.Grant) (any, error) {
	issue, _ := t.issues.Row(grant.Resource)
	return t.saveAndView(ctx, grant, issue)
}

func (t *tracker) closeIssue(ctx context.Context, grant guard.Grant) (any, error) {
	issue, _ := t.issues.Row(grant.Resource)
	issue.Closed = true
	return t.saveAndView(ctx, grant, issue)
}

// closeIssues closes all of a batch, or none of it.
func (t *tracker) closeIssues(ctx context.Context, grant guard.Grant, c *gin.Context) (any, error) {
	var body struct {
		IDs []string `json:"ids"`
	}
	if err := bind(c, &body); err != nil {
		return nil, err
	}
	ids := slices.Compact(slices.Sorted(slices.Values(body.IDs)))
	checked, err := grant.CheckIDs(ctx, ActionIssueClose, ResourceIssue, ids, guard.LoadWithID(t.issues.Load))
	if err != nil {
		return nil, err
	}
	return nil, t.db.WithContext(ctx).Transaction(func(tx *gorm.DB) error {
		for _, resource := range checked {
			issue, _ := t.issues.Row(resource)
			issue.Closed = true
			if err := saveIssue(tx, issue); err != nil {
				return err
			}
		}
		return nil
	})
}

// deleteIssue deletes the roles on the issue too. The database deletes its comments.
func (t *tracker) deleteIssue(ctx context.Context, grant guard.Grant) (any, error) {
	issue, _ := t.issues.Row(grant.Resource)
	return nil, t.db.WithContext(ctx).Transaction(func(tx *gorm.DB) error {
		if err := tx.Delete(&issue).Error; err != nil {
			return err
		}
		return tx.Delete(&Assignment{}, "on_type = ? AND on_id = ?", ResourceIssue, grant.Resource.ID).Error
	})
}

// saveAndView shows nothing to a caller who may write the issue but not read it, as a custom
// role can allow.
func (t *tracker) saveAndView(ctx context.Context, grant guard.Grant, issue Issue) (any, error) {
	if err := saveIssue(t.db.WithContext(ctx), issue); err != nil {
		return nil, err
	}
	saved := t.issues.Resource(issue)
	if len(grant.Permitted(ctx, saved, ActionIssueRead)) == 0 {
		return nil, nil
	}
	return t.view(ctx, grant, saved), nil
}

var errConflict = clientError{http.StatusConflict, "The issue has changed meanwhile. Try again."}

// saveIssue stores an issue, unless its row has changed since the guard judged it.
func saveIssue(db *gorm.DB, issue Issue) error {
	judged := issue.Version
	issue.Version++
	result := db.Where("version = ?", judged).Select("*").Omit(clause.Associations).Updates(&issue)
	if result.Error == nil && result.RowsAffected == 0 {
		return errConflict
	}
	return result.Error
}
