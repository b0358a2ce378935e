package pgstore

import (
	"fmt"
	"strings"
)

// settings are what the store's statements, and the triggers that they fire, run
// under. They are set for one transaction at a time, which works on any pool and
// through any pooler. Each value is SQL that is safe under any search_path.
var settings = []struct{ name, value string }{
	// Another role may have put a better match for a function or an operator in public.
	{"search_path", `'pg_catalog, pg_temp'`},
	// A policy that could hide a row makes the statement fail instead.
	{"row_security", `'off'`},
	// A time must read the same on every connection, and as RFC 3339.
	{"timezone", `'UTC'`},
	// A recursive query is estimated to be large, and compiling it takes far longer than running it.
	{"jit", `'off'`},
	// The server converts only the encodings with several bytes to a character; see charset.
	{"client_encoding", `CASE WHEN ` + bytesPerCharacter + ` OPERATOR(pg_catalog.=) 1 THEN ` + serverEncoding + ` ELSE 'UTF8' END`},
}

const (
	serverEncoding    = `pg_catalog.current_setting('server_encoding')`
	bytesPerCharacter = `pg_catalog.pg_encoding_max_length(pg_catalog.pg_char_to_encoding(pg_catalog.getdatabaseencoding()))`
)

var (
	applySettings = selectForEachSetting(setLocal)
	saveSettings  = selectForEachSetting(func(name, _ string) string {
		return setLocal("usher.saved_"+name, currentSetting(name))
	})
	restoreSettings = selectForEachSetting(func(name, _ string) string {
		return setLocal(name, currentSetting("usher.saved_"+name))
	})

	// borrowSettings is applySettings for the app's transaction, which gets its own
	// back from returnSettings. It returns the database's encoding.
	borrowSettings = `SELECT ` + serverEncoding + ` FROM (` + applySettings + ` FROM (` + saveSettings + `) saved) applied`
	returnSettings = `SELECT true FROM (` + restoreSettings + `) restored`
)

func selectForEachSetting(column func(name, value string) string) string {
	var columns []string
	for _, setting := range settings {
		columns = append(columns, column(setting.name, setting.value))
	}
	return "SELECT " + strings.Join(columns, ", ")
}

func setLocal(name, value string) string {
	return fmt.Sprintf("pg_catalog.set_config('%s', %s, true)", name, value)
}

func currentSetting(name string) string {
	return fmt.Sprintf("pg_catalog.current_setting('%s')", name)
}
