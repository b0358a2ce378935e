package authz

import (
	"crypto/sha256"
	"encoding/hex"
	"maps"
	"slices"

	"github.com/usher-authz/usher/core/internal/fingerprint"
)

// revisionOf returns the Revision of a validated set or, if it has none, a hash of
// everything in it but its positions.
func revisionOf(s PolicySet) string {
	if s.Revision != "" {
		return s.Revision
	}
	hash := sha256.New()
	var b fingerprint.Bytes
	b.Flags(s.Default == EffectAllow, s.Roles == nil, s.Schema == nil)
	b.Texts(string(s.Combine))
	b.Number(len(s.Roles))
	for _, role := range s.Roles {
		b.Lists([]string{role.Name, role.Description}, role.Inherits)
	}
	if s.Schema != nil {
		writeSchema(&b, s.Schema)
	}
	for i := range s.Policies {
		p := &s.Policies[i]
		writePolicy(&b, p)
		for j := range p.Rules {
			writeRule(&b, &p.Rules[j])
			hash.Write(b) // rule by rule, so that a large set is not held twice
			b = b[:0]
		}
	}
	writeOptionalParts(&b, &s)
	hash.Write(b)
	return hex.EncodeToString(hash.Sum(nil)[:8])
}

// writeOptionalParts writes nothing for a part that is not used, so that a set's revision
// does not depend on the version of Usher.
func writeOptionalParts(b *fingerprint.Bytes, s *PolicySet) {
	for _, role := range s.Roles {
		if role.Customizable {
			b.Texts("customizable", role.Name)
		}
	}
	for i := range s.Conditions {
		b.Texts("condition", s.Conditions[i].Name)
		b.Condition(&s.Conditions[i].Condition)
	}
	for _, child := range slices.Sorted(maps.Keys(s.Parents)) {
		b.Texts("parents", child)
		for _, parent := range slices.Sorted(maps.Keys(s.Parents[child])) {
			b.Texts("parent", parent, s.Parents[child][parent])
		}
	}
	if s.Scopes != nil {
		b.Texts("scopes")
		b.Number(len(s.Scopes))
		for _, name := range slices.Sorted(maps.Keys(s.Scopes)) {
			b.Lists([]string{name}, s.Scopes[name])
		}
	}
}

func writeSchema(b *fingerprint.Bytes, s *Schema) {
	b.Flags(s.Resources == nil)
	b.Number(len(s.Resources))
	for _, name := range slices.Sorted(maps.Keys(s.Resources)) {
		t := s.Resources[name]
		b.Lists([]string{name, t.Description}, t.Actions)
		writeKinds(b, t.Attrs)
	}
	writeKinds(b, s.Subject)
	writeKinds(b, s.Env)
	writeKinds(b, s.Related)
}

func writeKinds(b *fingerprint.Bytes, kinds AttrKinds) {
	b.Flags(kinds == nil)
	b.Number(len(kinds))
	for _, path := range slices.Sorted(maps.Keys(kinds)) {
		b.Texts(path, string(kinds[path]))
	}
}

// writePolicy leaves the rules themselves to writeRule.
func writePolicy(b *fingerprint.Bytes, p *Policy) {
	b.Texts(p.ID, p.Name, p.Description, p.Version, string(p.Algorithm.Canonical()))
	b.Lists(p.Targets.Actions, p.Targets.Resources, p.Targets.Roles)
	b.Flags(p.OtherwiseDeny, p.Lenient)
	b.Number(len(p.Rules))
}

func writeRule(b *fingerprint.Bytes, r *Rule) {
	b.Texts(r.ID, r.Description, string(r.Effect), r.Message)
	b.Lists(r.Roles, r.Actions, r.Resources, r.Tenants, r.Fields, r.Tags)
	b.Number(r.Priority)
	b.Flags(r.Anyone, r.Disabled)
	b.Condition(&r.Condition) // it is in canonical form, so it is written whole
}
