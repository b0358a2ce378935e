package casbinwalk

import (
	"context"
	"database/sql"
	"errors"
)

// Change is one edit of casbin_rule. Each row is such as {"p", "editor", "/posts/:id", "PUT"}.
type Change struct {
	Remove [][]string `json:"remove"`
	Add    [][]string `json:"add"`
}

const (
	// columns reads NULL as empty, as Casbin's adapters do.
	columns     = "ptype, coalesce(v0, ''), coalesce(v1, ''), coalesce(v2, '')"
	columnCount = 4
)

var errLongRow = errors.New("a row has a type and at most three values")

// Apply makes the change in tx, and returns the whole table as it then is.
func (c Change) Apply(ctx context.Context, tx *sql.Tx) ([][]string, error) {
	if err := execEach(ctx, tx, "DELETE FROM casbin_rule WHERE ("+columns+") = (?, ?, ?, ?)", c.Remove); err != nil {
		return nil, err
	}
	if err := execEach(ctx, tx, "INSERT INTO casbin_rule (ptype, v0, v1, v2) VALUES (?, ?, ?, ?)", c.Add); err != nil {
		return nil, err
	}
	return readRows(ctx, tx)
}

func execEach(ctx context.Context, tx *sql.Tx, statement string, rows [][]string) error {
	for _, row := range rows {
		if len(row) > columnCount {
			return errLongRow
		}
		var padded [columnCount]string
		copy(padded[:], row)
		if _, err := tx.ExecContext(ctx, statement, padded[0], padded[1], padded[2], padded[3]); err != nil {
			return err
		}
	}
	return nil
}

func readRows(ctx context.Context, tx *sql.Tx) ([][]string, error) {
	found, err := tx.QueryContext(ctx, "SELECT "+columns+" FROM casbin_rule ORDER BY id")
	if err != nil {
		return nil, err
	}
	defer func() { _ = found.Close() }()
	var rows [][]string
	for found.Next() {
		row := make([]string, columnCount)
		if err := found.Scan(&row[0], &row[1], &row[2], &row[3]); err != nil {
			return nil, err
		}
		rows = append(rows, row)
	}
	return rows, found.Err()
}
