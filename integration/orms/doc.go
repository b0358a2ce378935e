// Package orms tests contrib/gormfilter, and the manual's recipes for sqlc, ent and bun,
// on real databases.
package orms
