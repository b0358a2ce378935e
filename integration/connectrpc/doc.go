// Package connectrpc tests connectguard with the code that protoc-gen-connect-go writes, in
// both of its forms, with Connect's health service, and against grpcguard with a grpc-go client.
package connectrpc
