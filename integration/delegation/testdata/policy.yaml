version: 1
roles:
  viewer: {}
  owner: {inherits: [viewer]}
  support: {}
parents:
  issue: {project: projectId}
scopes:
  issues.read: ["issue:read"]
  issues.write: ["issue:*"]
  support: ["user:impersonate"]
policies:
  - id: tracker
    rules:
      - {effect: allow, roles: [viewer], actions: ["issue:read"]}
      - {effect: allow, roles: [owner], actions: ["issue:close", "issue:delete", "key:create"]}
      - {effect: allow, roles: [owner], actions: ["issue:approve"], when: resource.author != subject.id}
      - {effect: allow, roles: [support], actions: ["user:impersonate"]}
      - id: in-person
        effect: deny
        actions: ["issue:delete", "key:create", "user:impersonate"]
        when: subject.actor is defined
        message: Only the user may do this
      - id: second-factor
        effect: deny
        actions: ["issue:approve"]
        when: not (signIn.acr == "mfa" and signIn.time within 5m)
