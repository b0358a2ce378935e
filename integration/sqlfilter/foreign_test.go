package sqlfilter_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/usher-authz/usher/core/sqlfilter"
)

// The tests in this file compare a column with values that it could not hold.

func TestTextThatIsForeignToTheCharacterSet(t *testing.T) {
	db := newDatabase(t, sqlfilter.MySQL)
	conditions := []string{`resource.x in ["é", "李", "Ж", "a"]`, `resource.x in ["a", "😀"]`}
	for _, text := range []string{"a", "é", "李", "Ж", "李😀", "?"} {
		conditions = append(conditions,
			fmt.Sprintf("resource.x == %q", text), fmt.Sprintf("resource.x starts with %q", text),
			fmt.Sprintf("resource.x ends with %q", text), fmt.Sprintf("%q starts with resource.x", text))
	}
	for charset, held := range map[string]string{
		"ascii": "A", "latin1": "é", "cp1251": "Ж", "gbk": "李", "utf8mb3": "李", "utf16": "李😀", "utf8mb4": "李😀",
	} {
		t.Run(charset, func(t *testing.T) {
			s := newSample(t, db, "x VARCHAR(9) CHARSET "+charset+", KEY (x)", "NULL", "''", "'a'", "'?'", "'??'", "'"+held+"'").
				seenAs(nil, "", "a", "?", "??", held)
			s.requireExact(t, sqlfilter.Text, conditions)
			s.requireExact(t, "", conditions)
		})
	}
}

func TestValuesThatAreForeignToAUUIDOrAnEnum(t *testing.T) {
	db := newDatabase(t, sqlfilter.Postgres)
	db.run(t, "CREATE TYPE state AS ENUM ('open', 'paid')")
	db.run(t, "CREATE DOMAIN code AS varchar(4) CHECK (VALUE <> 'void')")
	conditions := []string{
		`resource.x == "paid"`, `resource.x == "void"`, `resource.x == "PAID"`, `resource.x == ""`, `resource.x == "paid in full"`,
		`resource.x == "` + someUUID + `"`, `resource.x == "{` + someUUID + `}"`, `resource.x in ["void", "paid", "` + someUUID + `"]`,
		`resource.x in [` + listOf(200, func(i int) string { return fmt.Sprintf(`"v%d"`, i) }) + `, "paid"]`,
		`"paid in full" starts with resource.x`, `resource.x starts with "a0"`,
	}
	for sqlType, held := range map[string]string{"uuid": someUUID, "state": "paid", "code": "paid", "char(4)": "paid"} {
		newSample(t, db, "x "+sqlType, "NULL", "'"+held+"'").seenAs(nil, held).requireExact(t, sqlfilter.CollatedText, conditions)
	}
}

func listOf(count int, item func(i int) string) string {
	items := make([]string, count)
	for i := range items {
		items[i] = item(i)
	}
	return strings.Join(items, ", ")
}

func TestLongLists(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, db database) {
		const count = 1500
		fractions := listOf(count, func(i int) string { return fmt.Sprint(i, ".5") })
		large := listOf(count, func(i int) string { return fmt.Sprint(uint64(1<<63) + uint64(i)) })
		numbers := newSample(t, db, "x "+db.pick("float8", "DOUBLE", "REAL"), "NULL", "1", "1499.5", "1500.5").seenAs(nil, 1.0, 1499.5, 1500.5)
		for _, kind := range []sqlfilter.Kind{sqlfilter.Number, ""} {
			numbers.requireExact(t, kind, []string{"resource.x in [" + fractions + "]", "resource.x in [1, " + large + "]"})
		}

		alternatives := strings.ReplaceAll(listOf(count, func(i int) string { return fmt.Sprint("resource.x > ", count+1400-i) }), ",", " or")
		numbers.requireExact(t, sqlfilter.Number, []string{alternatives})

		hours := listOf(count, func(i int) string { return noon.Add(time.Duration(i) * time.Hour).Format(`"` + time.RFC3339 + `"`) })
		moments := newSample(t, db, "x "+db.pick("timestamp", "DATETIME", "TEXT"), sqlTime(midnight), sqlTime(noon)).seenAs(midnight, noon)
		moments.requireExact(t, sqlfilter.Time, []string{"resource.x in [" + hours + "]"})
	})
}
