package directory_test

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
)

const trackerData = `
groups:
  - {id: everyone, tenant: acme, roles: [{role: member, tenant: acme}]}
  - id: web
    groups: everyone
    roles: [{role: maintainer, tenant: acme, resource: {type: project, id: 007}}]
customRoles:
  - {tenant: acme, name: "custom:billing", base: admin, actions: ["invoice:*"]}
  - {tenant: acme, name: "custom:none", base: admin, actions: []}
subjects:
  - id: ann
    groups: [web]
    roles: [{role: reporter, resource: {type: project, id: 8}}, {role: "custom:billing", tenant: acme}]
  - {id: bob, attrs: {team: x}}
`

func parseData(t *testing.T, text string) *directory.File {
	t.Helper()
	file, err := directory.ParseFile("d.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func TestGroupsAndCustomRolesSurviveSaving(t *testing.T) {
	const want = `[{"id":"ann","roles":[{"role":"custom:billing","tenant":"acme"},{"role":"member","tenant":"acme"},` +
		`{"role":"reporter","resource":{"type":"project","id":"8"}},` +
		`{"role":"maintainer","tenant":"acme","resource":{"type":"project","id":"007"}}],"attrs":{"groups":["everyone","web"]}},` +
		`{"id":"bob","attrs":{"groups":[],"team":"x"}}]`
	wantRoles := []authz.CustomRole{
		{Tenant: "acme", Name: "custom:billing", Base: "admin", Actions: []string{"invoice:*"}},
		{Tenant: "acme", Name: "custom:none", Base: "admin", Actions: []string{}},
	}
	text := trackerData
	for range 2 {
		file := parseData(t, text)
		file.CustomRoles()[0].Actions[0] = "*"
		got, err := json.Marshal(file.Subjects())
		if err != nil || string(got) != want || !reflect.DeepEqual(file.CustomRoles(), wantRoles) {
			t.Fatalf("got %s, %v and %v from\n%s", got, file.CustomRoles(), err, text)
		}
		saved, err := file.Marshal()
		if err != nil {
			t.Fatal(err)
		}
		text = string(saved)
	}
	if strings.Count(text, "tenant: acme") != 6 || strings.Count(text, "member") != 1 {
		t.Errorf("a group's tenant is lost, or its roles went to its members:\n%s", text)
	}
}

func TestOnlyAFileWithGroupsSetsTheAttribute(t *testing.T) {
	for text, want := range map[string]any{
		"subjects: [{id: a}]":                      nil,
		"subjects: [{id: a, attrs: {groups: x}}]":  authz.Attrs{"groups": "x"},
		"groups: []\nsubjects: [{id: a, type: b}]": authz.Attrs{"groups": []any{}},
	} {
		saved, err := parseData(t, text).Marshal()
		if got := parseData(t, string(saved)).Subjects()[0].Attrs; err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v and %v", text, got, err)
		}
	}
}

func TestMistakesInGroupsAndRolesHaveTheirPlaces(t *testing.T) {
	for text, want := range map[string]string{
		`subjects: [{id: a, groups: [web]}]`:                         `1:29: there is no group "web"`,
		`{groups: [{id: sales}], subjects: [{id: a, groups: sale}]}`: `1:52: there is no group "sale"; did you mean "sales"?`,
		`{groups: [], subjects: [{id: a, attrs: {groups: []}}]}`:     `1:41: the file has groups`,
		`groups: [{id: a, groups: [b]}, {id: b, groups: [a]}]`:       `1:49: group "b" is in a cycle: a is in b is in a`,
		`groups: [{id: a}, {id: a}]`:                                 `1:24: group "a" is listed twice`,
		`groups: [{id: a, tenant: }]`:                                `1:18: "tenant" is blank`,
		`groups: [{id: a, members: [ann]}]`:                          `1:18: unknown key "members"`,
		`groups: [7]`:                                                `1:10: a group must be a map`,
		`groups: [{id: a, tenant: t, roles: root}]`:                  `1:36: group "a" is of tenant "t", so its role "root"`,
		`groups: [{id: a, tenant: t, roles: [{role: r, tenant: t, resource: {type: p, id: 1}}, x]}]`: `1:87: group "a" is of tenant "t", so its role "x"`,
		`subjects: [{id: a, roles: [{role: r, resource: }]}]`:                                        `1:38: the resource is blank`,
		`subjects: [{id: a, roles: [{role: r, resorce: {type: p, id: 1}}]}]`:                         `1:38: unknown key "resorce"`,
		`subjects: [{id: a, roles: [{role: r, resource: {type: p}}]}]`:                               `1:48: "id" is missing`,
		`subjects: [{id: a, roles: [{role: r, resource: p}]}]`:                                       `1:48: a resource must be a map`,
		`subjects: [{id: a, roles: [{role: r, resource: {type: "*", id: 1}}]}]`:                      `1:55: the type "*" is a pattern`,
		`subjects: [{id: a, delegation: {}}]`:                                                        `1:20: unknown key "delegation"`,
		`customRoles: [{tenant: t, name: billing, base: b, actions: []}]`:                            `1:33: the name "billing" must be "custom:"`,
		`customRoles: [{name: "custom:a", base: b, actions: []}]`:                                    `1:15: "tenant" is missing`,
		`customRoles: [{tenant: t, name: "custom:a", base: b, actions: [a, "x*y*"]}]`:                `1:67: `,
		`customRoles: [&a {tenant: t, name: "custom:a", base: b, actions: []}, *a]`:                  `is defined twice`,
	} {
		_, err := directory.ParseFile("d.yaml", []byte(text))
		if message := fmt.Sprint(err); !strings.Contains(message, want) || strings.Count(message, "d.yaml:") != 1 {
			t.Errorf("%s\n got: %v\nwant: %s", text, err, want)
		}
	}
}

func TestWarningsAboutGroupsAndCustomRoles(t *testing.T) {
	set := authz.Rules(authz.Allow("invoice:read").To("admin"))
	set.Roles = []authz.RoleDef{{Name: "admin", Customizable: true}, {Name: "member"}}
	set.Parents = map[string]map[string]string{"issue": {"project": "projectId"}}
	engine, err := authz.New(set)
	if err != nil {
		t.Fatal(err)
	}
	file := parseData(t, `groups: [{id: g, roles: [{role: membr, resource: {type: projet, id: 1}}]}]
customRoles:
  - {tenant: acme, name: "custom:billing", base: admin, actions: ["invoice:*"]}
  - {tenant: acme, name: "custom:other", base: member, actions: []}
subjects:
  - {id: a, roles: [{role: "custom:billing", tenant: acme, resource: {type: project, id: 1}}]}
  - {id: b, roles: [{role: "custom:biling", tenant: acme}, "custom:billing"]}
`)
	want := []string{
		`d.yaml:1:33: the policy has no role "membr"; did you mean "member"?`,
		`d.yaml:1:57: the policy has no resource type "projet"; did you mean "project"?`,
		`d.yaml:4:5: custom role "custom:other": role "member" is not offered as a base (offered: admin)`,
		`d.yaml:7:28: custom role "custom:biling" is not defined in tenant "acme", so its holders are denied there; did you mean "custom:billing"?`,
		`d.yaml:7:60: custom role "custom:billing" is assigned with no tenant, so its holders are denied everything`,
	}
	if got := file.Warnings(engine); !reflect.DeepEqual(got, want) {
		t.Errorf("got\n%s", strings.Join(got, "\n"))
	}
}
