// Package delegation tests the recipes of docs/delegation.md, with real tokens and servers.
package delegation
