type: google.api.Service
config_version: 3
http:
  rules:
    - selector: grpc.health.v1.Health.Check
      get: /v1/services/{service}
    - selector: grpc.health.v1.Health.Watch
      get: /v1/services/{service}/changes
