package authzen

import (
	"cmp"
	"encoding/json"
	"regexp"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/server/internal/api"
	"github.com/usher-authz/usher/server/internal/stored"
)

const (
	// A search asks a directory for listingSize subjects at a time. After maxListings it
	// ends its page, so that it gets through any directory within the server's time-out.
	listingSize = 500
	maxListings = 20
)

// pause is what candidates return to end a page before it is full.
type pause struct{ next string }

func (*pause) Error() string { return "the search goes on in the next page" }

// listedSubjects returns the candidates of a [directory.Lister]. A listing starts after
// an id and not at one, so each page's token is the id before its first candidate.
func listedSubjects(c *api.Call, subjectType string) candidates {
	return func(req *authz.Request, from string, try func(found) bool) error {
		listing := listingFor(c.Engine, req)
		listing.After = from
		for range maxListings {
			subjects, err := c.Data.ListSubjects(c.Context, listing)
			if err != nil {
				return err
			}
			for _, subject := range subjects {
				req.Subject = subject
				req.Subject.Type = stored.TypeOf(subject)
				if req.Subject.Type == subjectType && !try(found{Type: subjectType, ID: subject.ID}) {
					return &pause{listing.After}
				}
				listing.After = subject.ID
			}
			if len(subjects) < listing.Limit {
				return nil
			}
		}
		return &pause{listing.After}
	}
}

// listingFor asks only for those who hold a role where req is, if nobody else can be
// allowed. Wherever that is not certain, it asks for every subject.
func listingFor(engine *authz.Engine, req *authz.Request) directory.ListQuery {
	everyone := directory.ListQuery{Limit: listingSize}
	withoutRoles, err := engine.Access(nil, req.Action, req.Resource.Type)
	isNever := withoutRoles.Op == cond.OpAny && len(withoutRoles.Of) == 0
	if err != nil || !isNever {
		return everyone
	}
	resources := []authz.ResourceRef{{Type: req.Resource.Type, ID: req.Resource.ID}}
	for parentType, attribute := range engine.Parents(req.Resource.Type) {
		ids, isKnown := parentIDs(req.Resource.Attrs, attribute)
		if !isKnown {
			return everyone
		}
		for _, id := range ids {
			resources = append(resources, authz.ResourceRef{Type: parentType, ID: id})
		}
	}
	return directory.ListQuery{Limit: listingSize, HoldersOnly: true, Tenant: cmp.Or(req.Tenant, req.Resource.Tenant), Resources: resources}
}

var (
	plainPath = regexp.MustCompile(`^[A-Za-z_]\w*(\.[A-Za-z_]\w*)*$`)
	// notAnAttribute matches the paths that read a resource's own fields.
	notAnAttribute = regexp.MustCompile(`^(id|type|tenant|attrs)\b`)
	// plainInteger has one spelling as an id.
	plainInteger = regexp.MustCompile(`^(0|[1-9]\d{0,17})$`)
)

// parentIDs reads the ids at a path in what a client sent. It knows only the plain cases:
// keys joined by dots, which lead to a string, an integer, null or a list of those.
func parentIDs(attrs any, path string) (ids []string, isKnown bool) {
	if !plainPath.MatchString(path) || notAnAttribute.MatchString(path) {
		return nil, false
	}
	value := attrs
	for key := range strings.SplitSeq(path, ".") {
		object, _ := value.(map[string]any)
		inner, exists := object[key]
		if !exists {
			return nil, false
		}
		value = inner
	}
	list, isList := value.([]any)
	if !isList {
		list = []any{value}
	}
	for _, element := range list {
		switch id := element.(type) {
		case nil:
		case string:
			ids = append(ids, id)
		case json.Number:
			if !plainInteger.MatchString(id.String()) {
				return nil, false
			}
			ids = append(ids, id.String())
		default:
			return nil, false
		}
	}
	return ids, true
}
