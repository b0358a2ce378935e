# The keys that the second release added to version 1.
$schema: ../../../../schemas/test.schema.json
version: 1
tenant: acme
groups:
  - {id: everyone, tenant: acme, roles: [{role: reporter, tenant: acme}]}
  - {id: web, tenant: acme, groups: [everyone], roles: [{role: maintainer, tenant: acme, resource: {type: project, id: 7}}]}
customRoles:
  - {tenant: acme, name: "custom:closer", base: maintainer, actions: ["issue:close"]}
subjects:
  ann: {groups: [web]}
  bo: {roles: [{role: reporter, tenant: acme, resource: {type: project, id: 7}}]}
  cy: {roles: [{role: "custom:closer", tenant: acme}]}
  read-token: {id: ann, groups: [web], delegation: {scopes: [read], tenant: acme}}
  globex-token: {id: ann, groups: [web], delegation: {scopes: [read], tenant: globex}}
  agent: {id: ann, groups: [web], delegation: {scopes: [write], resources: [{type: project, id: 7}], actor: agent}}
resources:
  ready: {type: issue, id: 1, attrs: {projectId: 7, authorId: bo, tasks: [{done: true}], reviews: [{approved: true}]}, tenant: acme}
  unready:
    type: issue
    tenant: acme
    attrs:
      projectId: 7
      shares: [{userId: cy}, {userId: bo}]
      tasks: [{done: true}, {done: false}]
      reviews: [{approved: true}, {approved: false}]
  blocking: {type: issue, tenant: acme, attrs: {projectId: 7, blocks: [{userId: cy}, {userId: ann}], tasks: []}}
  elsewhere: {type: issue, tenant: acme, attrs: {projectId: 8, authorId: bo, tasks: []}}
  remark: {type: comment, tenant: acme, attrs: {issueId: 1, issue: {projectId: 7}}}
  stray-remark: {type: comment, tenant: acme, attrs: {issueId: 2, issue: {projectId: 8}}}
tests:
  - name: groups, roles on resources, custom roles and delegations
    resources: [ready, unready, blocking, elsewhere]
    actions: ["issue:read", "issue:edit", "issue:close", "issue:merge"]
    allow:
      ann: {ready: ["issue:*"], unready: ["issue:read", "issue:edit"], elsewhere: ["issue:read"]}
      bo: {ready: ["issue:read", "issue:edit"], unready: ["issue:read", "issue:edit"], blocking: ["issue:read"]}
      cy: {ready: ["issue:close"], elsewhere: ["issue:close"]}
      read-token: {ready: ["issue:read"], unready: ["issue:read"], elsewhere: ["issue:read"]}
      agent: {ready: ["issue:read", "issue:edit", "issue:close"], unready: ["issue:read", "issue:edit"]}
  - name: a role on a project reaches its comments
    subjects: [bo]
    resources: [remark, stray-remark]
    actions: ["comment:read"]
    allow:
      bo: {remark: ["comment:read"]}
  - name: only maintainers see notes
    now: 2026-12-01T09:30:00Z
    related: {}
    funcs: {}
    subjects: [ann, bo]
    resources: [ready]
    actions: ["issue:read"]
    fields: [authorId, notes]
    allow:
      ann: {ready: ["issue:read"]}
      bo: {ready: {"issue:read": [authorId]}}
