version: 1
rules:
  - effect: allow
    roles: [manager]
    actions: ["invoice:approve"]
    when: resource.ownerId != subject.id and resource.amount <= 10000
