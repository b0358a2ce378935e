package cli_test

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/usher-authz/usher/cmd/usher/internal/clitest"
)

// newStoreDatabase returns the URL of a database that is dropped after the test.
func newStoreDatabase(t *testing.T) string {
	t.Helper()
	server := os.Getenv("USHER_TEST_POSTGRES")
	if server == "" {
		t.Skip("USHER_TEST_POSTGRES is not set; run the tests under scripts/with-databases")
	}
	u, err := url.Parse(server)
	if err != nil {
		t.Fatal("USHER_TEST_POSTGRES is not a URL")
	}
	name := "cli_" + strings.ToLower(rand.Text())
	execSQL(t, server, "CREATE DATABASE "+name+" TEMPLATE template0")
	t.Cleanup(func() { execSQL(t, server, "DROP DATABASE "+name+" WITH (FORCE)") })
	u.Path = "/" + name
	return u.String()
}

func execSQL(t *testing.T, address, script string) {
	t.Helper()
	ctx := context.Background()
	conn, err := pgx.Connect(ctx, address)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = conn.Close(ctx) }()
	if _, err := conn.Exec(ctx, script); err != nil {
		t.Fatal(err)
	}
}

func storeCommand(address string) clitest.Command {
	return clitest.Command{Dir: "testdata/store", Env: []string{"USHER_STORE=" + address, "USHER_AUTHOR=ann"}}
}

// What changes from run to run. The times that tests give are after 2100.
var (
	storeClockTime = regexp.MustCompile(`20\d\d-\d\d-\d\dT[\d:.]+Z`)
	storeDigest    = regexp.MustCompile(`\b[0-9a-f]{64}\b`)
	storeLabel     = regexp.MustCompile(`\b(\d+)-[0-9a-f]{8}\b`)
)

// storeSession runs each line, split at "|", and compares the whole transcript.
func storeSession(t *testing.T, address, golden string, lines ...string) {
	t.Helper()
	var transcript strings.Builder
	for _, line := range lines {
		fmt.Fprintln(&transcript, storeCommand(address).Run(t, strings.Split("store|"+line, "|")...))
	}
	text := storeClockTime.ReplaceAllString(transcript.String(), "YYYY-MM-DDThh:mm:ssZ")
	text = storeLabel.ReplaceAllString(storeDigest.ReplaceAllString(text, "DIGEST"), "$1-xxxxxxxx")
	clitest.Golden(t, "testdata/store/"+golden+".golden", strings.ReplaceAll(text, "\x1b", "<ESC>"))
}

func TestStoreRevisions(t *testing.T) {
	t.Parallel()
	storeSession(t, newStoreDatabase(t), "revisions",
		"pull", "push|broken.yaml", "history",
		"push|first.yaml|--base|0|-m|Start",
		"push|second.yaml|--base|0",
		"push|second.yaml|--base|1|--author|bob|--json",
		"rollback|1|--base|1", "rollback|9", "rollback|last", "rollback|1-00000000",
		"rollback|1|-m|two\nlines \x1b[2J",
		"history", "history|--limit|1|--json", "pull", "pull|2|--json",
		"history|--store-schema|other",
	)
}

func TestStoreRoles(t *testing.T) {
	t.Parallel()
	storeSession(t, newStoreDatabase(t), "roles",
		"grant|ann|manager|--tenant|acme", "push|first.yaml", "subjects|--json",
		"grant|ann|manager|--tenant|acme",
		"grant|ann|manager|--everywhere|--expires|2200-01-31T17:00:00+01:00",
		"grant|bob|viewer|--tenant|007|--expires|14d",
		"grant|c\x1b[2Jy|managr|--tenant|acme|--expires|8h",
		"grant|bob|viewer|--tenant|acme|--expires|1999-01-01T00:00:00Z",
		`subjects|set|ann|--type|user|--attrs|{"serial": 9007199254740993}`,
		"subjects", "subjects|--tenant|007", "subjects|--id|ann|--json",
		"revoke|ann|manager|--tenant|globex", "revoke|ann|manager|--tenant|acme", "revoke|ann|manager|--everywhere",
		"subjects|delete|bob", "subjects|delete|bob", "subjects",
	)
}

func TestStoreGroupsAndResources(t *testing.T) {
	t.Parallel()
	storeSession(t, newStoreDatabase(t), "groups",
		"push|tracker.yaml", "grant|ann|maintainer|--tenant|acme|--on|project/7", "upgrade",
		"groups|set|all|--tenant|acme", "groups|set|web|--tenant|acme|--member-of|all", "groups|set|all|--tenant|acme|--member-of|web",
		"groups|add|web|ann|bob", "groups|add|wbe|ann", "groups|remove|web|bob|cy",
		"grant|--group|all|member|--tenant|acme", "grant|--group|web|maintainer|--tenant|acme|--on|project/7",
		"grant|ann|maintainer|--tenant|acme|--on|project/7|--expires|2200-01-31T17:00:00Z",
		"groups", "groups|--tenant|acme|--id|web|--json", "subjects|--group|web",
		"holders|--tenant|acme|--on|project/7", "holders|--tenant|acme|--on|project/7|--on-resources-only|--json",
		"revoke|ann|maintainer|--tenant|acme|--on|project/7", "revoke|--group|all|member|--tenant|acme",
		"revoke-all|--tenant|acme|--on|project/7", "revoke-all|--tenant|acme|--on|project/7",
		"groups|remove|web|bob", "groups|delete|web", "subjects",
	)
}

func TestStoreWarnsOfAChangeThatMissesItsAim(t *testing.T) {
	t.Parallel()
	storeSession(t, newStoreDatabase(t), "missed",
		"upgrade", "push|tracker.yaml", "groups|set|all|--tenant|acme", "groups|set|web|--tenant|acme|--member-of|all",
		"grant|ann|member|--tenant|acme|--on|projct/7", "grant|ann|admin|--tenant|acme|--on|invoice/7", "grant|web|member|--tenant|acme",
		"grant|--group|all|member|--tenant|acme", "grant|--group|web|member|--tenant|acme", "revoke|--group|web|member|--tenant|acme",
		"groups|add|all|ann", "groups|add|web|ann", "groups|remove|all|ann", "groups|remove|all|ann",
	)
}

func TestStoreCustomRoles(t *testing.T) {
	t.Parallel()
	storeSession(t, newStoreDatabase(t), "custom-roles",
		"upgrade", "push|tracker.yaml", "grant|ann|custom:billing|--tenant|acme",
		"custom-roles|set|custom:billing|--tenant|acme|--base|member|--action|issue:read",
		"custom-roles|set|custom:billing|--tenant|acme|--base|admin|--action|invoice:*|--action|report:read",
		"grant|ann|custom:billing|--tenant|acme", "custom-roles|--tenant|acme", "push|first.yaml",
		"custom-roles|delete|custom:billing|--tenant|acme", "custom-roles|--tenant|acme|--json", "subjects",
	)
}

// A data file tells user 1 from service 1, and the store cannot.
func TestStoreHoldsOneSubjectForEachID(t *testing.T) {
	t.Parallel()
	storeSession(t, newStoreDatabase(t), "ids",
		"push|first.yaml", "push|same-id.yaml", "subjects",
		"subjects|set|1|--type|user|--attrs|{}", "grant|1|manager|--everywhere", "subjects|set|1|--type|service|--attrs|{}",
	)
}

func TestStoreTakesItsSchemaFromTheVariable(t *testing.T) {
	t.Parallel()
	plain := storeCommand(newStoreDatabase(t))
	other := plain
	other.Env = append([]string{"USHER_STORE_SCHEMA=other"}, plain.Env...)
	exits := func(want int, usher clitest.Command, line string) {
		t.Helper()
		if got := usher.Run(t, strings.Fields("store "+line)...); got.Code != want {
			t.Errorf("want exit %d, got\n%v", want, got)
		}
	}
	exits(0, plain, "push first.yaml --store-schema other")
	exits(0, plain, "grant ann manager --everywhere --store-schema other")
	exits(0, other, "revoke ann manager --everywhere")
	exits(1, plain, "revoke ann manager --everywhere --store-schema other")
	exits(2, other, "pull --store-schema usher") // the flag wins, and that schema has no store
}

func TestStoreRefusesAnEmptySchemaVariable(t *testing.T) {
	t.Parallel()
	got := clitest.Command{Env: []string{"USHER_STORE=nonsense", "USHER_STORE_SCHEMA="}}.Run(t, "store", "history")
	if got.Code != 2 || !strings.Contains(got.Stderr, "USHER_STORE_SCHEMA is empty") {
		t.Errorf("%v", got)
	}
}

func TestStoreMistakes(t *testing.T) {
	t.Parallel()
	// Each is refused before anything connects.
	storeSession(t, "postgres://db.invalid/app", "mistakes",
		"grant|ann|admin", "grant|ann|admin|--tenant|", "grant|ann|admin|--tenant||--everywhere", "grant|ann|admin|--tenant|*",
		"revoke|ann|admin|--tenant|acme|--everywhere", "grant|ann |admin|--everywhere",
		"grant|ann|admin|--everywhere|--expires|2200-01-31", "grant|ann|admin|--everywhere|--expires|",
		"subjects|--tenant|", "subjects|--id|", "subjects|ann",
		`subjects|set|ann|--attrs|{"a":1,"a":2}`, "subjects|set|ann|--attrs|[1]", "subjects|set|ann|--attrs|a=1",
		"grant|ann|admin|--tenant|acme|--on|", "grant|ann|admin|--tenant|acme|--on|project/", "grant|ann|admin|--tenant|acme|--on|a/1|--on|b/2",
		"revoke-all|--tenant|acme", "holders", "holders|--tenant|acme|--role|", "groups|set|web", "subjects|--group|",
		"history|--store|", "history|--store|db.invalid", "push|first.yaml|--base|-1",
	)
	storeSession(t, "", "no-store", "history")
}

func TestStoreNeverPrintsAPassword(t *testing.T) {
	t.Parallel()
	const address = "postgres://ann:hunter2@db.invalid/app?sslmode=sure"
	for _, line := range []string{
		"store history", "store history --help", "store history --store postgres://ann:a/hunter2@db.invalid", "store history --store host=db,password=hunter2",
		"store push URL", "store history URL", "store URL", "URL", "store history --store-schema URL", "store history --limit URL", "store history -store=URL",
		"serve URL", "serve --store URL", "serve --policy URL", "serve --help",
	} {
		got := storeCommand(address).Run(t, strings.Fields(strings.ReplaceAll(line, "URL", address))...)
		if output := got.Stdout + got.Stderr; output == "" || strings.Contains(output, "hunter2") {
			t.Errorf("%v", got)
		}
	}
}

func TestStorePullGivesBackWhatWasPushed(t *testing.T) {
	t.Parallel()
	usher := storeCommand(newStoreDatabase(t))
	label := storeLabel.FindString(usher.Run(t, "store", "push", "first.yaml").Stdout)
	usher.Dir = clitest.Folder(t, map[string]string{"pulled.yaml": usher.Run(t, "store", "pull", label).Stdout})
	if got := usher.Run(t, "store", "push", "pulled.yaml"); label == "" || storeLabel.FindString(got.Stdout) != "2"+label[1:] {
		t.Errorf("the content of %q changed on the way:\n%v", label, got)
	}
}

func TestStoreSubjectsListsEveryPage(t *testing.T) {
	t.Parallel()
	address := newStoreDatabase(t)
	storeCommand(address).Run(t, "store", "push", "first.yaml")
	execSQL(t, address, "INSERT INTO usher.subjects SELECT 's' || i FROM generate_series(1, 2000) i")
	if got := strings.Count(storeCommand(address).Run(t, "store", "subjects").Stdout, "\ns"); got != 2000 {
		t.Errorf("%d subjects are listed, want 2000", got)
	}
}

func TestServeSearchesTheSubjectsOfAStore(t *testing.T) {
	t.Parallel()
	address := newStoreDatabase(t)
	for _, line := range []string{
		"upgrade", "push tracker.yaml", "groups set web --tenant acme", "groups add web ann",
		"grant --group web maintainer --tenant acme --on project/7", "grant bob maintainer --tenant acme --on project/8",
		"grant cy maintainer --everywhere", "grant dee member --tenant acme",
	} {
		if got := storeCommand(address).Run(t, strings.Fields("store "+line)...); got.Code != 0 {
			t.Fatal(got)
		}
	}
	p := startServing(t, t.TempDir(), []string{"USHER_STORE=" + address})
	p.eventually("it to be ready", func() bool { return strings.HasPrefix(p.get("/ready"), "200") })
	got := p.send(t.Context(), http.MethodPost, "/access/v1/search/subject", strings.NewReader(`{"subject": {"type": "user"},
		"action": {"name": "issue:close"}, "resource": {"type": "issue", "id": "1", "properties": {"tenant": "acme", "projectId": 7}}}`))
	if want := `200 {"results":[{"type":"user","id":"ann"},{"type":"user","id":"cy"}]}`; strings.TrimSpace(got) != want {
		t.Errorf("the search gave %s, want %s", got, want)
	}
}
