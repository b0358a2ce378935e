package playground

import (
	_ "embed"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/policyfile"
	"github.com/usher-authz/usher/server/internal/api"
)

var (
	//go:embed sample/policy.yaml
	samplePolicy string
	//go:embed sample/data.yaml
	sampleData string
)

// entitiesCopied is how many of the live subjects, and of the resources, a copy has.
const entitiesCopied = 50

// mostRolesCopied is more than fit in a file. It saves writing them all out to find that.
const mostRolesCopied = maxFileBytes / 2

// files are what the page's editors start from.
type files struct {
	Policy   string    `json:"policy"`
	Data     string    `json:"data"`
	Examples []example `json:"examples"`
}

type example struct {
	Name  string `json:"name"`
	Picks picks  `json:"picks"`
}

func sample(*api.Call) (files, error) {
	try := func(name, subject, tenant, action, invoice string) example {
		return example{name, picks{Subject: valueOf(subject, ""), Tenant: tenant, Action: action, Resource: valueOf("invoice", invoice)}}
	}
	return files{samplePolicy, sampleData, []example{
		try("Approval", "maya", "acme", "invoice:approve", "1001"),
		try("Over the limit", "maya", "acme", "invoice:approve", "1002"),
		try("Her own invoice", "maya", "acme", "invoice:approve", "1003"),
		try("Another tenant", "maya", "globex", "invoice:approve", "2001"),
		try("A draft", "carl", "acme", "invoice:edit", "1004"),
	}}, nil
}

func copyLive(c *api.Call) (files, error) {
	set := c.Engine.Policy()
	if count := countRules(set); count > maxRules {
		return files{}, cannotCopy(fmt.Sprintf("it has %d rules, and the playground takes %d", count, maxRules))
	}
	policy, err := policyfile.Marshal(set, policyfile.YAML)
	if err != nil {
		return files{}, err
	}
	if len(policy) > maxFileBytes {
		return files{}, cannotCopy(fmt.Sprintf("it is over the playground's %d KiB", maxFileBytes>>10))
	}
	data, err := copyData(c)
	return files{Policy: string(policy), Data: data}, err
}

func cannotCopy(why string) error {
	return &api.Error{Status: http.StatusUnprocessableEntity, Message: "The live policy cannot be copied: " + why}
}

// copyData copies subjects with their groups expanded, since the groups may be large.
func copyData(c *api.Call) (string, error) {
	subjects, resources := c.Data.First(entitiesCopied + 1)
	for i := range subjects {
		if subjects[i].Type == "user" {
			subjects[i].Type = "" // as data files are usually written
		}
	}
	for count := entitiesCopied; ; count /= 2 {
		if rolesHeldBy(first(subjects, count)) > mostRolesCopied {
			continue
		}
		text, err := dataFile(c.Engine, first(subjects, count), first(resources, count))
		if count < max(len(subjects), len(resources)) {
			text = fmt.Appendf(nil, "# Only the first %d subjects and resources were copied.\n%s", count, text)
		}
		if err != nil || len(text) <= maxFileBytes {
			return string(text), err
		}
	}
}

func rolesHeldBy(subjects []authz.Subject) (count int) {
	for _, subject := range subjects {
		count += len(subject.Roles)
		for range subject.ResourceRoles.All() {
			count++
		}
	}
	return count
}

// dataFile returns a data file that also defines the custom roles that the subjects hold.
func dataFile(engine *authz.Engine, subjects []authz.Subject, resources []authz.Resource) ([]byte, error) {
	held := map[authz.Role]bool{}
	customRoles := []authz.CustomRole{}
	for _, subject := range subjects {
		for _, role := range assignments(subject) {
			held[authz.Role{Name: role.Name, Tenant: role.Tenant}] = true
		}
	}
	tenants := map[string]bool{}
	for role := range held {
		tenants[role.Tenant] = true
	}
	for _, tenant := range slices.Sorted(maps.Keys(tenants)) {
		for _, role := range engine.CustomRoles(tenant) {
			if held[authz.Role{Name: role.Name, Tenant: tenant}] {
				role.Actions = append([]string{}, role.Actions...)
				customRoles = append(customRoles, role)
			}
		}
	}
	text, err := json.Marshal(map[string]any{
		"customRoles": customRoles, "subjects": subjects, "resources": append([]authz.Resource{}, resources...),
	})
	if err != nil {
		return nil, err
	}
	file, err := directory.ParseFile("data.json", text)
	if err != nil {
		return nil, err
	}
	return file.Marshal()
}

func first[T any](items []T, count int) []T { return items[:min(len(items), count)] }
