package jwtauth_test

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/golang-jwt/jwt/v5"

	"github.com/usher-authz/usher/contrib/jwtauth"
	"github.com/usher-authz/usher/core/authz"
)

// The verifier must accept no token that a strict parser refuses, read the same claims, and
// give the parser's reason for a malformed one.
func FuzzTokensAreReadAsByTheParser(f *testing.F) {
	const header, open = `{"alg":"HS256"}`, `{"iss":"https://id.test","aud":"api","sub":"ana","exp":1e11`
	for _, claims := range []string{
		open + `}`, open, open + `} trailing`, " \n" + open + `}{"sub":"bob"}`, open + `,"sub":"bob"}`, open + `,"exp":1}`,
		open + `,"Sub":"bob"}`, open + `,"n":[1e999,-0,12345678901234567890.5]}`, open + `,"a":{"b":1},"a":{"c":null}}`,
		open + ",\"s\":\"\xff\\ud800\"}", open + `,"nbf":"soon"}`, "\ufeff" + open + `}`, `null`, `[]`, `"text"`, ``,
	} {
		f.Add(header, claims, "")
	}
	for _, header := range []string{
		`{"alg":"none"}`, `{"alg":"HS384"}`, `{"alg":"hs256"}`, `{"ALG":"HS256"}`, `{"alg":["HS256"]}`, `{"alg":"HS256","alg":"none"}`,
		`{"alg":"none","alg":"HS256"}`, `{"alg":"HS256","n":1e999}`, header + ` trailing`, `{}`, `null`, `[]`, ``,
	} {
		f.Add(header, open+`}`, "")
	}
	for _, suffix := range []string{".", "..", ".e30", "=", "A", " ", "\n"} {
		f.Add(header, open+`}`, suffix)
	}

	parser := jwt.NewParser(jwt.WithValidMethods([]string{"HS256"}), jwt.WithExpirationRequired(), jwt.WithAudience("api"),
		jwt.WithIssuer("https://id.test"), jwt.WithJSONNumber(), jwt.WithStrictDecoding())
	cfg := cheapConfig(0)
	cfg.Claims.Custom = func(_ context.Context, claims map[string]any, subject *authz.Subject) error {
		subject.Attrs = claims
		return nil
	}
	auth := must(jwtauth.New(cfg))
	encode := base64.RawURLEncoding.EncodeToString

	f.Fuzz(func(t *testing.T, header, claims, suffix string) {
		signed := encode([]byte(header)) + "." + encode([]byte(claims))
		token := signed + "." + encode(must(jwt.SigningMethodHS256.Sign(signed, secret))) + suffix
		want := jwt.MapClaims{}
		_, parserErr := parser.ParseWithClaims(token, want, func(*jwt.Token) (any, error) { return secret, nil })
		subject, err := auth.Verify(t.Context(), token)
		switch {
		case err == nil && parserErr != nil:
			t.Errorf("accepted a token of which the parser says: %v", parserErr)
		case err == nil && !reflect.DeepEqual(subject.Attrs, object(want)):
			t.Errorf("got claims %v, want %v", subject.Attrs, want)
		case errors.Is(err, jwt.ErrTokenMalformed) && !strings.HasSuffix(err.Error(), fmt.Sprint(parserErr)):
			t.Errorf("got %v, but the parser says: %v", err, parserErr)
		}
	})
}

func TestRefusalsWrapTheErrorsOfGolangJWT(t *testing.T) {
	idp := newIssuer("https://id.test")
	auth := must(jwtauth.New(idp.config()))
	for token, want := range map[string]error{
		"e30.e30":                             jwt.ErrTokenMalformed,
		strings.ToUpper(idp.token(nil)):       jwt.ErrTokenMalformed,
		cheapToken(nil):                       jwt.ErrTokenSignatureInvalid,
		idp.tokenByOtherKey("ec"):             jwt.ErrTokenSignatureInvalid,
		idp.tokenByOtherKey("unknown"):        jwt.ErrTokenUnverifiable,
		idp.token(object{"iss": "elsewhere"}): jwt.ErrTokenUnverifiable,
		idp.token(object{"exp": 1}):           jwt.ErrTokenExpired,
		idp.token(object{"aud": "web"}):       jwt.ErrTokenInvalidClaims,
	} {
		if _, err := auth.Verify(t.Context(), token); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}
