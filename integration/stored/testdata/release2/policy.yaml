# The keys that the second release added to version 1, in the form for a single policy.
$schema: ../../../../schemas/policy.schema.json
version: 1
roles:
  reporter: {}
  maintainer: {inherits: [reporter], customizable: true}
parents:
  issue: {project: projectId}
  comment: {issue: issueId, project: issue.projectId}
scopes:
  read: ["issue:read", "comment:read"]
  write: "issue:*"
conditions:
  mine: resource.authorId == subject.id
  shared: "any(s in resource.shares: s.userId == subject.id)"
  involved: {any: [mine(), shared()]}
id: tracker
name: Tracker
description: Issues and their comments
algorithm: deny-overrides
otherwise: deny
lenient: true
targets: {resources: [issue, comment]}
rules:
  - {id: read, effect: allow, roles: [reporter], actions: ["*:read"], fields: ["*", "!notes"]}
  - {id: edit, effect: allow, roles: [reporter], actions: ["issue:edit"], when: involved()}
  - {id: maintain, effect: allow, roles: [maintainer], actions: ["issue:read", "issue:edit"]}
  - id: close
    effect: allow
    roles: [maintainer]
    actions: ["issue:close"]
    when: "all(task in resource.tasks: task.done == true)"
  - id: merge
    effect: allow
    roles: [maintainer]
    actions: ["issue:merge"]
    when: {name: approved, field: resource.reviews, operator: all_elements, as: review, where: review.approved == true}
  - id: blocked
    effect: deny
    actions: ["*"]
    when:
      field: resource.blocks
      operator: any_element
      as: block
      where: {name: names the subject, field: block.userId, operator: eq, ref: subject.id}
  - {id: no-agents, effect: deny, actions: ["issue:merge"], when: subject.actor == "agent"}
