// Package healthgw is what grpc-gateway generates for the standard health service,
// which stands in for an application's own.
package healthgw

//go:generate go run generate.go
