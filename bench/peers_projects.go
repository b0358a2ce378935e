package main

import (
	"fmt"
	"slices"
	"strings"

	openfgav1 "github.com/openfga/api/proto/openfga/v1"
	"github.com/openfga/language/pkg/go/transformer"
	"github.com/openfga/openfga/pkg/server"
	"github.com/openfga/openfga/pkg/storage/memory"

	"github.com/usher-authz/usher/core/authz"
)

// asTenants returns the same scenario with each project as a tenant. That is how Casbin's
// domains say it, and for Cedar it makes an entity with a group for each role.
func (w *projectWorkload) asTenants() *workload {
	flat := &workload{rules: w.rules}
	subjects := map[string]authz.Subject{}
	for _, subject := range w.subjects {
		subject.ResourceRoles = nil
		for _, m := range w.memberships[subject.ID] {
			subject.Roles = append(subject.Roles, authz.Role{Name: m.role, Tenant: m.project})
		}
		subjects[subject.ID] = subject
		flat.subjects = append(flat.subjects, subject)
	}
	for _, req := range w.requests {
		req.Subject = subjects[req.Subject.ID]
		req.Tenant = projectOf(&req)
		req.Resource.Tenant = req.Tenant
		flat.requests = append(flat.requests, req)
	}
	agreeing("The scenario with projects as tenants", flat.handWritten(), w.handWritten())
	return flat
}

// openFGA embeds the server, with its memory store. That store scans all of its tuples, so
// it is left empty: the subject's roles and the resource's facts go with each request, as
// they do for Usher.
func (w *projectWorkload) openFGA() (decide decider, stop func()) {
	store := memory.New(memory.WithMaxTypesPerAuthorizationModel(len(w.rules)))
	fga := must(server.NewServerWithOpts(server.WithDatastore(store)))
	storeID := must(fga.CreateStore(ctx, &openfgav1.CreateStoreRequest{Name: "bench"})).GetId()
	model := must(transformer.TransformDSLToProto(openFGAModel(w.rules)))
	modelID := must(fga.WriteAuthorizationModel(ctx, &openfgav1.WriteAuthorizationModelRequest{
		StoreId: storeID, SchemaVersion: model.GetSchemaVersion(), TypeDefinitions: model.GetTypeDefinitions(),
	})).GetAuthorizationModelId()

	requests := make([]*openfgav1.CheckRequest, requestCount)
	for i := range requests {
		requests[i] = openFGARequest(&w.requests[i])
		requests[i].StoreId = storeID
		requests[i].AuthorizationModelId = modelID
	}
	decide = func(i int) bool { return must(fga.Check(ctx, requests[i])).GetAllowed() }
	return agreeing("OpenFGA", decide, w.handWritten()), fga.Close
}

func openFGARequest(req *authz.Request) *openfgav1.CheckRequest {
	object := req.Resource.Type + ":" + req.Resource.ID
	_, verb, _ := strings.Cut(req.Action, ":")
	doc := documentOf(req)
	facts := []*openfgav1.TupleKey{{User: "project:" + projectOf(req), Relation: "project", Object: object}}
	if doc.Status != "finalized" {
		facts = append(facts, &openfgav1.TupleKey{User: "user:" + doc.OwnerID, Relation: "owns_open", Object: object})
	}
	for role := range req.Subject.ResourceRoles.All() {
		facts = append(facts, &openfgav1.TupleKey{User: "user:" + req.Subject.ID, Relation: role.Name, Object: "project:" + role.Resource.ID})
	}
	return &openfgav1.CheckRequest{
		TupleKey:         &openfgav1.CheckRequestTupleKey{User: "user:" + req.Subject.ID, Relation: verb, Object: object},
		ContextualTuples: &openfgav1.ContextualTupleKeys{TupleKeys: facts},
	}
}

func openFGAModel(rules []ruleSpec) string {
	var text strings.Builder
	text.WriteString("model\n  schema 1.1\ntype user\ntype project\n  relations\n")
	for role := range roleCount {
		holders := "[user]"
		if inheritsPrevious(role + 1) {
			holders += " or " + roleName(role+1)
		}
		fmt.Fprintf(&text, "    define %s: %s\n", roleName(role), holders)
	}
	for i := range len(rules) / 10 {
		fmt.Fprintf(&text, "type %s\n  relations\n", typeName(i))
		text.WriteString("    define project: [project]\n    define owns_open: [user]\n    define nobody: [user]\n")
		for _, verb := range verbs {
			fmt.Fprintf(&text, "    define %s: %s\n", verb, openFGARelation(rules, typeName(i)+":"+verb))
		}
	}
	return text.String()
}

func openFGARelation(rules []ruleSpec, action string) string {
	var allows, denies []string
	for _, r := range rules {
		holders := roleName(r.role) + " from project"
		switch {
		case !slices.Contains(r.actions(), action):
		case r.deny:
			denies = append(denies, holders)
		case r.ownerOnly:
			allows = append(allows, "(owns_open and "+holders+")")
		default:
			allows = append(allows, holders)
		}
	}
	switch {
	case allows == nil:
		return "nobody"
	case denies == nil:
		return strings.Join(allows, " or ")
	default:
		return fmt.Sprintf("(%s) but not (%s)", strings.Join(allows, " or "), strings.Join(denies, " or "))
	}
}

func projectPeersTable() {
	header("Usher", "Casbin, cached", "cedar-go", "Casbin", "OpenFGA, embedded")
	w := newProjectWorkload(subjectCount, 3)
	own := measure(w.handWritten(), w.usher())
	cells := []string{fmt.Sprintf("%v (%s)", own[1], own[1].times(own[0]))}

	flat := w.asTenants()
	plain, cached := flat.casbinDeciders()
	fga, stop := w.openFGA()
	defer stop()
	for _, peer := range []decider{cached, flat.cedar(), plain, fga} {
		c := measure(peer)[0]
		cells = append(cells, fmt.Sprintf("%v (%s)", c, c.times(own[0])))
	}
	row(cells...)
}
