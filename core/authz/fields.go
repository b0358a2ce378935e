package authz

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/usher-authz/usher/core/internal/condition"
	"github.com/usher-authz/usher/core/internal/fieldset"
	"github.com/usher-authz/usher/core/internal/glob"
)

// Fields says which fields of one resource a request is permitted. A field is
// permitted when the action is allowed, and the decision taken over only the
// rules that cover the field is allow. A rule with no Fields covers all of them.
//
// Fields is immutable and safe for concurrent use. The zero Fields permits nothing.
type Fields struct {
	decision Decision
	rules    *fieldRules // nil if the action is denied
}

// fieldRules holds the rules that apply to a request, and how their conditions came
// out. It never reads the request's attributes or its list of roles again, since the
// caller may change them.
type fieldRules struct {
	asked    *question
	entries  []entry
	outcomes condition.Memo
	// globs are those of all the rules. If there are none, every field is permitted.
	globs []glob.Glob
}

// Fields evaluates req once, and returns what its fields are permitted. It tells
// no hook.
func (e *Engine) Fields(ctx context.Context, req Request) Fields {
	return e.version().ask(ctx, &req).fields()
}

func (q *question) fields() Fields {
	outcomes := condition.Memo{}
	decision := q.decide(q.recording(outcomes))
	if !decision.Allowed {
		return Fields{decision: decision}
	}

	rules := &fieldRules{outcomes: outcomes}
	found := q.candidates()
	for _, e := range found.Entries {
		r := e.Item.rule
		if !q.applies(r) {
			continue
		}
		rules.entries = append(rules.entries, e)
		if r.fields != nil {
			rules.globs = append(rules.globs, r.fields.Include...)
			rules.globs = append(rules.globs, r.fields.Exclude...)
		}
	}
	q.rules.Release(found)

	if rules.globs != nil {
		// Settle every condition now. From here on, outcomes is only read.
		evaluator := q.evaluator(outcomes)
		for _, e := range rules.entries {
			if e.Item.when != nil {
				evaluator.Evaluate(e.Item.when)
			}
		}
		q.releaseRoleNames()
	}
	rules.asked = q.clone()
	return Fields{decision: decision, rules: rules}
}

// permits decides again, over only the rules that cover the field.
func (f Fields) permits(field glob.Path) bool {
	if f.rules == nil {
		return false
	}
	if f.rules.globs == nil {
		return true
	}
	q := f.rules.asked.clone() // since walk writes to it and goroutines share f
	return q.walk(f.rules.entries, func(c *candidate) match {
		if c.rule.fields != nil && !c.rule.fields.Covers(field) {
			return noMatch
		}
		return q.matchCondition(c.rule, f.rules.outcomes)
	}).Allowed
}

func (f Fields) set() fieldset.Set {
	set := fieldset.Set{Permits: f.permits}
	if f.rules != nil {
		set.Globs = f.rules.globs
	}
	return set
}

// Decision returns the decision on the action itself.
func (f Fields) Decision() Decision { return f.decision }

// Allows reports whether the field at path, such as "salary" or "cards.number",
// is permitted. For an object or a list that says nothing of what is inside it;
// use [Fields.Pick] to send one. A path that can be read in several ways, by its
// letter case or by where lists may be, must be permitted in all of them.
func (f Fields) Allows(path string) bool { return f.set().Allows(path) }

// Pick returns the permitted fields of a map or a struct, which it does not
// change. It works on the value's JSON form, so tags and marshalers apply, and
// numbers come back as [json.Number]. If nothing is permitted the map is empty.
func (f Fields) Pick(v any) (map[string]any, error) {
	data, err := json.Marshal(v)
	if err != nil {
		return nil, fmt.Errorf("authz: picking fields: %w", err)
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	var object map[string]any
	if err := decoder.Decode(&object); err != nil || object == nil {
		return nil, fmt.Errorf("authz: picking fields: a %T is not an object in JSON", v)
	}
	permitsAll := f.rules != nil && f.rules.globs == nil
	if !permitsAll {
		f.set().Prune(object)
	}
	return object, nil
}

// Forbidden returns the sorted paths of the fields that an update would write
// and that are not permitted. The update is a JSON object as []byte or
// [json.RawMessage], or a value that marshals to one. Refuse the update on an
// error too.
//
// encoding/json matches keys in any letter case and merges repeated keys, so a
// key must be permitted under every spelling that the rules use, and each repeat
// is looked at. A null, a list or a plain value overwrites all that is below it,
// so it counts as writing the hidden fields there.
func (f Fields) Forbidden(update any) ([]string, error) {
	data, err := jsonOf(update)
	if err != nil {
		return nil, fmt.Errorf("authz: reading the update: %w", err)
	}
	if !json.Valid(data) || !bytes.HasPrefix(bytes.TrimSpace(data), []byte("{")) {
		return nil, errors.New("authz: the update is not a JSON object")
	}
	forbidden, err := f.set().Forbidden(data)
	if err != nil {
		return nil, fmt.Errorf("authz: reading the update: %w", err)
	}
	return forbidden, nil
}

func jsonOf(update any) ([]byte, error) {
	if data, ok := update.([]byte); ok {
		return data, nil
	}
	return json.Marshal(update)
}
