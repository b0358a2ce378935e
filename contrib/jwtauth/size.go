package jwtauth

import (
	"encoding/json"

	"github.com/usher-authz/usher/core/authz"
)

// This file estimates the heap that a cached token holds. The figures are for 64 bits, and
// err on the high side. A test compares them with the real heap.
const (
	// entryOverhead is a cacheEntry, its verifiedToken and Delegation, and its places in the cache.
	entryOverhead = 768
	// resourceRoleBytes is one role's share of an authz.ResourceRoles, without its text.
	resourceRoleBytes = 768

	stringHeaderBytes = 16
	sliceHeaderBytes  = 24
	interfaceBytes    = 16
	roleBytes         = 2 * stringHeaderBytes

	mapHeaderBytes = 48
	smallMapBytes  = 288 // the first group of eight slots
	mapEntryBytes  = 96  // just after the map has grown
)

// entryBytes estimates the heap that the cache's entry for a token holds.
func (c Claims) entryBytes(key cacheKey, token *verifiedToken) int {
	bytes := entryOverhead + subjectBytes(token.subject)
	bytes += textBytes(key.signed) + textBytes(token.signers.keyID)
	bytes += blockBytes(cap(token.signers.fingerprints) * len(digest{}))
	// A part of a split claim keeps the whole claim in memory, and that is shorter than the token.
	bytes += len(key.signed)
	// Attrs has slots for the attributes that the token lacks, too.
	bytes += len(c.Attrs) * mapEntryBytes
	if token.claims != nil {
		// The map was made with room for the usual number of claims.
		bytes += objectBytes(token.claims) + max(0, usualClaims-len(token.claims))*mapEntryBytes
	}
	return bytes
}

func subjectBytes(subject authz.Subject) int {
	bytes := textBytes(subject.ID) + valueBytes(subject.Attrs)
	bytes += blockBytes(cap(subject.Roles) * roleBytes)
	for _, role := range subject.Roles {
		bytes += textBytes(role.Name) + textBytes(role.Tenant)
	}
	if subject.ResourceRoles != nil {
		bytes += resourceRolesBytes(subject.ResourceRoles)
	}
	if subject.Delegation != nil {
		bytes += valueBytes(subject.Delegation.Scopes) + textBytes(subject.Delegation.Actor)
	}
	return bytes
}

func resourceRolesBytes(roles *authz.ResourceRoles) int {
	bytes := 0
	for role := range roles.All() {
		bytes += resourceRoleBytes + blockBytes(len(role.Name)+len(role.Tenant)+len(role.Resource.Type)+len(role.Resource.ID))
	}
	return bytes
}

// valueBytes is the heap behind a claim's value, split or not.
func valueBytes(value any) int {
	switch value := value.(type) {
	case map[string]any:
		return objectBytes(value)
	case []any:
		bytes := sliceHeaderBytes + blockBytes(cap(value)*interfaceBytes)
		for _, item := range value {
			bytes += valueBytes(item)
		}
		return bytes
	case []string:
		bytes := sliceHeaderBytes + blockBytes(cap(value)*stringHeaderBytes)
		for _, text := range value {
			bytes += textBytes(text)
		}
		return bytes
	case string:
		return stringHeaderBytes + textBytes(value)
	case json.Number:
		return stringHeaderBytes + textBytes(string(value))
	default:
		return 0
	}
}

func objectBytes(object map[string]any) int {
	bytes := mapHeaderBytes + max(smallMapBytes, len(object)*mapEntryBytes)
	for name, value := range object {
		bytes += textBytes(name) + valueBytes(value)
	}
	return bytes
}

func textBytes(text string) int { return blockBytes(len(text)) }

// blockBytes allows for the allocator, which rounds a small block up by 16 bytes at most, and
// a large one by a quarter.
func blockBytes(size int) int { return size + max(16, size/4) }
