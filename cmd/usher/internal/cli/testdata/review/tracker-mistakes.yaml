version: 1
roles:
  reporter: {}
  suspended: {customizable: true}
parents:
  project: {org: orgId}
  issue: {project: projectId}
  coment: {org: orgId}
scopes:
  issues.read: ["issues:read"]
conditions:
  mine: resource.authorId == subject.id
rules:
  - {id: read, effect: allow, roles: [reporter], actions: [read], resources: [issue, project], fields: ["*", "!cost"]}
  - {id: read-more, effect: allow, roles: [reporter], actions: [read], resources: [issue, project], fields: ["*", "!notes"]}
  - {id: support, effect: allow, roles: [reporter], actions: [export], resources: [issue], when: subject.actor is defined}
  - {id: close, effect: allow, actions: [close], resources: [issue], when: subject.roles contains "reporter"}
  - {id: suspended, effect: deny, roles: [suspended], actions: ["*"], resources: [issue]}
