// Package rpcstack is what grpcguard and connectguard share; applications have no use for
// it. It holds the table of declared methods and the rules of its Verify, the reading of
// messages, the status of a refusal, and the state of a stream whose messages are checked.
//
// It imports neither a framework nor protobuf. An adapter describes the first in a [Stack],
// and the second in a [Protobuf].
package rpcstack
