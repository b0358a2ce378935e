// Package stored holds the subjects and resources that the server knows, and
// completes with them what a client sent.
package stored

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sort"
	"sync"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
)

// ErrLookup means that the directory failed, so that the subject's roles are not known.
var ErrLookup = errors.New("looking up the subject")

// Data is one version of the directory. It is immutable.
type Data struct {
	directory directory.Directory // nil if there is none
	listable  bool
	// subjectKeys and resources are those of a data file, sorted by type and id. Subjects
	// are not kept: with their groups expanded they can take much more memory than the file.
	subjectKeys []key
	resources   []authz.Resource

	logger        *slog.Logger
	logOtherType  sync.Once
	logDelegation sync.Once
}

// New indexes dir, which may be nil.
func New(dir directory.Directory, logger *slog.Logger) *Data {
	d := &Data{logger: logger}
	file, isFile := dir.(*directory.File)
	switch {
	case dir == nil, isFile && file == nil:
		d.listable = true
	case isFile:
		d.index(file)
	default:
		d.directory = dir
	}
	return d
}

func (d *Data) index(file *directory.File) {
	d.directory = file
	d.listable = true
	for subjectType, id := range file.SubjectKeys() {
		d.subjectKeys = append(d.subjectKeys, key{subjectType, id})
	}
	d.subjectKeys = sorted(d.subjectKeys, ownKey)
	d.resources = sorted(file.Resources(), resourceKey)
	for i, resource := range d.resources {
		d.resources[i] = d.fromFile(authz.Request{Resource: authz.Resource{Type: resource.Type, ID: resource.ID}}).Resource
	}
}

// fromFile returns the file's own entities, rather than the copies that its methods
// hand out, so that roles and attributes are in memory once.
func (d *Data) fromFile(named authz.Request) authz.Request {
	req, _, _ := directory.Complete(context.Background(), d.directory, named) // a File finds each of its entities by type and id
	return req
}

func (d *Data) subjectAt(k key) authz.Subject {
	return d.fromFile(authz.Request{Subject: authz.Subject{Type: k.entityType, ID: k.id}}).Subject
}

// TypeOf returns the type under which a stored subject is found.
func TypeOf(s authz.Subject) string { return cmp.Or(s.Type, "user") }

type key struct{ entityType, id string }

func ownKey(k key) key                 { return k }
func resourceKey(r authz.Resource) key { return key{r.Type, r.ID} }

func sorted[T any](items []T, keyOf func(T) key) []T {
	slices.SortFunc(items, func(a, b T) int {
		first, second := keyOf(a), keyOf(b)
		return cmp.Or(cmp.Compare(first.entityType, second.entityType), cmp.Compare(first.id, second.id))
	})
	return items
}

func ofType[T any](items []T, keyOf func(T) key, entityType string) []T {
	start := sort.Search(len(items), func(i int) bool { return keyOf(items[i]).entityType >= entityType })
	end := sort.Search(len(items), func(i int) bool { return keyOf(items[i]).entityType > entityType })
	return items[start:end]
}

// Listable reports whether Subjects and Resources are all that there are.
func (d *Data) Listable() bool { return d.listable }

// First returns at most count subjects and count resources, of any type. They are read-only.
func (d *Data) First(count int) ([]authz.Subject, []authz.Resource) {
	subjects := make([]authz.Subject, min(count, len(d.subjectKeys)))
	for i := range subjects {
		subjects[i] = d.subjectAt(d.subjectKeys[i])
	}
	return subjects, d.resources[:min(count, len(d.resources))]
}

// Subjects counts the subjects of a type. at expands the i-th by id, which is read-only.
func (d *Data) Subjects(subjectType string) (count int, at func(i int) authz.Subject) {
	keys := ofType(d.subjectKeys, ownKey, subjectType)
	return len(keys), func(i int) authz.Subject { return d.subjectAt(keys[i]) }
}

// Resources returns the resources of a type, by id. The list is read-only.
func (d *Data) Resources(resourceType string) []authz.Resource {
	return ofType(d.resources, resourceKey, resourceType)
}

// Miss says why a subject is not among the stored ones.
type Miss struct {
	// OtherType is a type under which its id is stored, if it is.
	OtherType string
}

// Subject completes s, as [directory.Complete] does. The Miss is nil unless the
// directory holds subjects, and this is none of them.
func (d *Data) Subject(ctx context.Context, s *authz.Subject) (*Miss, error) {
	d.warnOfDelegationAttribute(ctx, s)
	holdsNone := d.listable && len(d.subjectKeys) == 0
	if holdsNone || s.ID == "" {
		return nil, nil
	}
	req, found, err := directory.Complete(ctx, d.directory, authz.Request{Subject: *s})
	switch {
	case errors.Is(err, directory.ErrAmbiguous) && s.Type == "":
		return nil, err // the client can mend this
	case err != nil:
		return nil, fmt.Errorf("%w: %w", ErrLookup, err)
	case found.Subject:
		*s = req.Subject
		return nil, nil
	}
	if found.OtherType != "" {
		d.logOtherType.Do(func() {
			d.logger.WarnContext(ctx, "a stored subject's id was sent with another type, so it gets no stored roles or attributes; if they are the same subject, store it with the type that is sent",
				"id", s.ID, "sent_type", fmt.Sprintf("%.100s", s.Type), "stored_type", found.OtherType)
		})
	}
	return &Miss{found.OtherType}, nil
}

// warnOfDelegationAttribute points out a likely mistake. It cannot be refused, since an
// app may really have an attribute of that name.
func (d *Data) warnOfDelegationAttribute(ctx context.Context, sent *authz.Subject) {
	attrs, _ := sent.Attrs.(authz.Attrs)
	if attrs["delegation"] == nil || sent.Delegation != nil {
		return
	}
	d.logDelegation.Do(func() {
		d.logger.WarnContext(ctx, "a subject was sent with an attribute named delegation, which limits nothing; a delegation goes in subject.delegation, or in AuthZEN's property usher:delegation",
			"id", fmt.Sprintf("%.100s", sent.ID))
	})
}

// Resource completes r, as [directory.Complete] does. missing says that resources
// of its type are stored, and this is none of them.
func (d *Data) Resource(ctx context.Context, r *authz.Resource) (missing bool, err error) {
	if len(d.Resources(r.Type)) == 0 {
		return false, nil
	}
	req, found, err := directory.Complete(ctx, d.directory, authz.Request{Resource: *r})
	if err != nil {
		return false, err
	}
	*r = req.Resource
	return !found.Resource, nil
}
