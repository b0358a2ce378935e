package main

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/usher-authz/usher/core/authz"
)

// The project scenario is the workload of 1,000 rules with conditions, in which every
// resource lies in a project, and subjects hold their roles on projects.

const (
	projectCount = 100_000
	// projectTenant is the only tenant, so that every role of a subject has to be considered.
	projectTenant = "tenant0"
)

// membership is a role on a project.
type membership struct{ project, role string }

type projectWorkload struct {
	*workload
	// memberships holds each subject's, by its id.
	memberships map[string][]membership
}

func projectName(i int) string { return fmt.Sprint("project", i) }

func projectOf(req *authz.Request) string {
	project, _ := req.Resource.Attrs.(authz.Attrs)["projectId"].(string)
	return project
}

// newProjectWorkload gives each of so many subjects so many roles on projects. Three in
// four of its random requests are about one of the subject's own projects.
func newProjectWorkload(subjects, rolesEach int) *projectWorkload {
	random := rand.New(rand.NewPCG(3, uint64(rolesEach)))
	base := newWorkload(newRules(1000, true))
	w := &projectWorkload{workload: &workload{rules: base.rules}, memberships: map[string][]membership{}}
	for i := range subjects {
		w.addSubject(fmt.Sprint("user", i), rolesEach, random)
	}

	reference := w.newHandWritten()
	for len(w.requests) < requestCount {
		req := base.randomRequest(random)
		attrs := req.Resource.Attrs.(authz.Attrs)
		subject := w.subjects[random.IntN(subjects)]
		if attrs["ownerId"] == req.Subject.ID {
			attrs["ownerId"] = strings.Clone(subject.ID)
		}
		attrs["projectId"] = strings.Clone(w.memberships[subject.ID][random.IntN(rolesEach)].project)
		if random.IntN(4) == 0 {
			attrs["projectId"] = projectName(random.IntN(projectCount))
		}
		req.Subject = subject
		req.Tenant = strings.Clone(projectTenant)
		req.Resource.Tenant = strings.Clone(projectTenant)

		wantsAllowed := len(w.requests)%2 == 0
		if reference.allowed(&req) == wantsAllowed {
			w.requests = append(w.requests, req)
		}
	}
	// The requests that were passed over would leave these scattered in memory.
	for i := range w.requests {
		w.requests[i] = cloneRequest(w.requests[i])
	}
	random.Shuffle(requestCount, func(i, j int) { w.requests[i], w.requests[j] = w.requests[j], w.requests[i] })
	return w
}

func cloneRequest(req authz.Request) authz.Request {
	attrs := authz.Attrs{}
	for key, text := range req.Resource.Attrs.(authz.Attrs) {
		attrs[key] = strings.Clone(text.(string))
	}
	req.Resource.Attrs = attrs
	for _, text := range []*string{&req.Action, &req.Tenant, &req.Resource.Tenant, &req.Resource.Type} {
		*text = strings.Clone(*text)
	}
	return req
}

func (w *projectWorkload) addSubject(id string, roleTotal int, random *rand.Rand) {
	var held []authz.ResourceRole
	for range roleTotal {
		m := membership{project: projectName(random.IntN(projectCount)), role: roleName(random.IntN(roleCount))}
		w.memberships[id] = append(w.memberships[id], m)
		held = append(held, authz.ResourceRole{Name: m.role, Tenant: projectTenant, Resource: authz.ResourceRef{Type: "project", ID: m.project}})
	}
	w.subjects = append(w.subjects, authz.Subject{ID: id, ResourceRoles: must(authz.NewResourceRoles(held...))})
}

// handWrittenProjects is the hand-written check, with a map of memberships beside it.
type handWrittenProjects struct {
	*handWritten
	memberships map[membershipKey][]string
}

type membershipKey struct{ tenant, user, project string }

func (w *projectWorkload) newHandWritten() *handWrittenProjects {
	h := &handWrittenProjects{handWritten: newHandWritten(w.rules), memberships: map[membershipKey][]string{}}
	for user, list := range w.memberships {
		for _, m := range list {
			key := membershipKey{projectTenant, user, m.project}
			h.memberships[key] = append(h.memberships[key], m.role)
		}
	}
	return h
}

func (h *handWrittenProjects) allowed(req *authz.Request) bool {
	if req.Resource.Tenant != "" && req.Resource.Tenant != req.Tenant {
		return false
	}
	var held uint32
	for _, role := range req.Subject.Roles {
		if role.Tenant == "" || role.Tenant == req.Tenant {
			held |= h.roles[role.Name]
		}
	}
	for _, role := range h.memberships[membershipKey{req.Tenant, req.Subject.ID, projectOf(req)}] {
		held |= h.roles[role]
	}
	for _, rule := range h.rules[req.Action] {
		if rule.roles&held != 0 && (!rule.ownerOnly || ownsOpenDocument(req)) {
			return !rule.deny
		}
	}
	return false
}

func (w *projectWorkload) handWritten() decider {
	h := w.newHandWritten()
	return func(i int) bool { return h.allowed(&w.requests[i]) }
}

func (w *projectWorkload) usher() decider {
	set := policySet(w.rules, ownerCondition)
	set.Parents = map[string]map[string]string{}
	for _, rule := range w.rules {
		set.Parents[rule.resourceType] = map[string]string{"project": "projectId"}
	}
	engine := newEngine(set)
	return agreeing("Usher", func(i int) bool { return engine.Check(ctx, w.requests[i]).Allowed }, w.handWritten())
}
