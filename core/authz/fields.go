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
	limits   *fieldLimits // nil if the action is denied
}

// fieldLimits is what limits the fields of an allowed action.
type fieldLimits struct {
	// readings holds the rules under each reading of custom roles, all of which must
	// permit a field.
	readings []fieldRules
	// globs are those of all the rules. If there are none, every field is permitted.
	globs []glob.Glob
}

func (l *fieldLimits) add(rules fieldRules) {
	l.readings = append(l.readings, rules)
	l.globs = append(l.globs, rules.globs()...)
}

// fieldRules holds the rules that apply to a request, and how their conditions came
// out. It never reads the request's attributes or its list of roles again, since the
// caller may change them.
type fieldRules struct {
	asked    *question
	entries  []entry
	outcomes condition.Memo
	// onlyHide says that a field on which no rule has a say is permitted.
	onlyHide bool
}

// Fields evaluates req once, and returns what its fields are permitted. It tells
// no hook.
func (e *Engine) Fields(ctx context.Context, req Request) Fields {
	return e.version().ask(ctx, &req).fields()
}

func (q *question) fields() Fields {
	kept := newOutcomes()
	decision := q.decide(q.recording(kept))
	if !decision.Allowed {
		return Fields{decision: decision}
	}
	readings, err := q.underEachReading()
	if err != nil {
		return Fields{decision: q.refusal(CauseInvalidRequest, err)}
	}
	limits := new(fieldLimits)
	for i, asked := range readings {
		if q.req.Subject.ResourceRoles != nil {
			// The resource's parents were read again, and may have changed. If the roles on them
			// do not allow the action, no rule may be left to limit its fields.
			again := asked.walkAction(asked.rules.Direct(asked.req.Action), asked.recording(kept))
			if !again.Allowed {
				return Fields{decision: again}
			}
		}
		limits.add(fieldRules{asked: asked, entries: asked.applicable(), outcomes: kept[i]})
	}
	if err := q.limitByBarePath(limits, decision); err != nil {
		return Fields{decision: q.refusal(CauseInvalidRequest, err)}
	}
	if limits.globs != nil {
		for _, rules := range limits.readings {
			rules.settleConditions()
		}
	}
	return Fields{decision: decision, limits: limits}
}

// applicable returns the entries of the rules that apply, those for fields only too.
func (q *question) applicable() []entry {
	found := q.candidates()
	defer q.rules.Release(found)
	var entries []entry
	for _, e := range found.Entries {
		if q.applies(e.Item.rule) {
			entries = append(entries, e)
		}
	}
	return entries
}

func (r fieldRules) globs() []glob.Glob {
	var globs []glob.Glob
	for _, e := range r.entries {
		if list := e.Item.rule.fields; list != nil {
			globs = append(globs, list.Include...)
			globs = append(globs, list.Exclude...)
		}
	}
	return globs
}

// settleConditions evaluates every condition. From then on, outcomes is only read.
func (r fieldRules) settleConditions() {
	evaluator := r.asked.evaluator(r.outcomes)
	for _, e := range r.entries {
		if e.Item.when != nil {
			evaluator.Evaluate(e.Item.when)
		}
	}
	r.asked.releaseRoleNames()
}

// permit decides again, over only the rules that cover the field.
func (r fieldRules) permit(field glob.Path) bool {
	q := r.asked.clone() // since walk writes to it and goroutines share r
	decision := q.walk(r.entries, func(c *candidate) match {
		if c.rule.fields != nil && !c.rule.fields.Covers(field) {
			return noMatch
		}
		return q.matchCondition(c.rule, r.outcomes)
	})
	return decision.Allowed || (r.onlyHide && decision.cause == CauseDefault)
}

func (f Fields) permitsAll() bool { return f.limits != nil && f.limits.globs == nil }

func (f Fields) permits(field glob.Path) bool {
	if f.limits == nil {
		return false
	}
	if f.permitsAll() {
		return true
	}
	for _, rules := range f.limits.readings {
		if !rules.permit(field) {
			return false
		}
	}
	return true
}

func (f Fields) set() fieldset.Set {
	set := fieldset.Set{Permits: f.permits}
	if f.limits != nil {
		set.Globs = f.limits.globs
	}
	return set
}

// Decision returns the decision on the action itself.
func (f Fields) Decision() Decision { return f.decision }

// Allows reports whether the field at path, such as "salary" or "cards.number",
// is permitted. If the field is an object or a list, parts of it may still be
// hidden, so send it through [Fields.Pick].
//
// The path must be permitted in every letter case that the rules use. Allows does
// not know which fields are lists. So "cards.number" is refused if the number of
// any card is hidden, and a rule's cards.*.number does not permit it. For a list,
// write cards.number or cards[*].number in the rule.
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
	if !f.permitsAll() {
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
//
// Forbidden assumes that a nested object is merged key by key, and that a key with a
// dot is one key. It cannot protect a field if you store the update in another way.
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
