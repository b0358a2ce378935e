version: 1
id: tracker
roles:
  member: {}
  maintainer: {}
  admin: {customizable: true}
parents:
  issue: {project: projectId}
rules:
  - {id: read, effect: allow, roles: [member], actions: ["issue:read"]}
  - {id: close, effect: allow, roles: [maintainer], actions: ["issue:close"]}
  - {id: administer, effect: allow, roles: [admin], actions: ["invoice:read", "invoice:pay", "report:read"]}
