package pgstore

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// session runs statements under the store's settings. Each statement returns at
// most one JSON value, which reads the same through every driver and under every
// DateStyle. None is prepared by name, since a pooler would lose it; but see preparingSession.
type session struct {
	store   *Store
	charset charset
	query   queryFunc
	version int // of the tables; known only to a write
}

// queryFunc returns the first column of a statement's first row, or nothing. Each
// argument is a string or nil.
type queryFunc func(ctx context.Context, statement string, args ...any) ([]byte, error)

// These kinds of argument say how a string is spelled in the database's charset.
type (
	// spelled is a name, sent as a text[] of its spellings: the one to write, and
	// at most one other.
	spelled string
	// spelledList is names, sent as a text[][] with two spellings of each, which may
	// be the same. ANY takes it as it is, and [spellingColumns] makes rows of it.
	spelledList []string
	// jsonText has each of its strings converted.
	jsonText string
	// verbatim keeps its bytes.
	verbatim string
)

// run decodes a statement's value into result, unless that is nil. If there is no
// row, result stays as it is.
func (db session) run(ctx context.Context, result any, statement string, args ...any) error {
	texts := make([]any, len(args))
	for i, arg := range args {
		text, err := db.argument(arg)
		if err != nil {
			return err
		}
		texts[i] = text
	}
	data, err := db.query(ctx, db.store.expand(statement), texts...)
	if err != nil {
		return db.store.explain(err)
	}
	if result == nil || data == nil {
		return nil
	}
	answer, err := db.charset.decodeJSON(string(data))
	if err != nil {
		return err
	}
	decoder := json.NewDecoder(strings.NewReader(answer))
	decoder.UseNumber()
	if err := decoder.Decode(result); err != nil {
		return fmt.Errorf("pgstore: reading the database's answer: %w", err)
	}
	return nil
}

// argument returns a value as PostgreSQL reads it from text, or nil for NULL.
func (db session) argument(value any) (any, error) {
	switch value := value.(type) {
	case nil:
		return nil, nil
	case spelled:
		spellings, err := db.charset.spellings(string(value))
		return textArray(spellings), err
	case spelledList:
		pairs := make([]string, len(value))
		for i, name := range value {
			spellings, err := db.charset.spellings(name)
			if err != nil {
				return nil, err
			}
			pairs[i] = textArray([]string{spellings[0], name})
		}
		return "{" + strings.Join(pairs, ",") + "}", nil
	case jsonText:
		return db.charset.encodeJSON(string(value)), nil
	case string:
		return db.charset.encode(value), nil
	case time.Time:
		return value.UTC().Truncate(time.Microsecond).Format(time.RFC3339Nano), nil
	default:
		return fmt.Sprint(value), nil
	}
}

var arrayEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

func textArray(elements []string) string {
	quoted := make([]string, len(elements))
	for i, element := range elements {
		quoted[i] = `"` + arrayEscapes.Replace(element) + `"`
	}
	return "{" + strings.Join(quoted, ",") + "}"
}

// newSpelling is the spelling to write, of a [spelled] parameter. It needs the cast
// because an app's driver may put a literal in the parameter's place.
func newSpelling(parameter string) string { return `(` + parameter + `::text[])[1]` }

// spellingColumns is two arguments for unnest, from a [spelledList] parameter: the
// spellings to write, and the others.
func spellingColumns(parameter string) string {
	return `(` + parameter + `::text[])[:][1:1], (` + parameter + `::text[])[:][2:2]`
}

// optional turns a zero value into SQL's NULL.
func optional[T comparable](value T) any {
	var zero T
	if value == zero {
		return nil
	}
	return value
}

func charsetOf(conn *pgx.Conn) charset {
	return charset(conn.PgConn().ParameterStatus("server_encoding"))
}

// session makes each statement a transaction of its own, which goes to the server
// with its settings in one round trip.
func (s *Store) session(conn *pgx.Conn) session {
	return s.batchingSession(conn, func(_ context.Context, batch *pgconn.Batch, statement string, params [][]byte) error {
		batch.ExecParams(statement, params, nil, nil, nil)
		return nil
	})
}

// queueFunc adds a statement to a batch.
type queueFunc func(ctx context.Context, batch *pgconn.Batch, statement string, params [][]byte) error

func (s *Store) batchingSession(conn *pgx.Conn, queue queueFunc) session {
	query := func(ctx context.Context, statement string, args ...any) ([]byte, error) {
		params := make([][]byte, len(args))
		for i, arg := range args {
			if text, ok := arg.(string); ok {
				params[i] = []byte(text)
			}
		}
		var batch pgconn.Batch
		// At a stricter level, a table that is reloaded while the statement waits for it reads as empty.
		batch.ExecParams(`SET transaction_isolation = 'read committed'`, nil, nil, nil, nil)
		batch.ExecParams(applySettings, nil, nil, nil, nil)
		if err := queue(ctx, &batch, statement, params); err != nil {
			return nil, err
		}
		results, err := conn.PgConn().ExecBatch(ctx, &batch).ReadAll()
		if err != nil {
			return nil, err
		}
		rows := results[len(results)-1].Rows
		if len(rows) == 0 {
			return nil, nil
		}
		return rows[0][0], nil
	}
	return session{store: s, charset: charsetOf(conn), query: query}
}

func queryInTx(tx pgx.Tx) queryFunc {
	return func(ctx context.Context, statement string, args ...any) ([]byte, error) {
		args = append([]any{pgx.QueryExecModeExec}, args...)
		return scanValue(tx.QueryRow(ctx, statement, args...))
	}
}

func queryInSQLTx(tx *sql.Tx) queryFunc {
	return func(ctx context.Context, statement string, args ...any) ([]byte, error) {
		return scanValue(tx.QueryRowContext(ctx, statement, args...))
	}
}

func scanValue(row pgx.Row) ([]byte, error) {
	var data []byte
	err := row.Scan(&data)
	if errors.Is(err, sql.ErrNoRows) { // pgx.ErrNoRows too
		return nil, nil
	}
	return data, err
}

var errStoredTwice = errors.New("pgstore: the subject or group is stored twice, as in two encodings; delete it, and add it again")

// explain wraps an error of the driver.
func (s *Store) explain(err error) error {
	const undefinedTable, undefinedSchema, tooManyRows = "42P01", "3F000", "21000"
	var pgErr *pgconn.PgError
	if !errors.As(err, &pgErr) {
		return fmt.Errorf("pgstore: %w", err)
	}
	switch pgErr.Code {
	case undefinedTable, undefinedSchema:
		return fmt.Errorf("%w: schema %q has no tables yet; the first push creates them", ErrEmpty, s.schema)
	case tooManyRows: // only a subquery for one subject or group can have them
		return errStoredTwice
	default:
		return fmt.Errorf("pgstore: %w", err)
	}
}
