version: "2"
sql:
  - engine: postgresql
    schema: ../schema.sql
    queries: query.sql
    gen:
      go:
        package: sqlcdb
        out: .
        sql_package: pgx/v5
        omit_unused_structs: true
