version: 1
subjects:
  - {id: olga, roles: [{role: owner, tenant: acme}, {role: owner, tenant: globex}]}
  - {id: vic, roles: [{role: viewer, tenant: acme}]}
  - {id: sam, roles: [{role: support, tenant: acme}]}
