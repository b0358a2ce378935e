package directory

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/document"
)

// ErrAmbiguous means that subjects of several types have the id, so that the id
// alone names none of them. [Complete] finds a subject by its type and its id.
var ErrAmbiguous = errors.New("subjects of several types have this id")

// File is a [Directory] held in memory, read from a data file in YAML or JSON:
//
//	version: 1
//	groups:
//	  - id: web
//	    roles: [{role: maintainer, tenant: acme, resource: {type: project, id: "7"}}]
//	customRoles:
//	  - {tenant: acme, name: "custom:billing", base: admin, actions: ["invoice:*"]}
//	subjects:
//	  - id: ann
//	    groups: [web]
//	    roles: [member, {role: "custom:billing", tenant: acme}]
//	    attrs: {department: sales}
//	resources:
//	  - {type: invoice, id: "7", tenant: acme, attrs: {amount: 120}}
//
// Subjects and resources are each named by their type and their id together. A
// subject with no type is a "user". Subjects come back with their groups expanded,
// as by [Groups.Expand]. Give [File.CustomRoles] to the engine yourself.
//
// A File never changes, and is safe for concurrent use. What its methods return
// is the caller's own copy.
type File struct {
	subjects  []member
	resources []authz.Resource
	// groups is nil if the file has no such key.
	groups      *Groups
	customRoles []authz.CustomRole
	// subjectAt and resourceAt give places in the lists above.
	subjectAt, resourceAt map[entityKey]int
	// subjectsWithID gives the places of the subjects, of any type, with an id.
	subjectsWithID map[string][]int
	mentions       *mentions
}

// member is a subject as the file has it, before its groups are expanded.
type member struct {
	authz.Subject
	memberOf []string
}

type entityKey struct{ entityType, id string }

// typeOf returns the type under which a stored subject is found.
func typeOf(stored authz.Subject) string { return cmp.Or(stored.Type, "user") }

// LoadFile reads a data file, as [ParseFile] does.
func LoadFile(path string) (*File, error) {
	data, err := document.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return ParseFile(path, data)
}

// ParseFile reads the content of a data file: JSON if name ends in .json, else
// YAML. Its error is an [*authz.InvalidError] that holds every problem with its
// position.
func ParseFile(name string, data []byte) (*File, error) {
	doc, err := document.Parse(name, data)
	if err != nil {
		return nil, err
	}
	f := readFile(doc)
	if err := doc.Err(); err != nil {
		return nil, err
	}
	return f, nil
}

// NewFile returns the File that a data file with this content would give, or says
// why that would not load. Attributes are copied as they marshal to JSON. A data file
// holds no delegation, so a subject with one is an error.
func NewFile(subjects []authz.Subject, resources []authz.Resource) (*File, error) {
	if err := checkNames(subjects, resources); err != nil {
		return nil, err
	}
	data, err := json.Marshal(map[string]any{
		"subjects":  append([]authz.Subject{}, subjects...),
		"resources": append([]authz.Resource{}, resources...),
	})
	if err != nil {
		return nil, fmt.Errorf("directory: %w", err)
	}
	f, err := ParseFile("", data)
	var invalid *authz.InvalidError
	if errors.As(err, &invalid) {
		for i := range invalid.Problems {
			invalid.Problems[i].Pos = authz.Position{}
		}
	}
	return f, err
}

// checkNames says which entry has a faulty name. It must come before JSON, which
// would put U+FFFD for invalid text, and so make one name of two.
func checkNames(subjects []authz.Subject, resources []authz.Resource) error {
	var problems []authz.Problem
	check := func(list string, i int, key, name string, required bool) {
		fault := document.NameFault(name)
		if fault != "" && (required || name != "") {
			problems = append(problems, authz.Problem{Path: []string{list, strconv.Itoa(i), key}, Message: fault})
		}
	}
	for i, s := range subjects {
		check("subjects", i, "id", s.ID, true)
		check("subjects", i, "type", s.Type, false)
		for _, role := range s.Roles {
			check("subjects", i, "roles", role.Name, true)
			check("subjects", i, "roles", role.Tenant, false)
		}
	}
	for i, r := range resources {
		check("resources", i, "type", r.Type, true)
		check("resources", i, "id", r.ID, true)
		check("resources", i, "tenant", r.Tenant, false)
	}
	return document.Join(problems)
}

// Subject returns the subject with this id, whatever its type. The error is
// [ErrNotFound] if there is none, and wraps [ErrAmbiguous] if there are several.
func (f *File) Subject(ctx context.Context, id string) (authz.Subject, error) {
	if err := ctx.Err(); err != nil {
		return authz.Subject{}, err
	}
	subject, err := f.findSubject("", id)
	return copyOfSubject(subject), err
}

// findSubject returns the subject of this type and id or, failing that, one of
// another type with the id. Without a type, the id must name just one.
func (f *File) findSubject(subjectType, id string) (authz.Subject, error) {
	if i, ok := f.subjectAt[entityKey{subjectType, id}]; ok {
		return f.expanded(f.subjects[i]), nil
	}
	places := f.subjectsWithID[id]
	switch {
	case len(places) == 0:
		return authz.Subject{}, ErrNotFound
	case len(places) > 1 && subjectType == "":
		first, second := f.subjects[places[0]], f.subjects[places[1]]
		return authz.Subject{}, fmt.Errorf("%w: there is a %.100q and a %.100q with the id %.100q; give subject.type",
			ErrAmbiguous, typeOf(first.Subject), typeOf(second.Subject), id)
	default:
		return f.expanded(f.subjects[places[0]]), nil
	}
}

// expanded expands the groups on demand, so that a file keeps each group's roles once,
// however many members it has. Reading the file has made sure that this cannot fail.
func (f *File) expanded(m member) authz.Subject {
	if f.groups == nil {
		return m.Subject
	}
	subject, err := f.groups.Expand(m.Subject, m.memberOf)
	if err != nil {
		panic(err)
	}
	return subject
}

// Resource returns the resource of this type and id, and whether there is one.
func (f *File) Resource(resourceType, id string) (authz.Resource, bool) {
	resource, ok := f.findResource(resourceType, id)
	return copyOfResource(resource), ok
}

func (f *File) findResource(resourceType, id string) (authz.Resource, bool) {
	i, ok := f.resourceAt[entityKey{resourceType, id}]
	if !ok {
		return authz.Resource{}, false
	}
	return f.resources[i], true
}

// Subjects returns every subject, in the order of the file.
func (f *File) Subjects() []authz.Subject {
	subjects := make([]authz.Subject, len(f.subjects))
	for i, m := range f.subjects {
		subjects[i] = copyOfSubject(f.expanded(m))
	}
	return subjects
}

// SubjectKeys yields the type and the id of every subject, in the order of the file. A
// subject with no type is a "user". Unlike [File.Subjects] it expands no groups.
func (f *File) SubjectKeys() iter.Seq2[string, string] {
	return func(yield func(subjectType, id string) bool) {
		for _, m := range f.subjects {
			if !yield(typeOf(m.Subject), m.ID) {
				return
			}
		}
	}
}

// Resources returns every resource, in the order of the file.
func (f *File) Resources() []authz.Resource { return copyEach(f.resources, copyOfResource) }

// CustomRoles returns the definitions of every tenant, in the order of the file, for
// [authz.Engine.ReplaceCustomRoles].
func (f *File) CustomRoles() []authz.CustomRole {
	return copyEach(f.customRoles, func(role authz.CustomRole) authz.CustomRole {
		role.Actions = slices.Clone(role.Actions)
		return role
	})
}

// copyOfSubject need not copy ResourceRoles, which cannot be changed, or RoleGroups,
// which each expansion makes anew.
func copyOfSubject(s authz.Subject) authz.Subject {
	s.Roles, s.Attrs = slices.Clip(slices.Clone(s.Roles)), copyOfValue(s.Attrs)
	return s
}

func copyOfResource(r authz.Resource) authz.Resource {
	r.Attrs = copyOfValue(r.Attrs)
	return r
}

func copyOfValue(v any) any {
	switch v := v.(type) {
	case []any:
		return copyEach(v, copyOfValue)
	case authz.Attrs:
		attrs := make(authz.Attrs, len(v))
		for key, value := range v {
			attrs[key] = copyOfValue(value)
		}
		return attrs
	default:
		return v
	}
}

func copyEach[T any](items []T, copyOf func(T) T) []T {
	copies := make([]T, len(items))
	for i, item := range items {
		copies[i] = copyOf(item)
	}
	return copies
}
