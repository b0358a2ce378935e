package jwtauth

import (
	"crypto"
	"crypto/rsa"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/MicahParks/jwkset"
	"github.com/golang-jwt/jwt/v5"
)

// anyKeyID stands for the id of a token that names no key.
const anyKeyID = ""

func matchesID(id, wanted string) bool { return wanted == anyKeyID || id == wanted }

// keySet is what an issuer publishes. It is immutable.
type keySet struct {
	usable  []publishedKey
	skipped []skippedKey
}

// publishedKey is a signature key from a key set.
type publishedKey struct {
	key crypto.PublicKey
	// id, algorithm and issuer are empty where the key set does not give them.
	id, algorithm, issuer string
	// fingerprint covers all that we read of the key. While it stays the same from
	// fetch to fetch, so do the tokens that the key verifies.
	fingerprint digest
}

// skippedKey is an entry of a key set that verifies no token.
type skippedKey struct{ id, reason string }

func (k publishedKey) verifies(method jwt.SigningMethod) bool {
	return (k.algorithm == "" || k.algorithm == method.Alg()) && fits(method, k.key)
}

func (s keySet) has(id string) bool {
	return slices.ContainsFunc(s.usable, func(key publishedKey) bool { return matchesID(key.id, id) })
}

func (s keySet) hasFingerprint(fingerprint digest) bool {
	return slices.ContainsFunc(s.usable, func(key publishedKey) bool { return key.fingerprint == fingerprint })
}

// whySkipped returns the end of an error message, or "" if no key with that id
// was skipped.
func (s keySet) whySkipped(id string) string {
	for _, key := range s.skipped {
		if matchesID(key.id, id) {
			return fmt.Sprintf("; the key %.100q was skipped: %s", key.id, key.reason)
		}
	}
	return ""
}

// parseKeySet skips each entry that is not a public key for one of the algorithms,
// as RFC 7517 asks, so that one odd key does not lock everyone out.
func parseKeySet(entries []json.RawMessage, algorithms []string) keySet {
	var set keySet
	for _, raw := range entries {
		var entry keyEntry
		var key publishedKey
		err := json.Unmarshal(raw, &entry)
		if err == nil {
			key, err = entry.parse(algorithms)
		}
		if err != nil {
			set.skipped = append(set.skipped, skippedKey{id: entry.ID, reason: fmt.Sprintf("%.200s", err)})
			continue
		}
		set.usable = append(set.usable, key)
	}
	return set
}

// keyEntry has the members of a JSON Web Key that we act on. Certificates and their
// thumbprints (x5c, x5t, x5u) are left out on purpose. A key is trusted for where
// it was fetched from, so a flaw in them must not cost us the key.
type keyEntry struct {
	ID         string   `json:"kid"`
	Algorithm  string   `json:"alg"`
	Use        string   `json:"use"`
	Operations []string `json:"key_ops"`
	Issuer     string   `json:"issuer"` // Entra ID's own

	Type     string `json:"kty"`
	Curve    string `json:"crv"`
	X        string `json:"x"`
	Y        string `json:"y"`
	Modulus  string `json:"n"`
	Exponent string `json:"e"`

	PrivatePart  string `json:"d"`
	PrivatePrime string `json:"p"`
}

func (e keyEntry) parse(algorithms []string) (publishedKey, error) {
	if err := e.checkMayVerify(); err != nil {
		return publishedKey{}, err
	}
	public, err := e.publicKey()
	if err != nil {
		return publishedKey{}, err
	}
	rsaKey, isRSA := public.(*rsa.PublicKey)
	if isRSA && rsaKey.N.BitLen() < minRSABits {
		return publishedKey{}, fmt.Errorf("it has %d bits, and RSA needs %d", rsaKey.N.BitLen(), minRSABits)
	}
	key := publishedKey{key: public, id: e.ID, algorithm: e.Algorithm, issuer: e.Issuer}
	key.fingerprint = digestOf(fmt.Sprintf("%q", e))
	for _, name := range algorithms {
		if key.verifies(jwt.GetSigningMethod(name)) {
			return key, nil
		}
	}
	return publishedKey{}, fmt.Errorf("it fits none of Config.Algorithms (kty %q, crv %q, alg %q)", e.Type, e.Curve, e.Algorithm)
}

func (e keyEntry) checkMayVerify() error {
	switch {
	case e.Type == "oct":
		return errors.New("it is a shared secret, which proves nothing once it is published")
	case e.PrivatePart != "" || e.PrivatePrime != "":
		return errors.New("its private half is published, so it proves nothing")
	case e.Use != "" && e.Use != "sig":
		return fmt.Errorf(`its use is %q, not "sig"`, e.Use)
	case e.Operations != nil && !slices.Contains(e.Operations, "verify"):
		return errors.New(`its key_ops lack "verify"`)
	default:
		return nil
	}
}

// toBase64URL mends the numbers of issuers that use the standard base64 alphabet.
var toBase64URL = strings.NewReplacer("+", "-", "/", "_")

func (e keyEntry) publicKey() (crypto.PublicKey, error) {
	members := jwkset.JWKMarshal{
		KTY: jwkset.KTY(e.Type),
		CRV: jwkset.CRV(e.Curve),
		X:   toBase64URL.Replace(e.X),
		Y:   toBase64URL.Replace(e.Y),
		N:   toBase64URL.Replace(e.Modulus),
		E:   toBase64URL.Replace(e.Exponent),
	}
	jwk, err := jwkset.NewJWKFromMarshal(members, jwkset.JWKMarshalOptions{}, jwkset.JWKValidateOptions{})
	if err != nil {
		return nil, err
	}
	return jwk.Key(), nil
}
