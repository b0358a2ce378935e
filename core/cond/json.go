package cond

import (
	"encoding/json"
	"fmt"
	"strings"
)

// MarshalJSON writes c for programs that translate conditions: a group as
// {"all": […]}, a call as {"call": "name"}, and a comparison as "field" and
// "operator" with one of "value", "ref" and "id". A quantifier has "field",
// "operator", its variable under "as" and its body under "where". "name" and
// "reversed" appear when they are set. The zero Cond is null.
func (c Cond) MarshalJSON() ([]byte, error) {
	type member struct {
		key   string
		value any
	}
	var members []member
	if c.Name != "" {
		members = append(members, member{"name", c.Name})
	}
	switch {
	case c.IsZero():
		return []byte("null"), nil
	case c.Op.IsGroup():
		members = append(members, member{string(c.Op), append([]Cond{}, c.Of...)})
	case c.Op == OpCall:
		members = append(members, member{"call", c.Func})
	case c.Op.IsQuantifier():
		if len(c.Of) != 1 {
			return nil, fmt.Errorf("cond: %s has %d conditions, and takes one", c.Op, len(c.Of))
		}
		members = append(members, member{"field", c.Field}, member{"operator", c.Op}, member{"as", c.Var}, member{"where", c.Of[0]})
	default:
		members = append(members, member{"field", c.Field}, member{"operator", c.Op})
		if !c.Op.IsUnary() {
			members = append(members, member{valueKey(c.Value), c.Value})
		}
		if c.Reversed {
			members = append(members, member{"reversed", true})
		}
	}
	parts := make([]string, len(members))
	for i, m := range members {
		encoded, err := json.Marshal(m.value)
		if err != nil {
			return nil, err
		}
		parts[i] = `"` + m.key + `":` + string(encoded)
	}
	return []byte("{" + strings.Join(parts, ",") + "}"), nil
}

func valueKey(v any) string {
	switch v.(type) {
	case Ref:
		return "ref"
	case ID:
		return "id"
	default:
		return "value"
	}
}
