// Package rpcadapter is for adapters: it is what grpcguard and connectguard share, and
// applications have no use for it. It holds the table of declared methods and the rules
// of its Verify, the reading of protobuf messages, the status of a refusal, and the state
// of a stream whose messages are checked.
//
// It is a module of its own so that core does not depend on protobuf, nor either adapter
// on the other's framework.
package rpcadapter
