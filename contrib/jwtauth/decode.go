package jwtauth

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/golang-jwt/jwt/v5"
)

// This file does the decoding of jwt.Parser, and a test holds it to that. The parser fills a
// typed map by reflection; decoding into an interface is faster, and pays for the cache's
// work on a new token. Signatures, dates and the audience are still checked by golang-jwt.

// tokenParts is a token, cut at its dots.
type tokenParts struct {
	header, claims, signature string
	signed                    string // the header, a dot and the claims
}

// decodedToken is a token of which nothing is verified.
type decodedToken struct {
	header    map[string]any
	claims    payload
	signed    string
	signature []byte
}

var strictBase64 = base64.RawURLEncoding.Strict()

func cutToken(token string) (tokenParts, error) {
	if len(token) > maxTokenBytes {
		return tokenParts{}, fmt.Errorf("the token is longer than %d bytes", maxTokenBytes)
	}
	header, rest, _ := strings.Cut(token, ".")
	claims, signature, hasTwoDots := strings.Cut(rest, ".")
	if !hasTwoDots || strings.Contains(signature, ".") {
		return tokenParts{}, fmt.Errorf("%w: it does not have three segments", jwt.ErrTokenMalformed)
	}
	return tokenParts{header: header, claims: claims, signature: signature, signed: token[:len(header)+1+len(claims)]}, nil
}

func (p tokenParts) decode() (decodedToken, error) {
	header, err := decodeObject(p.header, json.Unmarshal)
	if err != nil {
		return decodedToken{}, fmt.Errorf("%w: its header: %w", jwt.ErrTokenMalformed, err)
	}
	claims, err := decodeObject(p.claims, unmarshalKeepingNumbers)
	if err != nil {
		return decodedToken{}, fmt.Errorf("%w: its claims: %w", jwt.ErrTokenMalformed, err)
	}
	signature, err := strictBase64.DecodeString(p.signature)
	if err != nil {
		return decodedToken{}, fmt.Errorf("%w: its signature: %w", jwt.ErrTokenMalformed, err)
	}
	return decodedToken{header: header, claims: claims, signed: p.signed, signature: signature}, nil
}

func decodeObject(segment string, unmarshal func([]byte, any) error) (map[string]any, error) {
	text, err := strictBase64.DecodeString(segment)
	if err != nil {
		return nil, err
	}
	var value any
	if err := unmarshal(text, &value); err != nil {
		return nil, err
	}
	object, ok := value.(map[string]any)
	if !ok {
		return nil, errors.New("want a JSON object")
	}
	return object, nil
}

func unmarshalKeepingNumbers(text []byte, into any) error {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	return decoder.Decode(into)
}
