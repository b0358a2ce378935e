package sqlfilter

// Relation says that an attribute is kept in another table, or in other rows of the
// same one. The attribute is one of these:
//
//   - a list of values, if Element is set: resource.folderIds;
//   - a list of objects, with Columns: any(s in resource.shares: s.userId == subject.id);
//   - with One, a single object or value: resource.issue.projectId.
//
// With no related row, a list is empty and a single one is null. The clause gives each
// related table an alias of its own.
//
// Each test becomes an EXISTS, so index the columns of On. On MySQL the subquery runs for
// each row, because MariaDB's shortcuts for EXISTS can list wrong rows. On and Where compare
// with the database's own =, as your joins do.
type Relation struct {
	// Table is the related table's name, without quotes. A dot sets off its schema.
	Table string
	// On maps columns of Table to the columns that they equal in the row that has the
	// attribute: {"issue_id": "id"}. Where ids repeat between tenants, add the tenant.
	On map[string]string
	// Where maps columns of Table to fixed values, and leaves out the rows that hold
	// others: {"deleted_at": nil, "owner_type": "issues"}. Nil is NULL.
	Where map[string]any
	// Through, if set, is a join table, and has only the fields above and its own Through.
	// It is joined to the row that has the attribute, and On then names its columns.
	// Up to four join tables may be chained.
	Through *Relation

	// One says that at most one row is related. It is taken on trust, so give On a unique
	// index: where there are several rows, the clause may list what a check denies.
	One bool
	// Element is the column of Table that holds the value, where rows are values.
	Element Column
	// Columns and Relations map the keys of an object. Here "id" and "tenant" are keys
	// like any other, and a [Column] has no Table. Relations may lead back to themselves.
	Columns   Columns
	Relations Relations
}

// Relations maps attributes to related tables. Its keys are as those of [Columns].
type Relations map[string]Relation
