package membership

import (
	"slices"
	"strings"
	"sync"

	"github.com/usher-authz/usher/core/authz"
)

// maxIndexed bounds the roles in the indexes that a table remembers.
const maxIndexed = 2 * maxRoles

// indexes remembers indexes of roles on resources, so that the members of the same groups
// share one, and so that a lookup need not build it again. When it is full it starts anew.
type indexes struct {
	mu    sync.RWMutex
	built map[indexKey]*authz.ResourceRoles
	roles int
}

type indexKey struct {
	// givers has the ids of the groups that have roles on resources, each ended by a
	// newline, which no id holds.
	givers string
	own    *authz.ResourceRoles
}

// of returns an index of a subject's own roles on resources, and those of its groups.
func (x *indexes) of(groups []*Group, own *authz.ResourceRoles) (*authz.ResourceRoles, error) {
	var givers strings.Builder
	for _, group := range groups {
		if len(group.ResourceRoles) > 0 {
			givers.WriteString(group.ID + "\n")
		}
	}
	if givers.Len() == 0 {
		return own, nil
	}
	key := indexKey{givers: givers.String(), own: own}
	x.mu.RLock()
	index := x.built[key]
	x.mu.RUnlock()
	if index != nil {
		return index, nil
	}

	roles := slices.Collect(own.All())
	for _, group := range groups {
		for _, role := range group.ResourceRoles {
			role.Group = group.ID
			roles = append(roles, role)
		}
	}
	index, err := authz.NewResourceRoles(roles...)
	if err != nil {
		return nil, err
	}
	return x.remember(key, index, len(roles)), nil
}

// remember returns the index to use, which is another if that was built at the same time.
func (x *indexes) remember(key indexKey, index *authz.ResourceRoles, roles int) *authz.ResourceRoles {
	const ownWeight = 8 // an index of one role takes about as much memory as this many more roles
	x.mu.Lock()
	defer x.mu.Unlock()
	if earlier := x.built[key]; earlier != nil {
		return earlier
	}
	if x.built == nil || x.roles+roles > maxIndexed {
		x.built = map[indexKey]*authz.ResourceRoles{}
		x.roles = 0
	}
	x.built[key] = index
	x.roles += roles + ownWeight
	return index
}
