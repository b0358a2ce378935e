package jwtauth_test

import (
	"bytes"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha1"
	"crypto/x509"
	"encoding/base64"
	"encoding/hex"
	"log/slog"
	"math/big"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/usher-authz/usher/contrib/jwtauth"
	"github.com/usher-authz/usher/core/guard"
)

// certificates returns one for rsaKey, and the same with a negative serial number,
// which Go refuses both to write and to parse.
func certificates(t *testing.T) (good, negative []byte) {
	template := &x509.Certificate{SerialNumber: big.NewInt(0x7abbccdd)}
	good = must(x509.CreateCertificate(rand.Reader, template, template, rsaKey.Public(), rsaKey))
	negative = bytes.Replace(good, []byte{0x7a, 0xbb, 0xcc, 0xdd}, []byte{0x8a, 0xbb, 0xcc, 0xdd}, 1)
	if _, err := x509.ParseCertificate(negative); err == nil {
		t.Fatal("the serial number is not negative")
	}
	return good, negative
}

func TestMetadataThatWeNeverUseCostsNoKey(t *testing.T) {
	good, negative := certificates(t)
	encode := base64.StdEncoding.EncodeToString
	digest := sha1.Sum(good)
	hexDigest := strings.ToUpper(hex.EncodeToString(digest[:]))
	for name, members := range map[string]object{
		"x5t in hex":            {"x5c": []string{encode(good)}, "x5t": hexDigest},
		"x5t in base64 of hex":  {"x5c": []string{encode(good)}, "x5t": base64.RawURLEncoding.EncodeToString([]byte(hexDigest))},
		"a wrong x5t#S256":      {"x5c": []string{encode(good)}, "x5t#S256": "AAAA"},
		"a negative serial":     {"x5c": []string{encode(negative)}},
		"a broken chain":        {"x5c": []string{encode(good), "-----BEGIN"}},
		"x5c as text":           {"x5c": encode(good)},
		"x5u that is no URL":    {"x5u": "certificate.pem"},
		"an unknown operation":  {"key_ops": []string{"verify", "audit"}},
		"n in the other base64": {"n": encode(append([]byte{0}, rsaKey.N.Bytes()...))},
	} {
		t.Run(name, func(t *testing.T) {
			idp := newIssuer("https://id.test")
			idp.publish(jwk("rsa", rsaKey.Public(), members))
			token := sign(jwt.SigningMethodRS256, rsaKey, object{"kid": "rsa"}, idp.claims(nil))
			expect(t, must(jwtauth.New(idp.config())), token, nil, "")
		})
	}
}

func TestASkippedKeyIsLoggedOnceWithWhy(t *testing.T) {
	weak := must(rsa.GenerateKey(rand.Reader, 1024))
	for why, key := range map[string]object{
		"failed to decode": {"kid": "odd", "kty": "RSA", "n": "!", "e": "AQAB"},
		"cannot unmarshal": {"kid": "odd", "kty": "RSA", "n": 7},
		"AKP":              {"kid": "odd", "kty": "AKP"},
		"shared secret":    jwk("odd", secret, nil),
		"1024 bits":        jwk("odd", weak.Public(), nil),
		"private half":     jwk("odd", otherKey, nil),
		"its use is":       jwk("odd", otherKey.Public(), object{"use": "enc"}),
		"key_ops":          jwk("odd", otherKey.Public(), object{"key_ops": []string{"wrapKey"}}),
		"fits none":        jwk("odd", rsaKey.Public(), object{"alg": "PS256"}),
	} {
		t.Run(why, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var log bytes.Buffer
				idp := newIssuer("https://id.test")
				idp.publish(key)
				cfg := idp.config()
				cfg.Logger = slog.New(slog.NewTextHandler(&log, nil))
				auth := must(jwtauth.New(cfg))

				if err := auth.Ready(t.Context()); err == nil || !strings.Contains(err.Error(), why) {
					t.Errorf("Ready = %v, want it to say why", err)
				}
				time.Sleep(time.Minute)
				expect(t, auth, idp.tokenByOtherKey("odd"), guard.ErrUnauthenticated, why)

				logged := log.String()
				if idp.fetchCount() != 2 || strings.Count(logged, "kid=odd") != 1 || !strings.Contains(logged, why) {
					t.Errorf("after %d fetches the log is:\n%s", idp.fetchCount(), logged)
				}
			})
		})
	}
}
