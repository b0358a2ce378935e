version: 1
roles:
  reporter: {}
  maintainer: {inherits: [reporter], customizable: true}
parents:
  issue: {project: projectId}
scopes:
  issues.read: ["issue:read"]
  issues.write: ["issue:*"]
rules:
  - {id: read, effect: allow, roles: [reporter], actions: ["issue:read"], fields: ["*", "!author.email"]}
  - {id: close, effect: allow, roles: [maintainer], actions: ["issue:close", "issue:delete"]}
  - {id: in-person, effect: deny, actions: ["issue:delete"], when: subject.actor is defined}
