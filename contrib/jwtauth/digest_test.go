package jwtauth

import (
	"crypto/sha256"
	"strings"
	"testing"
)

func TestDigestOfTextOfAnyLength(t *testing.T) {
	text := strings.Repeat("0123456789abc", 100)
	for length := range len(text) {
		if digestOf(text[:length]) != sha256.Sum256([]byte(text[:length])) {
			t.Fatalf("wrong digest for %d bytes", length)
		}
	}
}
