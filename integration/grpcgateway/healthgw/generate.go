//go:build ignore

// This program plays the part of protoc: it hands the health service's descriptor to
// grpc-gateway's generator, and writes the result.
package main

import (
	"bytes"
	"log"
	"os"
	"os/exec"
	"strings"

	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/pluginpb"
)

const generator = "github.com/grpc-ecosystem/grpc-gateway/v2/protoc-gen-grpc-gateway@v2.31.0"

func main() {
	file := protodesc.ToFileDescriptorProto(grpc_health_v1.File_grpc_health_v1_health_proto)
	request, err := proto.Marshal(&pluginpb.CodeGeneratorRequest{
		FileToGenerate: []string{file.GetName()},
		ProtoFile:      []*descriptorpb.FileDescriptorProto{file},
		Parameter:      proto.String("standalone=true,omit_package_doc=true,grpc_api_configuration=routes.yaml"),
	})
	check(err)

	command := exec.Command("go", "run", generator)
	command.Stdin = bytes.NewReader(request)
	command.Stderr = os.Stderr
	output, err := command.Output()
	check(err)
	var response pluginpb.CodeGeneratorResponse
	check(proto.Unmarshal(output, &response))
	if response.Error != nil {
		log.Fatal(response.GetError())
	}

	code := strings.Replace(response.GetFile()[0].GetContent(), "package grpc_health_v1", "package healthgw", 1)
	check(os.WriteFile("health.pb.gw.go", []byte(code), 0o644))
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
