package fieldset

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/usher-authz/usher/core/internal/glob"
	"github.com/usher-authz/usher/core/internal/sorted"
	"github.com/usher-authz/usher/core/internal/strictjson"
)

// Forbidden returns the sorted paths that an update would write and that are not
// permitted. update must be a valid JSON object.
//
// It reads tokens and not a decoded map, so that it sees each repeat of a key.
func (s Set) Forbidden(update []byte) ([]string, error) {
	u := updateCheck{Set: s, decoder: json.NewDecoder(bytes.NewReader(update)), forbidden: map[string]bool{}}
	u.decoder.UseNumber()
	if err := u.value(top); err != nil {
		return nil, err
	}
	return slices.Sorted(maps.Keys(u.forbidden)), nil
}

type updateCheck struct {
	Set
	decoder   *json.Decoder
	forbidden map[string]bool
}

// value checks the next JSON value, which may be decoded into any of the paths.
func (u *updateCheck) value(paths readings) error {
	sent := paths[0]
	if len(sent) > strictjson.MaxDepth {
		return fmt.Errorf("it nests more than %d deep", strictjson.MaxDepth)
	}
	token, err := u.decoder.Token()
	if err != nil {
		return err
	}
	isObject := token == json.Delim('{')
	isList := token == json.Delim('[')
	switch {
	case len(sent) == 0, isObject && u.decoder.More():
		// An object is merged key by key, so only its members are written.
	case !u.permitsEach(paths):
		u.forbidden[sent.String()] = true
	case !isObject:
		u.checkOverwritten(paths, token == nil || isList)
	}
	if !isObject && !isList {
		return nil
	}
	return u.members(paths, isObject)
}

// members checks what is in an object or a list, and reads its end.
func (u *updateCheck) members(paths readings, isObject bool) error {
	for i := 0; u.decoder.More(); i++ {
		step := glob.Element(i)
		if isObject {
			key, err := u.decoder.Token()
			if err != nil {
				return err
			}
			step = glob.Step{Key: fmt.Sprint(key)}
		}
		if err := u.value(u.extend(paths, step)); err != nil {
			return err
		}
	}
	_, err := u.decoder.Token()
	return err
}

// checkOverwritten reports the hidden fields below a value that is replaced whole.
//
// Under the glob "!*.zip" any field might have a zip. A plain value, such as a name,
// is unlikely to replace an object, so it counts only where a glob spells out its
// key. A null or a list counts under a * too.
func (u *updateCheck) checkOverwritten(paths readings, underStarToo bool) {
	for _, path := range paths {
		var keys []string
		for _, g := range u.Globs {
			for _, rest := range g.Below(path) {
				if rest.Spelled || underStarToo {
					keys = append(keys, rest.Keys[0])
				}
			}
		}
		u.findHidden(path, sorted.Set(keys))
	}
}

// findHidden reports the hidden fields under the keys of path, and returns whether
// there are any. It goes a step at a time, because a field may be hidden by two
// rules' globs together and named by neither.
func (u *updateCheck) findHidden(path glob.Path, keys []string) bool {
	foundAny := false
	for _, key := range keys {
		found := u.findHiddenAt(path.Then(glob.Step{Key: key}))
		if !found && glob.IsIndex(key) && !endsInElement(path) {
			found = u.findHiddenAt(path.Then(glob.Step{Key: key, Element: true}))
		}
		foundAny = foundAny || found
	}
	return foundAny
}

func (u *updateCheck) findHiddenAt(field glob.Path) bool {
	if u.Permits(field) {
		return u.findHidden(field, u.keysBelow(field))
	}
	u.forbidden[field.String()] = true
	return true
}
