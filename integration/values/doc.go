// Package values holds conditions to the types that Go services really put in
// attributes: those of database/sql, pgx, GORM, bun, ent, protobuf and others.
package values
