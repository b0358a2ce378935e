version: 1
groups:
  - {id: web, roles: [{role: maintainer, tenant: acme, resource: {type: project, id: 7}}]}
subjects:
  ann: {groups: [web]}
  anns-token: {id: ann, groups: [web], delegation: {scopes: ["issue:read"]}}
resources:
  ours: {type: issue, tenant: acme, attrs: {projectId: 7}}
  theirs: {type: issue, tenant: acme, attrs: {projectId: 8}}
tests:
  - name: a team works on its own project, and a token only reads
    actions: [issue:read, issue:close]
    allow:
      ann: {ours: [issue:read, issue:close]}
      anns-token: {ours: [issue:read]}
