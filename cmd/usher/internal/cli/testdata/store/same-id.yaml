version: 1
subjects:
  - {id: "1", type: user, roles: [manager]}
  - {id: "1", type: service}
