// Package entdb is a client that ent generated from the package schema.
package entdb

//go:generate sh generate.sh
