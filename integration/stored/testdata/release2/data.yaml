# The keys that the second release added to version 1.
$schema: ../../../../schemas/data.schema.json
version: 1
groups:
  - {id: everyone, tenant: acme, roles: [{role: reporter, tenant: acme}]}
  - {id: web, tenant: acme, groups: [everyone], roles: [{role: maintainer, tenant: acme, resource: {type: project, id: "7"}}]}
customRoles:
  - {tenant: acme, name: "custom:closer", base: maintainer, actions: ["issue:close"]}
subjects:
  - {id: ann, groups: [web]}
  - {id: bo, roles: [{role: reporter, tenant: acme, resource: {type: project, id: "007"}}]}
  - {id: cy, roles: [{role: "custom:closer", tenant: acme}]}
resources:
  - {type: issue, id: "1", tenant: acme, attrs: {projectId: "7", tasks: []}}
  - {type: issue, id: "2", tenant: acme, attrs: {projectId: "007", tasks: []}}
  - {type: issue, id: "3", tenant: globex, attrs: {projectId: "7", tasks: []}}
