package: api
output: api.gen.go
generate:
  models: true
  std-http-server: true
  strict-server: true
