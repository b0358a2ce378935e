module github.com/usher-authz/usher/contrib/connectguard

go 1.26.0

require (
	connectrpc.com/connect v1.21.1
	github.com/usher-authz/usher/core v0.0.0-00010101000000-000000000000
	google.golang.org/genproto/googleapis/rpc v0.0.0-20240227224415-6ceb2ff114de
	google.golang.org/protobuf v1.36.11
)

replace github.com/usher-authz/usher/core => ../../core
