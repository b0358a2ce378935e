module github.com/usher-authz/usher/contrib/rpcadapter

go 1.24.0

require (
	github.com/usher-authz/usher/core v0.0.0-00010101000000-000000000000
	google.golang.org/genproto/googleapis/rpc v0.0.0-20240227224415-6ceb2ff114de
	google.golang.org/protobuf v1.33.0
)

replace github.com/usher-authz/usher/core => ../../core
