package jwtauth

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
)

// payload is the body of a token.
type payload map[string]any

// errIncomplete marks a valid token that leaves out a claim that it knows of.
var errIncomplete = errors.New("the issuer left it out of the token, as Entra ID does with too many groups; use app roles or a directory")

// get returns a claim's value: nil if it is absent or null.
func (p payload) get(claim Claim) (any, error) {
	if len(claim) == 0 {
		return nil, nil
	}
	value := p[claim[0]]
	if value == nil && p.withholds(claim[0]) {
		return nil, errIncomplete
	}
	for _, name := range claim[1:] {
		object, ok := value.(map[string]any)
		if !ok && value != nil {
			return nil, fmt.Errorf("what should hold %q is not an object", name)
		}
		value = object[name]
	}
	return value, nil
}

// hasNullAt reports whether a claim, or what should hold it, is written as null.
func (p payload) hasNullAt(claim Claim) bool {
	object := map[string]any(p)
	for _, name := range claim {
		value, found := object[name]
		if found && value == nil {
			return true
		}
		object, _ = value.(map[string]any)
	}
	return false
}

// withholds reports whether the token says that a claim is kept elsewhere.
func (p payload) withholds(name string) bool {
	distributed, _ := p["_claim_names"].(map[string]any)
	if distributed[name] != nil {
		return true
	}
	return name == "groups" && p["hasgroups"] != nil && p["hasgroups"] != false
}

// read finds a claim and converts it. An absent claim gives the zero value.
func read[T any](p payload, claim Claim, convert func(any) (T, error)) (result T, err error) {
	value, err := p.get(claim)
	if err == nil && value != nil {
		result, err = convert(value)
	}
	if err != nil {
		err = fmt.Errorf("%v: %w", claim, err)
	}
	return result, err
}

func isEmptyList(value any) bool {
	list, isList := value.([]any)
	return isList && len(list) == 0
}

// asName reads an id, role or tenant: text, or a whole number's digits.
func asName(value any) (string, error) {
	switch value := value.(type) {
	case string:
		if !isBlank(value) {
			return value, nil
		}
	case json.Number:
		if !strings.ContainsAny(string(value), ".eE") {
			return string(value), nil
		}
	}
	return "", errors.New("want a name that is not blank")
}

func asTenant(value any) (string, error) {
	switch value := value.(type) {
	case []any:
		if len(value) != 1 {
			return "", fmt.Errorf("want one tenant, not %d", len(value))
		}
		return asName(value[0])
	case map[string]any:
		// Only {"acme": {…}} is keyed by tenant. In {"id": "acme"} the key would
		// put every customer in one tenant, "id".
		var names []any
		for name, details := range value {
			if _, ok := details.(map[string]any); !ok {
				return "", fmt.Errorf("want a tenant, not an object with the field %q; add the field to the Claim", name)
			}
			names = append(names, name)
		}
		return asTenant(names)
	}
	return asName(value)
}
