package directory

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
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
	merged := authz.Attrs{}
	switch bag := bag.(type) {
	case authz.Getter:
		return layers{over, bag}, nil
	case authz.Attrs:
		maps.Copy(merged, bag)
	default:
		v := reflect.Indirect(reflect.ValueOf(bag))
		switch {
		case !v.IsValid(): // a nil pointer has no keys
		case v.Kind() == reflect.Struct:
			copyFields(merged, v)
		case v.Kind() == reflect.Map && v.Type().Key().Kind() == reflect.String:
			for key, value := range v.Seq2() {
				merged[key.String()] = value.Interface()
			}
		default:
			return nil, fmt.Errorf("directory: the stored attributes are a %T, not a map, a struct or a Getter", bag)
		}
	}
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

// field is one claim to a name. The lowest rank wins, unless it is shared. A
// shallower field ranks lower, and at one depth a tagged field does.
type field struct {
	index []int
	rank  int
}

// copyFields names the fields of a struct as the engine and encoding/json do.
func copyFields(into authz.Attrs, from reflect.Value) {
	claims := map[string][]field{}
	claimNames(claims, []reflect.Type{from.Type()}, nil)
	for name, rivals := range claims {
		slices.SortFunc(rivals, func(a, b field) int { return cmp.Compare(a.rank, b.rank) })
		if len(rivals) > 1 && rivals[0].rank == rivals[1].rank {
			continue
		}
		value, err := from.FieldByIndexErr(rivals[0].index)
		switch {
		case err != nil: // behind a nil embedded pointer, so missing
		case !value.CanInterface(): // an embedded struct of an unexported type, named by a tag
			into[name] = fieldsOrNil(reflect.Indirect(value))
		case value.CanAddr():
			into[name] = value.Addr().Interface() // keeps the methods of its pointer
		default:
			into[name] = value.Interface()
		}
	}
}

func fieldsOrNil(from reflect.Value) any {
	if !from.IsValid() {
		return nil
	}
	fields := authz.Attrs{}
	copyFields(fields, from)
	return fields
}

// claimNames adds the fields of the last struct in path, which is embedded at index.
func claimNames(claims map[string][]field, path []reflect.Type, index []int) {
	for f := range path[len(path)-1].Fields() {
		tag := f.Tag.Get("json")
		name, _, _ := strings.Cut(tag, ",")
		at := slices.Concat(index, f.Index)
		inner := f.Type
		if inner.Kind() == reflect.Pointer {
			inner = inner.Elem()
		}
		embedded := f.Anonymous && inner.Kind() == reflect.Struct
		switch {
		case tag == "-", !f.IsExported() && !embedded:
		case name != "":
			claims[name] = append(claims[name], field{at, 2 * len(at)})
		case !embedded:
			claims[f.Name] = append(claims[f.Name], field{at, 2*len(at) + 1})
		case !slices.Contains(path, inner):
			claimNames(claims, append(slices.Clip(path), inner), at)
		}
	}
}
