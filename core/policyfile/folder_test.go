package policyfile_test

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/fstest"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/policyfile"
)

const denyAll = "rules:\n  - effect: deny\n    actions: \"*\"\n"

type files = map[string]string

func loadFolder(content files) (authz.PolicySet, error) {
	fsys := fstest.MapFS{"d": {Mode: fs.ModeDir}}
	for name, text := range content {
		fsys["d/"+name] = &fstest.MapFile{Data: []byte(text)}
	}
	return policyfile.LoadFS(fsys, "./d/")
}

func policyIDs(set authz.PolicySet) (ids []string) {
	for _, p := range set.Policies {
		ids = append(ids, p.ID)
	}
	return ids
}

func TestFolder(t *testing.T) {
	set, err := loadFolder(files{
		"00-roles.yaml": "combine: first-match\nroles: {a: {}, b: {inherits: a}}\nschema: {subject: {age: number}}",
		"10.YML":        "combine: first-match\nroles: {a: {}, c: {}}\nrules: [{effect: allow, roles: b, actions: x, when: subject.age > 1}]",
		"20.json":       `{"schema": {"subject": {"age": "number", "name": "string"}}, "policies": [{"id": "listed", "rules": []}]}`,
		"30.ability":    "permit permission.order.read if all:\n  user.age > 18\n",
		"team/10.yaml":  denyAll,

		".hidden.yaml": denyAll, "..data/10.yaml": denyAll, "10.yaml.bak": denyAll, "10.yaml~": denyAll, "README.md": denyAll,
		"10_test.yaml": "version: 1\ntests: []", "data.yaml": "version: 1\nsubjects: [{id: ann}]", "OWNERS": "ann",
		"teams.yaml": "groups: [{id: web}]\ncustomRoles: []", "requests.jsonl": `{"subject": {"delegation": {"scopes": ["a"]}}}`,
	})
	must(t, err)
	if got, want := policyIDs(set), []string{"10", "listed", "30", "team/10"}; !slices.Equal(got, want) {
		t.Errorf("got policies %q, want %q", got, want)
	}
	if set.Combine != authz.FirstMatch || len(set.Roles) != 3 || len(set.Schema.Subject) != 2 {
		t.Errorf("the shared parts were not joined: %+v", set)
	}
}

func TestFolderProblems(t *testing.T) {
	for want, content := range map[string]files{
		`d/b.yaml:1:1: "default" contradicts d/a.yaml:1:1`: {"a.yaml": "default: deny\n" + denyAll, "b.yaml": "default: allow"},
		`"combine" contradicts`:                            {"a.yaml": "combine: any-allow\n" + denyAll, "b.yaml": "combine: first-match"},
		`"roles.b" contradicts`:                            {"a.yaml": "roles: {a: {}, b: {}}\n" + denyAll, "b.yaml": "roles: {b: {inherits: a}}"},
		`"schema.env.x" contradicts`:                       {"a.yaml": "schema: {env: {x: bool}}\n" + denyAll, "b.yaml": "schema: {env: {x: time}}"},
		`"schema.resources.x" contradicts`:                 {"a.yaml": "schema: {resources: {x: {}}}\n" + denyAll, "b.yaml": "schema: {resources: {x: {actions: a}}}"},
		`d/b.yaml:1:5: policy id "a" is used twice`:        {"a.yaml": denyAll, "b.yaml": "id: a\n" + denyAll},
		`d/b.yaml:4:12: role "x" is not defined`:           {"a.yaml": "roles: {}", "b.yaml": denyAll + "    roles: x"},
		"d/b.yaml:1:1: the file is empty":                  {"a.yaml": denyAll, "b.yaml": ""},
		`d/b.yaml:1:1: there are no "policies"`:            {"a.yaml": denyAll, "b.yaml": "version: 1"},
		"the file is empty\nd/b.yaml:1:1: unknown key":     {"a.yaml": "", "b.yaml": "colour: red"},
		`unknown key "subjects"`:                           {"a.yaml": denyAll, "b.yaml": "subjects: []\n" + denyAll},
		"d/b.yam: this looks like a policy":                {"a.yaml": denyAll, "b.yam": denyAll},
		"d/b.yaml.txt: this looks like a policy":           {"a.yaml": denyAll, "b.yaml.txt": inUTF16(binary.LittleEndian, "\ufeffrules: []")},
		"d/parents.yam: this looks like a policy":          {"a.yaml": denyAll, "parents.yam": "parents: {issue: {project: projectId}}"},
		"d/scopes.jsn: this looks like a policy":           {"a.yaml": denyAll, "scopes.jsn": `{"scopes": {"read": ["doc:read"]}}`},
		"d/b: this looks like a policy":                    {"a.yaml": denyAll, "b": "deny permission.x if all:\n  a.b == 1"},
		"d/load_test.yaml: this looks like a policy":       {"a.yaml": denyAll, "load_test.yaml": denyAll},
		"d: the folder holds no policy file":               {"notes.txt": "hello"},
		`d: there are no "policies" or "rules"`:            {"data.yaml": "subjects: []"},
	} {
		_, err := loadFolder(content)
		wantError(t, err, want)
	}
}

func TestLinks(t *testing.T) {
	dir := t.TempDir()
	write(t, filepath.Join(dir, "elsewhere/x.yaml"), denyAll)
	write(t, filepath.Join(dir, "d/a.yaml"), denyAll)
	link := func(target, name string) (authz.PolicySet, error) {
		must(t, os.Symlink(target, filepath.Join(dir, "d", name)))
		defer func() { must(t, os.Remove(filepath.Join(dir, "d", name))) }()
		return policyfile.Load(filepath.Join(dir, "d"))
	}
	if set, err := link("../elsewhere", "b"); err != nil || !slices.Equal(policyIDs(set), []string{"a", "b/x"}) {
		t.Errorf("a linked folder gave %q, %v", policyIDs(set), err)
	}
	if _, err := link("gone", "b.yaml"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a broken link gave %v", err)
	}
	_, err := link(".", "loop")
	wantError(t, err, "a link may lead in a circle")
}
