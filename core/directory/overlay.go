package directory

import (
	"fmt"
	"maps"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/value"
)

// overlay returns the stored bag with the keys of sent, a map or nil, laid over it.
// The other keys must read as they did before, so the bag does not go through
// JSON, where omitempty or a MarshalJSON would hide them from a deny rule.
func overlay(bag, sent any) (any, error) {
	over, isMap := sent.(authz.Attrs)
	switch {
	case bag == nil:
		return sent, nil
	case sent != nil && !isMap:
		return nil, fmt.Errorf("directory: the request's attributes are a %T, and only an authz.Attrs can be laid over stored ones", sent)
	case len(over) == 0:
		return bag, nil
	}
	unpacked, err := value.Unpack(bag)
	if err != nil {
		return nil, fmt.Errorf("directory: reading what is stored: %w", err)
	}
	if getter, ok := unpacked.(authz.Getter); ok {
		return layers{over, getter}, nil
	}
	merged := unpacked.(authz.Attrs)
	maps.Copy(merged, over)
	return merged, nil
}

// layers lays a map over a bag whose keys cannot be listed.
type layers struct {
	over  authz.Attrs
	under authz.Getter
}

func (l layers) Attr(name string) (any, bool) {
	if value, ok := l.over[name]; ok {
		return value, true
	}
	return l.under.Attr(name)
}
