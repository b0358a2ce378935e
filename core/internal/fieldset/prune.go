package fieldset

import "github.com/usher-authz/usher/core/internal/glob"

// Prune deletes what is not permitted from a decoded JSON object.
func (s Set) Prune(object map[string]any) { s.pruneObject(object, top) }

func (s Set) pruneObject(object map[string]any, paths readings) {
	for key, member := range object {
		kept, stays := s.prune(member, s.extend(paths, glob.Step{Key: key}))
		if stays {
			object[key] = kept
		} else {
			delete(object, key)
		}
	}
}

// prune returns what is permitted of v, and whether it stays at all. An object
// or a list stays if it is itself permitted, or if something in it is.
func (s Set) prune(v any, paths readings) (kept any, stays bool) {
	switch v := v.(type) {
	case map[string]any:
		s.pruneObject(v, paths)
		return v, len(v) > 0 || s.permitsEach(paths)
	case []any:
		elements := v[:0]
		for i, element := range v {
			kept, stays := s.prune(element, s.extend(paths, glob.Element(i)))
			if stays {
				elements = append(elements, kept)
			}
		}
		return elements, len(elements) > 0 || s.permitsEach(paths)
	default:
		return v, s.permitsEach(paths)
	}
}
