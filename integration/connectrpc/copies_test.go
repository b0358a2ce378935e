package connectrpc

import (
	"os"
	"strings"
	"testing"
)

// The adapters cannot share this file: core imports no protobuf, and neither may need the other.
func TestBothAdaptersHaveTheSameProtobufFile(t *testing.T) {
	ofGRPC := string(must(os.ReadFile("../../grpcguard/protobuf.go")))
	ofConnect := string(must(os.ReadFile("../../contrib/connectguard/protobuf.go")))
	if strings.Replace(ofGRPC, "package grpcguard", "package connectguard", 1) != ofConnect {
		t.Error("grpcguard/protobuf.go and contrib/connectguard/protobuf.go differ in more than their package; make each change in both")
	}
}
