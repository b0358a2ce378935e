package main

import (
	"context"

	"github.com/usher-authz/usher/core/guard"
)

func (t *tracker) listProjects(ctx context.Context, _ guard.Grant) (any, error) {
	var page []Project
	err := t.db.WithContext(ctx).Order("id").Limit(pageSize).Find(&page).Error
	return page, err
}

func (t *tracker) archiveProject(ctx context.Context, grant guard.Grant) (any, error) {
	project, _ := t.projects.Row(grant.Resource)
	return nil, t.db.WithContext(ctx).Model(&project).Update("archived", true).Error
}
