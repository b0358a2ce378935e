// Package sqlfilter turns a list filter into a WHERE clause with bound
// arguments, for PostgreSQL, MySQL or MariaDB, and SQLite:
//
//	invoices := sqlfilter.Table{Dialect: sqlfilter.Postgres, Columns: sqlfilter.Columns{
//		"tenant":  {Name: "tenant", Kind: sqlfilter.Text},
//		"ownerId": {Name: "owner_id", Kind: sqlfilter.Text},
//	}}
//	where, args, err := invoices.Where(filter) // tenant = $1 AND owner_id = $2
//
// The clause selects the rows that [authz.Engine.Check] would allow one by one,
// whatever the database makes of NULL, letter case and mixed types. What SQL
// cannot express is an error, never a wider result.
//
// NULL is a condition's null, so resource.state != "paid" lists rows with no state. Strings
// compare byte by byte. The id and the tenant are read as text, whatever their columns hold,
// so "007" does not match the integer 7. docs/filters.md says how to give Check the same values.
//
// # Rows that are left out
//
// In these cases a row is not listed, though Check may allow it:
//
//   - A decimal column, MariaDB's JSON, or a UUID kept as 16 bytes is compared with a string.
//   - A text column holds a UUID in mixed case, and is searched for a value of a UUID type.
//   - On PostgreSQL and MySQL, an exact column is compared with a double column, and both
//     values are 2^53 or more in size.
//   - On PostgreSQL, a padded char(n) value is compared with ==.
//   - On MySQL, a date has a month or a day of 0.
//   - A whole JSON document is a single string, number or boolean, or has a number beyond the
//     range of its type. On SQLite that includes integers of 2^63 or more.
//   - On SQLite, a JSON document contains \u0000.
//   - An id is compared with a JSON number that is written with a point, such as 5.0.
//   - "not contains" looks for an id in a list that has a fraction, or looks in a related
//     column that mixes kinds.
//
// # Many ids
//
// Resource roles and a delegation's resources become one IN for each column, so a subject with
// 100,000 ids still makes one query.
//
//   - On PostgreSQL and SQLite a long list is one argument. It can use an index if the column
//     has a [Kind]. On PostgreSQL it is fastest in a bigint column.
//   - An array column uses its GIN index for up to 1,000 ids. With more, each row is looked up
//     in a hash table. If that reads too many rows, keep the ids in a [Relation].
//   - On MySQL the query must fit in max_allowed_packet; 100,000 UUIDs take 12 MB. Above 16,000
//     ids MariaDB may skip the index, unless you raise optimizer_max_sel_args and
//     optimizer_max_sel_arg_weight.
//
// # Slow queries
//
//   - PostgreSQL may take longer to compile many subqueries than to run them. If so, set jit = off.
//   - On PostgreSQL, an index on (meta ->> 'state') serves a comparison of that key with a string.
//   - On MySQL, an index on a time is read for 28 hours beyond the bound, so that the range holds in
//     every zone. Text that is not ASCII uses an index only in a Unicode column.
//   - On SQLite, times use no index.
package sqlfilter
