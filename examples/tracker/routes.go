package main

import (
	"github.com/gin-gonic/gin"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/ginguard"
)

// router fails if Verify finds a route or a tool that is not safe to serve.
func (t *tracker) router() (*gin.Engine, error) {
	gin.SetMode(gin.ReleaseMode)
	app := gin.New()
	app.HandleMethodNotAllowed = true // an MCP client expects a 405 for GET
	g := ginguard.New(t.config)
	r := g.Track(app) // lets Verify see each route's guard

	inProject := guard.Nested(ResourceProject, guard.Param("project"))
	project := g.With(guard.ID(guard.Param("project")), guard.LoadWithID(t.projects.Load))
	issue := g.With(guard.ID(guard.Param("issue")), guard.LoadWithID(t.issues.Load), inProject)
	comment := g.With(guard.ID(guard.Param("comment")), guard.LoadWithID(t.comments.Load), inProject)
	projectInPath := guard.Parent(ResourceProject, guard.Param("project"), t.projects.Load)
	projectInBody := guard.Parent(ResourceProject, guard.Body("projectId"), t.projects.Load)
	issueInBody := guard.Parent(ResourceIssue, guard.Body("issueId"), t.issues.Load)

	r.GET("/projects", g.Require(ActionProjectRead, ResourceProject, guard.List()), handle(t.listProjects))
	r.GET("/issues", g.Require(ActionIssueRead, ResourceIssue, guard.List()), handleRequest(t.searchIssues))
	r.POST("/issues/close", g.Require(ActionIssueClose, ResourceIssue, guard.List()), handleRequest(t.closeIssues))

	p := r.Group("/projects/:project")
	p.POST("/archive", project.Require(ActionProjectArchive, ResourceProject), handle(t.archiveProject))
	p.POST("/issues", g.Require(ActionIssueCreate, ResourceIssue, guard.Create(t.draftIssue), projectInPath), handle(t.createIssue))
	p.POST("/comments", g.Require(ActionCommentCreate, ResourceComment, guard.Create(t.draftComment), issueInBody, inProject), handle(t.createComment))
	p.DELETE("/comments/:comment", comment.Require(ActionCommentDelete, ResourceComment), handle(t.deleteComment))
	p.PUT("/users/:user/roles/:role", project.Require(ActionRoleAssign, ResourceProject), handleRequest(t.giveRole))
	p.DELETE("/users/:user/roles/:role", project.Require(ActionRoleAssign, ResourceProject), handleRequest(t.takeRole))

	i := p.Group("/issues/:issue")
	i.GET("", issue.Require(ActionIssueRead, ResourceIssue), handle(t.getIssue))
	i.PATCH("", issue.Require(ActionIssueEdit, ResourceIssue, guard.Update(t.draftEdit)), handleRequest(t.editIssue))
	i.DELETE("", issue.Require(ActionIssueDelete, ResourceIssue), handle(t.deleteIssue))
	i.POST("/close", issue.Require(ActionIssueClose, ResourceIssue), handle(t.closeIssue))
	i.POST("/move", issue.Require(ActionIssueMove, ResourceIssue, guard.Update(t.draftMove), projectInBody), handle(t.moveIssue))
	i.GET("/comments", issue.Require(ActionIssueRead, ResourceIssue), handle(t.listComments))
	i.PUT("/users/:user/roles/:role", issue.Require(ActionRoleAssign, ResourceIssue), handleRequest(t.giveRole))
	i.DELETE("/users/:user/roles/:role", issue.Require(ActionRoleAssign, ResourceIssue), handleRequest(t.takeRole))

	o := r.Group("/org", g.Require(ActionOrgRead, ResourceOrg))
	o.GET("", g.Public(), handle(t.getOrg)) // the group's guard is enough
	o.POST("/keys", g.Require(ActionKeyCreate, ResourceOrg), handleRequest(t.createKey))
	o.PUT("/users/:user/roles/:role", g.Require(ActionRoleAssign, ResourceOrg), handleRequest(t.giveRole))
	o.DELETE("/users/:user/roles/:role", g.Require(ActionRoleAssign, ResourceOrg), handleRequest(t.takeRole))
	o.PUT("/teams/:team/members/:user", g.Require(ActionTeamManage, ResourceOrg), handleRequest(t.addToTeam))
	o.PUT("/roles/:role", g.Require(ActionRoleDefine, ResourceOrg), handleRequest(t.defineRole))

	tools, err := t.mcpHandler()
	if err != nil {
		return nil, err
	}
	r.POST("/mcp", g.Public(), gin.WrapH(tools)) // it has a guard of its own, for each tool

	return app, g.Verify(app)
}
