version: 1
rules:
  - id: publish-own
    effect: allow
    roles: [editor, admin]
    actions: ["post:publish"]
    when: resource.author == subject.id
