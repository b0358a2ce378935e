package guard

import (
	"errors"
	"slices"
	"strings"
)

// challengeFor returns the WWW-Authenticate header of a refusal, or "" if it has none.
// The error of a Go condition cannot give a denial one.
func (c *Config) challengeFor(r Refusal) string {
	var own *challengeError
	hasOwn := errors.As(r.Err, &own) && own.challenge != "" && isText(own.challenge)
	switch {
	case r.Scopes != nil:
		return c.challengeWith(authParam("error", "insufficient_scope"), authParam("scope", strings.Join(r.Scopes, " ")))
	case hasOwn && !r.Decided:
		return own.challenge
	case r.Code == CodeUnauthenticated:
		return c.Challenge
	default:
		return ""
	}
}

// authParam writes a parameter of a challenge. value must need no escaping.
func authParam(name, value string) string { return name + `="` + value + `"` }

// errorParams describe one refusal, so those in Config.Challenge do not fit another.
var errorParams = []string{"error", "error_description", "error_uri", "scope", "acr_values", "max_age"}

// challengeWith returns Config.Challenge with params in place of its own errorParams. Of
// several challenges it takes the one for Bearer, or else the first.
func (c *Config) challengeWith(params ...string) string {
	all := parseChallenges(c.Challenge)
	chosen := challenge{scheme: "Bearer"}
	if len(all) > 0 {
		bearer := slices.IndexFunc(all, func(one challenge) bool { return strings.EqualFold(one.scheme, "Bearer") })
		chosen = all[max(bearer, 0)]
	}
	kept := slices.DeleteFunc(chosen.params, func(param string) bool {
		name, _, _ := strings.Cut(param, "=")
		return slices.Contains(errorParams, strings.ToLower(strings.TrimSpace(name)))
	})
	return chosen.scheme + " " + strings.Join(append(kept, params...), ", ")
}

// challenge is one challenge of a WWW-Authenticate header (RFC 9110, section 11.6.1).
type challenge struct {
	scheme string
	params []string // each as it is written, such as realm="api"
}

func parseChallenges(header string) []challenge {
	var all []challenge
	for _, item := range splitOutsideQuotes(header) {
		item = strings.TrimSpace(item)
		word, rest, _ := strings.Cut(item, " ")
		rest = strings.TrimSpace(rest)
		isScheme := word != "" && !strings.Contains(word, "=") && !strings.HasPrefix(rest, "=")
		if isScheme {
			all = append(all, challenge{scheme: word})
			item = rest
		}
		// Only a token68, which cannot stand beside parameters, ends in an equals sign.
		isParam := strings.Contains(item, "=") && !strings.HasSuffix(item, "=")
		if isParam && len(all) > 0 {
			last := &all[len(all)-1]
			last.params = append(last.params, item)
		}
	}
	return all
}

// splitOutsideQuotes splits text at each comma that is not in a quoted string.
func splitOutsideQuotes(text string) []string {
	var items []string
	start := 0
	inQuotes := false
	for i := 0; i < len(text); i++ {
		switch {
		case text[i] == '\\' && inQuotes:
			i++
		case text[i] == '"':
			inQuotes = !inQuotes
		case text[i] == ',' && !inQuotes:
			items = append(items, text[start:i])
			start = i + 1
		}
	}
	return append(items, text[start:])
}
