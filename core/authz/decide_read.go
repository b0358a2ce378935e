package authz

import (
	"sync"

	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/condition"
	"github.com/usher-authz/usher/core/internal/value"
)

// This file shows a request to conditions: what each path reads.

// evaluator returns an evaluator of conditions for the request. memo may be nil.
func (q *question) evaluator(memo condition.Memo) condition.Evaluator {
	return condition.Evaluator{Read: q.read, Call: q.call, Memo: memo}
}

func (q *question) call(number int) (bool, error) {
	if q.answer != nil {
		return q.answer(number)
	}
	return q.funcs[number].call(q.ctx, *q.req)
}

func (q *question) read(path *condition.Operand) value.Value {
	switch path.Root {
	case attrpath.SubjectAttrs:
		if d := q.req.Subject.Delegation; d != nil && path.IsActor() {
			return identifier(d.Actor, value.Missing).Follow(path.Keys[1:])
		}
		return value.Read(q.req.Subject.Attrs, path.Keys)
	case attrpath.ResourceAttrs:
		v := value.Read(q.req.Resource.Attrs, path.Keys)
		if v.Kind == value.Missing && !q.isLoaded() {
			return value.Value{Kind: value.NotLoaded}
		}
		return v
	case attrpath.Related:
		return value.Read(q.req.Related, path.Keys)
	case attrpath.Env:
		v := value.Read(q.req.Env, path.Keys)
		if v.Kind == value.Missing && len(path.Keys) == 1 && path.Keys[0].Name == "now" {
			return q.readClock()
		}
		return v
	default:
		return q.readField(path.Root).Follow(path.Keys)
	}
}

func (q *question) isLoaded() bool { return !value.IsNil(q.req.Resource.Attrs) }

// readField reads the roots that are fields of the request, and not attribute bags.
func (q *question) readField(root attrpath.Root) value.Value {
	switch root {
	case attrpath.SubjectID:
		return identifier(q.req.Subject.ID, value.Missing)
	case attrpath.SubjectType:
		return value.Text(q.req.Subject.Type)
	case attrpath.SubjectRoles:
		return q.readRoleNames()
	case attrpath.ResourceID:
		return q.resourceIdentifier(q.req.Resource.ID)
	case attrpath.ResourceType:
		return value.Text(q.req.Resource.Type)
	case attrpath.ResourceTenant:
		return q.resourceIdentifier(q.req.Resource.Tenant)
	case attrpath.Action:
		return value.Text(q.req.Action)
	case attrpath.Tenant:
		return identifier(q.req.Tenant, value.Null)
	default:
		return value.Value{Kind: value.Unreadable}
	}
}

func identifier(id string, ifEmpty value.Kind) value.Value {
	if id == "" {
		return value.Value{Kind: ifEmpty}
	}
	return value.ID(id)
}

func (q *question) resourceIdentifier(id string) value.Value {
	if id == "" && !q.isLoaded() {
		return value.Value{Kind: value.NotLoaded}
	}
	return identifier(id, value.Null)
}

// readClock reads the clock once, so that one question sees one time. A clock that
// panics fails the condition.
func (q *question) readClock() (now value.Value) {
	defer func() {
		if recover() != nil {
			now = value.Value{Kind: value.Unreadable}
		}
	}()
	if !q.hasNow {
		q.now = q.clock()
		q.hasNow = true
	}
	return value.Instant(q.now)
}

// roleNameBuffers lets a condition read subject.roles without allocating.
var roleNameBuffers = sync.Pool{New: func() any { return new([]string) }}

// readRoleNames returns subject.roles, which is good until releaseRoleNames.
func (q *question) readRoleNames() value.Value {
	if q.roleNames == nil {
		q.roleNames = roleNameBuffers.Get().(*[]string)
		*q.roleNames = q.namesOfRoles(*q.roleNames)
	}
	return value.Of(q.roleNames)
}

// releaseRoleNames must be called when the roles change. Otherwise it only saves garbage.
func (q *question) releaseRoleNames() {
	if q.roleNames != nil {
		roleNameBuffers.Put(q.roleNames)
		q.roleNames = nil
	}
}
