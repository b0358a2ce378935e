version: 1
customRoles:
  - {tenant: acme, name: "custom:triage", base: maintainer, actions: ["issue:read", "issue:edit"]}
  - {tenant: globex, name: "custom:other", base: maintainer, actions: ["issue:delete"]}
subjects:
  - {id: ann, roles: [{role: "custom:triage", tenant: acme}]}
