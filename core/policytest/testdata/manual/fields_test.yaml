version: 1
subjects:
  hana: {roles: [hr]}
  vera: {roles: [colleague]}
resources:
  bob: {type: employee, attrs: {name: Bob, salary: 100}}
tests:
  - name: only HR sees salaries
    actions: [employee:read]
    fields: [name, salary]
    allow:
      hana: {bob: [employee:read]}
      vera: {bob: {employee:read: [name]}}
