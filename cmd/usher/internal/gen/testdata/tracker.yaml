version: 1
parents:
  issue: {project: board.projectId}
conditions:
  shared: "any(s in resource.shares: s.userId == subject.id and all(t in s.tags: t != 'old'))"
rules:
  - {effect: allow, roles: [reporter], actions: [edit], resources: [issue], when: shared()}
