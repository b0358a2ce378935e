package jwtauth

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"fmt"

	"github.com/golang-jwt/jwt/v5"
)

const minRSABits = 2048

// checkAlgorithm keeps shared secrets and public keys apart, so that a public
// key can never serve as an HMAC secret.
func (c Config) checkAlgorithm(name string) error {
	method := jwt.GetSigningMethod(name)
	if method == nil || method == jwt.SigningMethodNone {
		return fmt.Errorf("algorithm %q is not supported; use RS, PS, ES or HS with 256, 384 or 512, or EdDSA", name)
	}
	hmac, symmetric := method.(*jwt.SigningMethodHMAC)
	switch {
	case !symmetric && c.Secret != nil:
		return fmt.Errorf("algorithm %s needs a public key, not a Secret", name)
	case !symmetric && c.Key != nil && !fits(method, c.Key):
		return fmt.Errorf("algorithm %s does not fit Key (%T), which must be a parsed public key of that kind, and for RSA have %d bits or more", name, c.Key, minRSABits)
	case !symmetric:
		return nil
	case len(c.Secret) < hmac.Hash.Size():
		return fmt.Errorf("algorithm %s needs a Secret of at least %d bytes", name, hmac.Hash.Size())
	case bytes.Contains(c.Secret, []byte("-----BEGIN")):
		return fmt.Errorf("algorithm %s was given a PEM file as its Secret; parse a public key and set Key", name)
	}
	return nil
}

// fits reports whether key is a public key that may verify method.
func fits(method jwt.SigningMethod, key crypto.PublicKey) bool {
	switch method := method.(type) {
	case *jwt.SigningMethodRSA, *jwt.SigningMethodRSAPSS:
		k, ok := key.(*rsa.PublicKey)
		return ok && k != nil && k.N != nil && k.N.BitLen() >= minRSABits
	case *jwt.SigningMethodECDSA:
		k, ok := key.(*ecdsa.PublicKey)
		return ok && k != nil && k.Curve != nil && k.Params().BitSize == method.CurveBits
	case *jwt.SigningMethodEd25519:
		k, ok := key.(ed25519.PublicKey)
		return ok && len(k) == ed25519.PublicKeySize
	}
	return false
}
