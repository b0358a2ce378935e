package directory

import (
	"encoding/json"
	"maps"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/value"
)

// keepAttrs returns the stored attributes, with the named ones taken from the
// caller's instead. It changes neither bag, since other requests may share them.
func keepAttrs(stored, callers any, names []string) (any, error) {
	kept, err := pickAttrs(callers, names)
	if err != nil {
		return nil, err
	}
	unpacked, err := value.Unpack(stored)
	if err != nil {
		return nil, err
	}
	if getter, ok := unpacked.(authz.Getter); ok {
		return keptOverGetter{names: names, kept: kept, stored: getter}, nil
	}
	attrs := unpacked.(authz.Attrs)
	replaceAttrs(attrs, names, kept)
	return attrs, nil
}

// pickAttrs returns those of the named attributes that bag has.
func pickAttrs(bag any, names []string) (authz.Attrs, error) {
	unpacked, err := value.Unpack(bag)
	if err != nil {
		return nil, err
	}
	picked := make(authz.Attrs, len(names))
	for _, name := range names {
		if attr, ok := attrOf(unpacked, name); ok {
			picked[name] = attr
		}
	}
	return picked, nil
}

func attrOf(unpacked any, name string) (any, bool) {
	if getter, ok := unpacked.(authz.Getter); ok {
		return getter.Attr(name)
	}
	attr, ok := unpacked.(authz.Attrs)[name]
	return attr, ok
}

func replaceAttrs(attrs authz.Attrs, names []string, kept authz.Attrs) {
	for _, name := range names {
		delete(attrs, name)
	}
	maps.Copy(attrs, kept)
}

// keptOverGetter answers for the kept names itself, and asks a Getter for the rest.
type keptOverGetter struct {
	names  []string
	kept   authz.Attrs
	stored authz.Getter
}

// Attr implements [authz.Getter].
func (k keptOverGetter) Attr(name string) (any, bool) {
	if slices.Contains(k.names, name) {
		return attrOf(k.kept, name)
	}
	return k.stored.Attr(name)
}

// MarshalJSON lets the audit log record the attributes.
func (k keptOverGetter) MarshalJSON() ([]byte, error) {
	encoded, err := json.Marshal(k.stored)
	if err != nil {
		return nil, err
	}
	var stored map[string]json.RawMessage
	if err := json.Unmarshal(encoded, &stored); err != nil {
		return nil, err
	}
	attrs := authz.Attrs{}
	for name, attr := range stored {
		attrs[name] = attr
	}
	replaceAttrs(attrs, k.names, k.kept)
	return json.Marshal(attrs)
}
