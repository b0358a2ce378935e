// Package gormfilter keeps GORM's statements within what a policy allows. Protect a
// model once, and pass each request's context to GORM:
//
//	issues, err := gormfilter.Protect[Issue](db, engine, gormfilter.Config{Type: "issue", Tenant: "Org"})
//	// ...
//	err = db.WithContext(ctx).Where("state = ?", "open").Find(&page).Error
//
// The statement then reaches only the rows of the grant in that context. Columns, kinds
// and associations come from the model, under the names that conditions use: its json tags.
//
// A row outside the grant seems not to exist: First returns gorm.ErrRecordNotFound, and an update
// changes no row. This holds with gorm.G, Table and Unscoped too. Under the grant for one row, even
// a Preload finds no other row of that model. Grant.Check and Grant.CheckIDs do not widen the grant:
// for a batch, use a guard.List route with the action that writes, or [Authorize].
//
// # Columns
//
// A field with json:"-" is no attribute, but it may be the tenant. The id is the primary key,
// which may also include the tenant. Fields get these kinds of package sqlfilter:
//
//   - A string is CollatedText, and a uuid.UUID is UUID. An integer, a float64, a bool and a
//     time.Time are Integer, Number, Bool and Time.
//   - A pointer, sql.Null[T] and gorm.DeletedAt have the kind of their value. Use one of them
//     for a column that may be NULL.
//   - decimal.Decimal with type:numeric or type:decimal is Number.
//   - datatypes.JSON is JSON. So is a map or slice of plain values with serializer:json, which
//     on PostgreSQL also needs type:jsonb.
//   - On PostgreSQL, a slice with a type such as type:text[] is an array.
//   - An embedded struct that is not behind a pointer gives its fields, as in resource.place.city.
//   - An association is a related table, without the rows that a gorm.DeletedAt hides. A filter
//     cannot read one whose model hides rows in another way.
//
// Other fields have no column, and a filter that needs one is an error. That includes a type with
// its own Value, Scan or marshalling method, since its column may differ from what a check reads.
// If the two are the same, declare the kind in a tag, such as usher:"text". An association that
// only a Go condition reads is neither preloaded nor mapped.
//
// # Joins and raw SQL
//
// Preload, Association and Joins read only the allowed rows of a protected model. In SQL text, give
// each protected table a Joins of its own. A subquery is filtered by its own context, and GORM gives
// a gorm.G subquery none. If a subquery is refused, the database reports the unknown function
// gormfilter_refused_this_subquery.
//
// Other SQL that names a protected table is refused. Write (?) in the table's place, and pass a
// subquery. Raw and Exec then need [Unfiltered]. Here db has the request's context:
//
//	visible := db.Model(&Issue{})
//	db.WithContext(gormfilter.Unfiltered(ctx)).Raw("SELECT id FROM (?) AS visible", visible)
//
// A condition is refused if it has unbalanced parentheses, a -- comment or a semicolon. Except on
// SQLite, so is one with dollar quotes, or with a backslash before a quote. Views, database
// functions, your own expression types and unprotected models are not filtered.
//
// # Writes
//
//   - An insert needs the grant of a route that checked a Create action, and is not a List route.
//   - An upsert is refused, and so is Save of a slice. If Save of one row changes nothing, GORM tries
//     an upsert, so the error is [ErrNotGranted]. On MySQL that includes saving the same values.
//   - GORM saves a row's associations with it. That is refused if the row is outside the grant, or if
//     the association's model is protected. Add Omit(clause.Associations).
//   - Append and Replace on an Association need a grant to update the row that has it. For Clear and
//     Delete, a grant to delete that row also serves. Under a grant to create, put the associations
//     in the new row.
package gormfilter
