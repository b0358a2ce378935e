version: 1
roles:
  reporter: {customizable: true}
  maintainer: {inherits: [reporter]}
  suspended: {}
parents:
  issue: {project: boardId, team: teamId}
  comment: {issue: issueId}
scopes:
  issues.read: ["issue:read", "comment:*"]
  issues.write: ["issue:*"]
conditions:
  mine: resource.authorId == subject.id and resource.locked != true
  shared: "any(share in resource.shares: share.level >= 2 and share.userId == subject.id)"
rules:
  - {id: read, effect: allow, anyone: true, actions: ["issue:read"], resources: [issue], when: subject.roles contains "reporter"}
  - {id: read-comments, effect: allow, roles: [reporter], actions: ["comment:read"], resources: [comment]}
  - {id: edit-own, effect: allow, roles: [reporter], actions: ["issue:edit"], resources: [issue], when: mine() or shared()}
  - {id: delete-own, effect: allow, roles: [reporter], actions: ["comment:delete"], resources: [comment], when: mine()}
  - {id: maintain, effect: allow, roles: [maintainer], actions: ["issue:edit", "issue:delete"], resources: [issue]}
  - {id: suspended, effect: deny, roles: [suspended], actions: ["*"]}
