package jwtauth

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
)

// Requirement is a test of one claim, for [Config.Require]. Make one with
// [Claim.OneOf] or [Claim.Present].
type Requirement struct {
	claim    Claim
	values   []string
	anyValue bool
}

// OneOf requires that the claim is one of values, or is a list that has one of
// them. A number, true and false are compared as the token writes them. The claims
// "scope" and "scp" are lists, and so are those in [Claims.Split]. No values, or a
// blank one, is a mistake that [New] reports. A claim that is absent or null fails.
func (c Claim) OneOf(values ...string) Requirement { return Requirement{claim: c, values: values} }

// Present requires that the token has the claim, with any value but null.
func (c Claim) Present() Requirement { return Requirement{claim: c, anyValue: true} }

func (r Requirement) validate() error {
	if !r.claim.isValid() {
		return errors.New("a claim in Require has an empty name")
	}
	if !r.anyValue && (len(r.values) == 0 || slices.ContainsFunc(r.values, isBlank)) {
		return fmt.Errorf("the requirement on %v needs values that are not blank", r.claim)
	}
	return nil
}

// check tests a token's claims against r.
func (v *Verifier) check(claims payload, r Requirement) error {
	value, err := v.cfg.Claims.readSplit(claims, r.claim)
	if err != nil {
		return err
	}
	if value == nil {
		return fmt.Errorf("%v is missing", r.claim)
	}
	if r.anyValue {
		return nil
	}
	if !slices.ContainsFunc(asList(value), r.accepts) {
		return fmt.Errorf("%v is not one of %q", r.claim, r.values)
	}
	return nil
}

func (r Requirement) accepts(item any) bool {
	switch item := item.(type) {
	case string:
		return slices.Contains(r.values, item)
	case json.Number:
		return slices.Contains(r.values, item.String())
	case bool:
		return slices.Contains(r.values, strconv.FormatBool(item))
	default:
		return false
	}
}
