// Package grpcgateway tests how to put grpc-gateway in front of a guarded gRPC server.
package grpcgateway
