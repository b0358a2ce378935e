//go:build ignore

// This program generates the client. generate.sh runs it.
package main

import (
	"log"

	"entgo.io/ent/entc"
	"entgo.io/ent/entc/gen"
)

func main() {
	sql, err := gen.NewStorage("sql")
	if err != nil {
		log.Fatal(err)
	}
	sql.SchemaMode &^= gen.Migrate // the tests make their own table, and so need no Atlas
	if err := entc.Generate("./schema", &gen.Config{Storage: sql}); err != nil {
		log.Fatal(err)
	}
}
