// Package sqlfilter holds the tests that run list filters on real databases:
// SQLite always, PostgreSQL and MariaDB under scripts/with-databases.
//
// They compare the SQL with Check, row by row, on random policies and on awkward values. For a longer
// run, and for the benchmarks:
//
//	scripts/with-databases go test ./integration/sqlfilter -run Random -policies 100000 -seed 3000
//	scripts/with-databases go test ./integration/sqlfilter -run '^$' -bench 'Page|Projects'
package sqlfilter
