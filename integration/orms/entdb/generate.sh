#!/bin/sh
# Runs ent's generator in a scratch module, which keeps its dependencies out of go.mod.
set -eu
here=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export GOWORK=off GOFLAGS=-mod=mod

mkdir "$scratch/entdb"
cp -R entc.go schema "$scratch/entdb"
cd "$scratch"
go mod init github.com/usher-authz/usher/integration/orms
go get entgo.io/ent@v0.14.6
cd entdb
go run entc.go
rm -rf entc.go schema enttest hook runtime # the last three are helpers that no test uses
cp -R . "$here"
