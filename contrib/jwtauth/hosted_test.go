package jwtauth_test

import (
	"crypto"
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/usher-authz/usher/contrib/jwtauth"
)

// hosted plays a hosted provider on loopback. It has a document at each of the
// provider's real URLs, and answers 404 to any other.
type hosted map[string]object

func (h hosted) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	document, ok := h["https://"+r.Host+r.URL.Path]
	if !ok {
		http.NotFound(w, r)
		return
	}
	_ = json.NewEncoder(w).Encode(document)
}

// discoverable returns a provider that names its key set by OpenID Connect discovery.
func discoverable(issuer, keysPath string, keys ...object) hosted {
	return hosted{
		issuer + "/.well-known/openid-configuration": {"issuer": issuer, "jwks_uri": issuer + keysPath},
		issuer + keysPath: {"keys": keys},
	}
}

// verifier returns a Verifier whose every request goes to h.
func (h hosted) verifier(t *testing.T, cfg jwtauth.Config) *jwtauth.Verifier {
	server := httptest.NewServer(h)
	t.Cleanup(server.Close)
	cfg.Client = &http.Client{Transport: divertTo{server}}
	return must(jwtauth.New(cfg))
}

type divertTo struct{ server *httptest.Server }

func (d divertTo) RoundTrip(r *http.Request) (*http.Response, error) {
	diverted := r.Clone(r.Context())
	diverted.Host = r.URL.Host
	diverted.URL.Scheme, diverted.URL.Host = "http", d.server.Listener.Addr().String()
	return d.server.Client().Transport.RoundTrip(diverted)
}

func rs256Key(id string) object {
	return jwk(id, rsaKey.Public(), object{"alg": "RS256", "use": "sig"})
}

// sample is a provider's token, as JSON, without its dates.
type sample struct {
	key          crypto.Signer
	header, body string
}

// with signs the sample with changes to its body; a nil value removes a claim.
func (s sample) with(changes object) string {
	now := time.Now()
	claims := parse(s.body)
	claims["iat"], claims["exp"] = now.Unix(), now.Add(time.Hour).Unix()
	maps.Copy(claims, changes)
	maps.DeleteFunc(claims, func(_ string, value any) bool { return value == nil })

	header := parse(s.header)
	token := jwt.NewWithClaims(jwt.GetSigningMethod(header["alg"].(string)), jwt.MapClaims(claims))
	token.Header = header
	return must(token.SignedString(s.key))
}
