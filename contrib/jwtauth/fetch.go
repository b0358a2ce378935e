package jwtauth

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

const (
	maxDocumentBytes = 1 << 20
	maxRedirects     = 5
)

// fetcher downloads an issuer's keys. No address ever comes from a token.
type fetcher struct {
	client       *http.Client
	issuer       string
	jwksURL      string // empty: by discovery
	insecureHTTP bool
}

func newFetcher(cfg Config) fetcher {
	client := *cmp.Or(cfg.Client, http.DefaultClient)
	f := fetcher{client: &client, issuer: cfg.Issuer, jwksURL: cfg.JWKSURL, insecureHTTP: cfg.InsecureHTTP}
	usersCheck := client.CheckRedirect
	client.CheckRedirect = func(next *http.Request, via []*http.Request) error {
		if len(via) > maxRedirects {
			return errors.New("too many redirects")
		}
		previous := via[len(via)-1]
		if err := f.checkReferral(previous.URL.String(), next.URL.String()); err != nil {
			return err
		}
		if usersCheck != nil {
			return usersCheck(next, via)
		}
		return nil
	}
	return f
}

// fetch returns the entries of the key set, unread.
func (f fetcher) fetch(ctx context.Context) ([]json.RawMessage, error) {
	address, err := f.keysURL(ctx)
	if err != nil {
		return nil, err
	}
	var set struct {
		Keys []json.RawMessage `json:"keys"`
	}
	if err := f.getJSON(ctx, address, &set); err != nil {
		return nil, err
	}
	if set.Keys == nil {
		return nil, fmt.Errorf(`%q is not a key set: it has no "keys"`, address)
	}
	return set.Keys, nil
}

func (f fetcher) keysURL(ctx context.Context) (string, error) {
	if f.jwksURL != "" {
		return f.jwksURL, nil
	}
	address := strings.TrimSuffix(f.issuer, "/") + "/.well-known/openid-configuration"
	var metadata struct {
		Issuer  string `json:"issuer"`
		JWKSURI string `json:"jwks_uri"`
	}
	if err := f.getJSON(ctx, address, &metadata); err != nil {
		return "", err
	}
	if metadata.Issuer != f.issuer {
		return "", fmt.Errorf("%q describes the issuer %.200q, but Config.Issuer is %q; they must be equal", address, metadata.Issuer, f.issuer)
	}
	if err := f.checkReferral(address, metadata.JWKSURI); err != nil {
		return "", fmt.Errorf("jwks_uri of %q: %w", address, err)
	}
	return metadata.JWKSURI, nil
}

func (f fetcher) getJSON(ctx context.Context, address string, into any) error {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return err
	}
	req.Header.Set("Accept", "application/json, application/jwk-set+json")
	resp, err := f.client.Do(req)
	if err != nil {
		return err
	}
	defer func() { _ = resp.Body.Close() }()
	if resp.StatusCode != http.StatusOK {
		return fmt.Errorf("%q answered with status %d", address, resp.StatusCode)
	}
	body, err := io.ReadAll(http.MaxBytesReader(nil, resp.Body, maxDocumentBytes))
	if err == nil {
		err = json.Unmarshal(body, into)
	}
	if err != nil {
		return fmt.Errorf("reading %q: %w", address, err)
	}
	return nil
}

// checkReferral vets an address that a server gave us. HTTPS never leads to
// HTTP, not even on loopback.
func (f fetcher) checkReferral(from, to string) error {
	if err := checkURL(to, f.insecureHTTP); err != nil {
		return err
	}
	if !f.insecureHTTP && isHTTPS(from) && !isHTTPS(to) {
		return fmt.Errorf("%.200q steps down from HTTPS to plain HTTP", to)
	}
	return nil
}

func isHTTPS(address string) bool { return strings.HasPrefix(strings.ToLower(address), "https:") }

func checkURL(address string, insecureHTTP bool) error {
	u, err := url.Parse(address)
	if err != nil || u.Host == "" || (u.Scheme != "https" && u.Scheme != "http") {
		return fmt.Errorf("%.200q is not an https URL", address)
	}
	if u.User != nil {
		return fmt.Errorf("%.200q holds credentials, which errors would show; let Config.Client add them", u.Redacted())
	}
	ip, _ := netip.ParseAddr(u.Hostname())
	isLoopback := ip.IsLoopback() || u.Hostname() == "localhost"
	if u.Scheme == "http" && !insecureHTTP && !isLoopback {
		return fmt.Errorf("%.200q is plain HTTP, over which keys can be swapped; use https, or set InsecureHTTP", address)
	}
	return nil
}
