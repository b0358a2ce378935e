package jwtauth_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/usher-authz/usher/contrib/jwtauth"
	"github.com/usher-authz/usher/core/guard"
)

var publicPEM = pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: must(x509.MarshalPKIXPublicKey(rsaKey.Public()))})

func TestBadTokensAreUnauthenticated(t *testing.T) {
	idp := newIssuer("https://id.test")
	auth := must(jwtauth.New(idp.config()))
	valid := idp.claims(nil)
	good, forged := strings.Split(idp.token(nil), "."), strings.Split(idp.token(object{"sub": "root"}), ".")

	for name, tc := range map[string]struct{ token, text string }{
		"empty":                    {"", "malformed"},
		"not a JWT":                {"opaque", "malformed"},
		"oversized":                {idp.token(object{"pad": strings.Repeat("x", 40_000)}), "longer"},
		"expired":                  {idp.token(object{"exp": time.Now().Add(-time.Second).Unix()}), "expired"},
		"no expiry":                {idp.token(object{"exp": nil}), "exp claim is required"},
		"expiry as text":           {idp.token(object{"exp": "9999999999"}), "exp is invalid"},
		"not yet valid":            {idp.token(object{"nbf": time.Now().Add(time.Hour).Unix()}), "not valid yet"},
		"other issuer":             {idp.token(object{"iss": "https://id.test/"}), "issuer"},
		"no issuer":                {idp.token(object{"iss": nil}), "issuer"},
		"other audience":           {idp.token(object{"aud": []string{"web", "api2"}}), "audience"},
		"no audience":              {idp.token(object{"aud": nil}), "aud claim is required"},
		"no subject":               {idp.token(object{"sub": nil}), `"sub" is missing`},
		"blank subject":            {idp.token(object{"sub": " "}), "blank"},
		"changed body":             {good[0] + "." + forged[1] + "." + good[2], "signature"},
		"no signature":             {good[0] + "." + good[1] + ".", "signature"},
		"a stranger's key":         {sign(jwt.SigningMethodES256, otherKey, object{"kid": "ec"}, valid), "signature"},
		"a key in the header":      {sign(jwt.SigningMethodES256, otherKey, object{"jwk": jwk("", otherKey.Public(), nil), "jku": "https://id.test/evil"}, valid), "signature"},
		"unknown key id":           {sign(jwt.SigningMethodES256, ecKey, object{"kid": "nope"}, valid), `"nope"`},
		"key id of another kind":   {sign(jwt.SigningMethodES256, ecKey, object{"kid": "rsa"}, valid), "no ES256 key"},
		"key id not text":          {sign(jwt.SigningMethodES256, ecKey, object{"kid": 1}, valid), "kid"},
		"critical extension":       {sign(jwt.SigningMethodES256, ecKey, object{"crit": []string{"b64"}}, valid), "crit"},
		"null crit":                {sign(jwt.SigningMethodES256, ecKey, object{"crit": nil}, valid), "crit"},
		"alg none":                 {sign(jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, nil, valid), "none is invalid"},
		"unlisted algorithm":       {sign(jwt.SigningMethodPS256, rsaKey, object{"kid": "rsa"}, valid), "PS256 is invalid"},
		"public key as the secret": {sign(jwt.SigningMethodHS256, publicPEM, object{"kid": "rsa"}, valid), "HS256 is invalid"},
	} {
		t.Run(name, func(t *testing.T) { expect(t, auth, tc.token, guard.ErrUnauthenticated, tc.text) })
	}
	for _, address := range idp.asked {
		if strings.Contains(address, "evil") {
			t.Errorf("fetched %s, which a token named", address)
		}
	}
}

// The parser's conversion of such numbers to a time wraps round.
func TestDatesOutOfRangeAreRefused(t *testing.T) {
	idp := newIssuer("https://id.test")
	cfg := idp.config()
	cfg.Leeway = time.Minute
	auth := must(jwtauth.New(cfg))
	for _, claim := range []string{"nbf", "exp"} {
		for _, date := range []json.Number{"9223372036854000000", "9223372036854775807", "1e19", "1e400", "-1e19", "-1e400"} {
			t.Run(claim+"="+date.String(), func(t *testing.T) {
				expect(t, auth, idp.token(object{claim: date}), guard.ErrUnauthenticated, "")
			})
		}
	}
	expect(t, auth, idp.token(object{"nbf": 0, "exp": json.Number("253402300799.5")}), nil, "")
}

func TestGoodTokens(t *testing.T) {
	idp := newIssuer("https://id.test")
	cfg := idp.config()
	cfg.Leeway = 5 * time.Minute
	auth := must(jwtauth.New(cfg))
	for name, token := range map[string]string{
		"RS256":             sign(jwt.SigningMethodRS256, rsaKey, object{"kid": "rsa"}, idp.claims(nil)),
		"no key id":         sign(jwt.SigningMethodES256, ecKey, nil, idp.claims(nil)),
		"several audiences": idp.token(object{"aud": []string{"web", "api"}}),
		"within the leeway": idp.token(object{"exp": time.Now().Add(-time.Second).Unix()}),
	} {
		t.Run(name, func(t *testing.T) { expect(t, auth, token, nil, "") })
	}
}

func TestFixedKeys(t *testing.T) {
	edKey := ed25519.NewKeyFromSeed(secret[:ed25519.SeedSize])
	for _, tc := range []struct {
		method jwt.SigningMethod
		signer any
		key    any
		secret []byte
	}{
		{jwt.SigningMethodRS256, rsaKey, rsaKey.Public(), nil},
		{jwt.SigningMethodPS384, rsaKey, rsaKey.Public(), nil},
		{jwt.SigningMethodES256, ecKey, ecKey.Public(), nil},
		{jwt.SigningMethodEdDSA, edKey, edKey.Public(), nil},
		{jwt.SigningMethodHS256, secret, nil, secret},
	} {
		t.Run(tc.method.Alg(), func(t *testing.T) {
			idp := newIssuer("not a URL")
			cfg := idp.config()
			cfg.Algorithms, cfg.Key, cfg.Secret = []string{tc.method.Alg()}, tc.key, tc.secret
			auth := must(jwtauth.New(cfg))
			expect(t, auth, sign(tc.method, tc.signer, object{"kid": "any"}, idp.claims(nil)), nil, "")
			expect(t, auth, sign(jwt.SigningMethodHS256, publicPEM, nil, idp.claims(nil)), guard.ErrUnauthenticated, "signature")
			if err := auth.Ready(t.Context()); err != nil || len(idp.asked) > 0 {
				t.Errorf("Ready = %v after fetching %v, want neither", err, idp.asked)
			}
		})
	}
}

func TestConfigMistakes(t *testing.T) {
	type config = jwtauth.Config
	hs256, rs256 := []string{"HS256"}, []string{"RS256"}
	for name, tc := range map[string]struct {
		change func(*config)
		want   []string
	}{
		"nothing":            {func(c *config) { *c = config{} }, []string{"Issuer is required", "Audience is required", "Algorithms is required"}},
		"none":               {func(c *config) { c.Algorithms = []string{"none"} }, []string{`"none" is not supported`}},
		"misspelt":           {func(c *config) { c.Algorithms = []string{"rs256"} }, []string{`"rs256" is not supported`}},
		"HMAC with a JWKS":   {func(c *config) { c.Algorithms = []string{"RS256", "HS256"} }, []string{"HS256 needs a Secret"}},
		"HMAC with a Key":    {func(c *config) { c.Algorithms, c.Key = hs256, rsaKey.Public() }, []string{"HS256 needs a Secret"}},
		"RSA with a Secret":  {func(c *config) { c.Secret = secret }, []string{"RS256 needs a public key"}},
		"unset Secret":       {func(c *config) { c.Algorithms, c.Secret = hs256, []byte("") }, []string{"at least 32 bytes"}},
		"short Secret":       {func(c *config) { c.Algorithms, c.Secret = []string{"HS512"}, secret }, []string{"at least 64 bytes"}},
		"PEM as Secret":      {func(c *config) { c.Algorithms, c.Secret = hs256, publicPEM }, []string{"PEM"}},
		"PEM as Key":         {func(c *config) { c.Algorithms, c.Key = rs256, publicPEM }, []string{"parsed public key"}},
		"private Key":        {func(c *config) { c.Algorithms, c.Key = rs256, rsaKey }, []string{"*rsa.PrivateKey"}},
		"nil Key":            {func(c *config) { c.Algorithms, c.Key = rs256, (*rsa.PublicKey)(nil) }, []string{"does not fit"}},
		"weak Key":           {func(c *config) { c.Algorithms, c.Key = rs256, must(rsa.GenerateKey(rand.Reader, 1024)).Public() }, []string{"2048"}},
		"other curve":        {func(c *config) { c.Algorithms, c.Key = []string{"ES384"}, ecKey.Public() }, []string{"does not fit"}},
		"two key sources":    {func(c *config) { c.Algorithms, c.Key, c.JWKSURL = rs256, rsaKey.Public(), "https://id.test/k" }, []string{"only one"}},
		"plain HTTP keys":    {func(c *config) { c.JWKSURL = "http://localhost.id.test/k" }, []string{"JWKSURL", "plain HTTP"}},
		"plain HTTP issuer":  {func(c *config) { c.Issuer = "http://id.test" }, []string{"Issuer", "plain HTTP"}},
		"no scheme":          {func(c *config) { c.Issuer = "id.test" }, []string{"not an https URL"}},
		"password in a URL":  {func(c *config) { c.JWKSURL = "https://u:hunter2@id.test/k" }, []string{"u:xxxxx@"}},
		"durations":          {func(c *config) { c.Leeway, c.Refresh = time.Hour, -1 }, []string{"Leeway", "Refresh"}},
		"roles, no tenant":   {func(c *config) { c.Claims.Roles = []jwtauth.Claim{{"roles"}} }, []string{"GlobalRoles"}},
		"empty claim":        {func(c *config) { c.Claims.Tenant = jwtauth.Claim{} }, []string{"empty name"}},
		"blank Audience":     {func(c *config) { c.Audience, c.Audiences = " ", []string{"api"} }, []string{"Audience is required"}},
		"blank in Audiences": {func(c *config) { c.Audiences = []string{"web", ""} }, []string{"one of Audiences is blank"}},
		"no AudienceClaim":   {func(c *config) { c.AudienceClaim = jwtauth.Claim{} }, []string{"AudienceClaim has an empty name"}},
		"empty requirements": {func(c *config) {
			c.Require = []jwtauth.Requirement{{}, jwtauth.Claim{"azp"}.OneOf(), jwtauth.Claim{"cid"}.OneOf("")}
		}, []string{"Require has an empty name", `claim "azp" needs values`, `claim "cid" needs values`}},
		"a Split that does nothing": {func(c *config) {
			c.Claims.GlobalRoles = []jwtauth.Claim{{"roles"}}
			c.Claims.Split = []jwtauth.Split{{Claim: jwtauth.Claim{"role"}, At: ","}, {Claim: jwtauth.Claim{"roles"}}}
		}, []string{`names claim "role"`, `no separator for claim "roles"`}},
		"two tenants": {func(c *config) {
			c.Claims = jwtauth.Claims{Tenant: jwtauth.Claim{"org"}, Attrs: map[string]jwtauth.Claim{"tenant": {"nickname"}}}
		}, []string{`may not name "tenant"`}},
		"any directory's roles as global": {func(c *config) {
			c.Issuer, c.Claims.GlobalRoles = "https://id.test/{tenantid}", []jwtauth.Claim{{"roles"}}
		}, []string{"needs Claims.Tenant", "set JWKSURL", "Claims.Roles alone"}},
	} {
		t.Run(name, func(t *testing.T) {
			cfg := newIssuer("https://id.test").config()
			tc.change(&cfg)
			auth, err := jwtauth.New(cfg)
			for _, want := range tc.want {
				if auth != nil || err == nil || !strings.Contains(err.Error(), want) {
					t.Errorf("got error %v, want one that mentions %q", err, want)
				}
			}
		})
	}
}
