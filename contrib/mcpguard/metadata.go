package mcpguard

import (
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/modelcontextprotocol/go-sdk/auth"
	"github.com/modelcontextprotocol/go-sdk/oauthex"

	"github.com/usher-authz/usher/core/guard"
)

// wellKnownPath goes between the host and the path of a resource (RFC 9728, section 3.1).
const wellKnownPath = "/.well-known/oauth-protected-resource"

// metadata is a server's protected-resource metadata. A nil *metadata says nothing.
type metadata struct {
	address  *url.URL
	scopes   []string
	document http.Handler
}

// quotable is what OAuth allows in a scope, and what needs no escaping between quotes.
var quotable = regexp.MustCompile(`^[\x21\x23-\x5B\x5D-\x7E]+$`)

// newMetadata panics on a mistake in resource.
func newMetadata(resource *oauthex.ProtectedResourceMetadata) *metadata {
	if resource == nil {
		return nil
	}
	address, err := url.Parse(resource.Resource)
	isWebAddress := err == nil && (address.Scheme == "https" || address.Scheme == "http") && address.Host != ""
	if !isWebAddress || address.Fragment != "" || !quotable.MatchString(resource.Resource) {
		panic(fmt.Sprintf("mcpguard: the metadata's Resource must be the server's URL, such as https://example.com/mcp, not %q", resource.Resource))
	}
	if len(resource.AuthorizationServers) == 0 {
		panic("mcpguard: the metadata needs one of AuthorizationServers")
	}
	for _, scope := range resource.ScopesSupported {
		if !quotable.MatchString(scope) {
			panic(fmt.Sprintf("mcpguard: %q in the metadata's ScopesSupported is not a scope", scope))
		}
	}
	if address.Path == "/" {
		address.Path = ""
	}
	address.RawPath = wellKnownPath + address.EscapedPath()
	address.Path = wellKnownPath + address.Path
	copied := *resource
	return &metadata{
		address:  address,
		scopes:   slices.Clone(resource.ScopesSupported),
		document: auth.ProtectedResourceMetadataHandler(&copied),
	}
}

func (m *metadata) isAt(requested *url.URL) bool { return m != nil && requested.Path == m.address.Path }

// addTo tells the client of a refusal where the metadata is and, if it has no valid token,
// which scopes to ask for. A parameter that the challenge has already stays as it is.
func (m *metadata) addTo(refused *guard.Response) {
	if m == nil || !isChallenge(refused) {
		return
	}
	challenge := refused.Header.Get(challengeHeader)
	parsed, err := oauthex.ParseWWWAuthenticate([]string{challenge})
	// Parameters go at the end, where they belong to the last challenge.
	if err != nil || len(parsed) == 0 || parsed[len(parsed)-1].Scheme != "bearer" {
		return
	}
	present := parsed[len(parsed)-1].Params
	separator := ", "
	if len(present) == 0 {
		separator = " "
	}
	add := func(name, value string) {
		if present[name] == "" && value != "" {
			challenge += separator + name + `="` + value + `"`
			separator = ", "
		}
	}
	add("resource_metadata", m.address.String())
	if present["error"] == "" || present["error"] == "invalid_token" {
		add("scope", strings.Join(m.scopes, " "))
	}
	refused.Header.Set(challengeHeader, challenge)
}
