// Quickstart is the program of docs/connect.md, with the README's policy.yaml and auth.go.
// That page has the command that generates code from billing.proto.
package main
