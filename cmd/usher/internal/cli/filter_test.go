package cli_test

import (
	"strings"
	"testing"

	"github.com/usher-authz/usher/cmd/usher/internal/clitest"
)

func TestFilterPrintsEachDialect(t *testing.T) {
	var transcript strings.Builder
	for _, flags := range []string{"postgres", "postgres --kind tenant=text,ownerId=text,amount=integer", "mysql", "sqlite"} {
		args := strings.Fields("filter --policy policy.yaml --dialect " + flags + " requests.jsonl")
		transcript.WriteString(clitest.Command{Dir: "testdata/filter"}.Run(t, args...).String())
	}
	clitest.Golden(t, "testdata/filter/dialects.golden", transcript.String())
}

func TestFilterAnswersEveryLineAndFailsAtTheEnd(t *testing.T) {
	lines := "not JSON\n"
	for _, action := range []string{"search", "ship", "pay", "read"} {
		lines += `{"subject":{"id":"u1","roles":["member"]},"tenant":"acme","action":"invoice:` + action + "\"}\n"
	}
	clitest.Command{Dir: "testdata/filter", Stdin: lines}.Run(t, "filter", "--policy", "policy.yaml", "--dialect", "sqlite").
		Golden(t, "testdata/filter/bad-lines.golden")
}

func TestFilterRefusesBadFlags(t *testing.T) {
	var transcript strings.Builder
	for _, flags := range []string{"", "--dialect oracle", "--dialect mysql --kind amount=integr", "--dialect mysql --kind amount", "--dialect mysql --assume f=true"} {
		transcript.WriteString(clitest.Command{Dir: "testdata/filter"}.Run(t, strings.Fields("filter --policy policy.yaml "+flags)...).String())
	}
	clitest.Golden(t, "testdata/filter/bad-flags.golden", transcript.String())
}

func TestFilterTakesKindsFromTheSchemaAndRolesFromData(t *testing.T) {
	dir := clitest.Folder(t, map[string]string{
		"policy.yaml": `version: 1
schema:
  resources:
    invoice: {actions: [read], attrs: {amount: integer, due: time, paid: bool}}
rules:
  - {effect: allow, roles: [member], actions: [read], when: resource.amount < 10 and resource.due > env.now and resource.paid == false}
`,
		"data.yaml": "version: 1\nsubjects: [{id: u1, roles: [{role: member, tenant: acme}]}]\n",
	})
	request := `{"subject":{"id":"u1"},"action":"read","resource":{"type":"invoice"},"env":{"now":"2030-06-01T14:00:00+02:00"}}`
	clitest.Command{Dir: dir, Stdin: request}.Run(t, "filter", "--policy", "policy.yaml", "--data", "data.yaml", "--dialect", "mysql").
		Golden(t, "testdata/filter/schema.golden")
}

func TestFilterReadsRelatedTablesFromAFile(t *testing.T) {
	files := map[string]string{
		"policy.yaml": `version: 1
parents: {doc: {folder: folderIds}}
rules:
  - {effect: allow, roles: [viewer], actions: [read]}
  - {effect: allow, actions: [read], when: "any(s in resource.shares: s.userId == subject.id and resource.locked == false)"}
`,
		"tables.yaml": `version: 1
tables:
  doc:
    table: docs
    noTenant: true
    relations:
      folderIds: {table: ancestors, on: {doc_id: id}, element: {name: folder_id, kind: integer}}
      shares:
        through: {table: doc_shares, on: {doc_id: id}}
        table: shares
        on: {id: share_id}
        where: {deleted_at: null, version: 2}
        columns: {userId: {name: user_id, kind: text}}
`,
		"typo.yaml":    "version: 1\ntables:\n  doc: {table: docs, relations: {shares: {table: shares, on: {a: b}, were: {c: 1}}}}\n",
		"no-on.json":   `{"version": 1, "tables": {"doc": {"table": "docs", "relations": {"shares": {"table": "shares"}}}}}`,
		"twice.yaml":   "version: 1\ntables:\n  doc: {}\n  doc: {shared: true}\n",
		"two.yaml":     "version: 1\ntables: {doc: {}}\n---\ntables: {doc: {shared: true}}\n",
		"version.yaml": "tables: {doc: {}}\n",
		"other.yaml":   "version: 1\ntables: {dok: {}}\n",
	}
	command := clitest.Command{
		Dir:   clitest.Folder(t, files),
		Stdin: `{"subject":{"id":"ann","roles":[{"role":"viewer","resource":{"type":"folder","id":"7"}}]},"action":"read","resource":{"type":"doc"}}`,
	}
	const filter = "filter --policy policy.yaml --dialect postgres --kind locked=bool"
	transcript := command.Run(t, strings.Fields(filter)...).String()
	for _, name := range []string{"tables.yaml", "typo.yaml", "no-on.json", "twice.yaml", "two.yaml", "version.yaml", "other.yaml"} {
		transcript += command.Run(t, strings.Fields(filter+" --tables "+name)...).String()
	}
	clitest.Golden(t, "testdata/filter/tables.golden", transcript)
}

func TestFilterDoesNotCompareAListAsOneValue(t *testing.T) {
	dir := clitest.Folder(t, map[string]string{"policy.yaml": `version: 1
schema: {resources: {doc: {actions: [read], attrs: {folderIds: "[]integer"}}}}
rules: [{effect: allow, actions: [read], when: "resource.folderIds not in [7]"}]
`})
	var transcript string
	for _, flags := range []string{"sqlite", "postgres"} {
		command := clitest.Command{Dir: dir, Stdin: `{"action":"read","resource":{"type":"doc"},"tenant":"acme"}`}
		transcript += command.Run(t, "filter", "--policy", "policy.yaml", "--kind", "tenant=text", "--dialect", flags).String()
	}
	clitest.Golden(t, "testdata/filter/lists.golden", transcript)
}
