version: 1

# Each role can be held across an organisation, on a project or on an issue,
# by a person or through a team. The rules need not know which.
roles:
  member: {}
  reporter: {}
  maintainer: {inherits: [reporter], customizable: true}
  admin: {inherits: [member, maintainer]}
  owner: {inherits: [admin], customizable: true}

schema:
  resources:
    org:
      actions: [org:read, key:create, team:manage, role:define, role:assign]
      attrs: {}
    project:
      actions: [project:read, project:archive, role:assign]
      attrs: {}
    issue:
      actions: [issue:read, issue:create, issue:edit, issue:close, issue:move, issue:delete, role:assign]
      attrs: {projectId: integer, authorId: string, title: string, locked: bool, project.archived: bool}
    comment:
      actions: [comment:read, comment:create, comment:delete]
      attrs: {issueId: integer, authorId: string, issue.projectId: integer, issue.locked: bool, issue.project.archived: bool}

parents:
  issue: {project: projectId}
  comment: {issue: issueId, project: issue.projectId}

# No scope covers keys, teams or roles, so an API key cannot widen itself.
scopes:
  read: [project:read, issue:read, comment:read]
  write: [project:read, "issue:*", "comment:*"]

conditions:
  mine: resource.authorId == subject.id

id: tracker
rules:
  - id: members-belong
    effect: allow
    roles: [member]
    actions: [org:read, key:create]

  - id: reporters-take-part
    effect: allow
    roles: [reporter]
    actions: [project:read, issue:read, comment:read, comment:create]

  - id: reporters-write-their-own-issues
    effect: allow
    roles: [reporter]
    actions: [issue:create, issue:edit]
    when: mine()
    fields: [title]

  - id: reporters-delete-their-own-comments
    effect: allow
    roles: [reporter]
    actions: [comment:delete]
    when: mine()

  - id: maintainers-maintain
    effect: allow
    roles: [maintainer]
    actions: ["issue:*", comment:delete, role:assign]

  - id: admins-organise
    effect: allow
    roles: [admin]
    actions: [team:manage, role:define]

  - id: owners-archive
    effect: allow
    roles: [owner]
    actions: [project:archive]

  - id: archived
    effect: deny
    actions: [issue:create, issue:edit, issue:close, issue:move, issue:delete]
    when: resource.project.archived == true
    message: The project is archived.

  - id: locked
    effect: deny
    actions: [comment:create]
    when: resource.issue.locked == true or resource.issue.project.archived == true
    message: The issue is locked, or its project is archived.
