version: 1
parents:
  issue: {project: projectId}
rules:
  - {effect: allow, roles: [maintainer], actions: ["issue:*"]}
  - {effect: allow, roles: [hr], actions: [employee:read]}
  - {effect: allow, roles: [colleague], actions: [employee:read], fields: [name]}
