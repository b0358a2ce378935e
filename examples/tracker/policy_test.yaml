# Run by `go test`, and by `usher test`. What a test does not list must be denied.
version: 1

groups:
  - {id: web-team, tenant: acme, roles: [{role: maintainer, tenant: acme, resource: {type: project, id: 1}}]}

customRoles:
  - {tenant: acme, name: "custom:triager", base: maintainer, actions: [issue:read, issue:close]}

subjects:
  olga: {roles: [{role: owner, tenant: acme}]}
  adam: {roles: [{role: admin, tenant: acme}]}
  mia: {roles: [{role: member, tenant: acme}], groups: [web-team]}
  rita: {roles: [{role: reporter, tenant: acme, resource: {type: project, id: 1}}]}
  carl: {roles: [{role: maintainer, tenant: acme, resource: {type: issue, id: 2}}]}
  tina: {roles: [{role: "custom:triager", tenant: acme}]}
  gus: {roles: [{role: owner, tenant: globex}]}
  read-key:
    id: olga
    roles: [{role: owner, tenant: acme}]
    delegation: {tenant: acme, scopes: [read]}
  web-key:
    id: olga
    roles: [{role: owner, tenant: acme}]
    delegation: {tenant: acme, scopes: [write], resources: [{type: project, id: 1}]}

resources:
  acme: {type: org, tenant: acme}
  web: {type: project, id: 1, tenant: acme, attrs: {}}
  by-rita: {type: issue, id: 1, tenant: acme, attrs: {projectId: 1, authorId: rita, project: {archived: false}}}
  by-mia: {type: issue, id: 2, tenant: acme, attrs: {projectId: 1, authorId: mia, title: Slow, locked: true, project: {archived: false}}}
  elsewhere: {type: issue, id: 3, tenant: acme, attrs: {projectId: 2, authorId: rita, project: {archived: false}}}
  archived: {type: issue, id: 4, tenant: acme, attrs: {projectId: 3, authorId: olga, project: {archived: true}}}
  remark: {type: comment, tenant: acme, attrs: {issueId: 1, authorId: rita, issue: {projectId: 1, locked: false, project: {archived: false}}}}
  on-locked: {type: comment, tenant: acme, attrs: {issueId: 2, authorId: mia, issue: {projectId: 1, locked: true, project: {archived: false}}}}
  on-archived: {type: comment, tenant: acme, attrs: {issueId: 4, authorId: mia, issue: {projectId: 3, locked: false, project: {archived: true}}}}

tests:
  - name: admins organise, owners archive, and no key does either
    resources: [acme, web]
    allow:
      olga: {acme: ["*"], web: ["*"]}
      adam: {acme: ["*"], web: [project:read, role:assign]}
      mia: {acme: [org:read, key:create], web: [project:read, role:assign]}
      rita: {web: [project:read]}
      read-key: {web: [project:read]}
      web-key: {web: [project:read]}

  - name: a role counts where it is held, and an archived project is only read
    resources: [by-rita, by-mia, elsewhere, archived]
    allow:
      olga: &everywhere {by-rita: ["*"], by-mia: ["*"], elsewhere: ["*"], archived: [issue:read, role:assign]}
      adam: *everywhere
      mia: {by-rita: ["*"], by-mia: ["*"]}
      rita: {by-rita: [issue:read, issue:create, issue:edit], by-mia: [issue:read]}
      carl: {by-mia: ["*"]}
      tina:
        by-rita: [issue:read, issue:close]
        by-mia: [issue:read, issue:close]
        elsewhere: [issue:read, issue:close]
        archived: [issue:read]
      read-key: {by-rita: [issue:read], by-mia: [issue:read], elsewhere: [issue:read], archived: [issue:read]}
      web-key: {by-rita: ["issue:*"], by-mia: ["issue:*"]}

  - name: an author writes the title, and only a maintainer locks
    subjects: [rita, mia]
    resources: [by-rita, by-mia]
    actions: [issue:create, issue:edit]
    fields: [title, locked]
    allow:
      rita: {by-rita: {issue:create: [title], issue:edit: [title]}}
      mia: {by-rita: ["*"], by-mia: ["*"]}

  - name: a comment lies in its issue and its project, and a locked issue takes no more
    subjects: [mia, rita, carl, tina, gus]
    resources: [remark, on-locked]
    allow:
      mia: {remark: ["*"], on-locked: [comment:read, comment:delete]}
      rita: {remark: ["*"], on-locked: [comment:read]}
      carl: {on-locked: [comment:read, comment:delete]}

  - name: an archived project takes no more comments
    subjects: [olga]
    resources: [on-archived]
    allow:
      olga: {on-archived: [comment:read, comment:delete]}
