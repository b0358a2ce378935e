version: 1
roles:
  reporter: {}
  maintainer: {inherits: [reporter], customizable: true}
  suspended: {}
parents:
  issue: {project: projectId}
  comment: {issue: issueId, project: issue.projectId}
scopes:
  issues.read: ["issue:read", "comment:read"]
  issues.write: ["issue:*"]
conditions:
  mine: resource.authorId == subject.id
  shared: "any(s in resource.shares: s.userId == subject.id and s.level >= 2)"
rules:
  - {id: read, effect: allow, roles: [reporter], actions: ["issue:read"], resources: [issue]}
  - {id: read-comments, effect: allow, roles: [reporter], actions: ["comment:read"], resources: [comment]}
  - {id: edit-own, effect: allow, roles: [reporter], actions: ["issue:edit"], resources: [issue], when: mine() or shared()}
  - {id: delete-own, effect: allow, roles: [reporter], actions: ["comment:delete"], resources: [comment], when: mine()}
  - {id: maintain, effect: allow, roles: [maintainer], actions: ["issue:edit", "issue:delete"], resources: [issue], tags: [admin-ui]}
  - {id: suspended, effect: deny, roles: [suspended], actions: ["*"]}
