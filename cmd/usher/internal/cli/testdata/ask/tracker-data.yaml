version: 1
groups:
  - {id: web, roles: [{role: maintainer, tenant: acme, resource: {type: project, id: "7"}}]}
customRoles:
  - {tenant: acme, name: "custom:closer", base: maintainer, actions: ["issue:close"]}
subjects:
  - {id: ann, groups: [web]}
  - {id: bob, roles: [{role: "custom:closer", tenant: acme}]}
resources:
  - {type: issue, id: "1", tenant: acme, attrs: {projectId: 7, author: {name: Cy, email: cy@example.com}}}
