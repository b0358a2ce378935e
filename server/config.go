package server

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
)

// The defaults of [Config].
const (
	DefaultMaxBodyBytes = 1 << 20
	DefaultMaxBatch     = 1000
	DefaultTimeout      = 10 * time.Second
)

// Config configures a [Handler]. Only Engine is required.
type Config struct {
	// Engine decides. The handler follows its changes of policy.
	Engine *authz.Engine

	// Directory gives the roles and attributes of subjects. A [*directory.File]
	// also gives resources, and is what subject and resource search look through.
	// Subject search also works with a [directory.Lister].
	// A failed lookup is answered with 503.
	// If a file has custom roles, they replace all of Engine's.
	Directory directory.Directory

	// Authenticate returns nil for a caller that may ask. An error refuses with
	// 401 and a panic with 500; the caller sees neither. It must be safe for
	// concurrent use, and must not read the body. See [APIKeys].
	//
	// If it is nil, the handler refuses every request that is not from loopback
	// to a loopback host, that a proxy forwarded, or that another site's page sent.
	Authenticate func(*http.Request) error

	// Ready returns an error while the server should get no traffic. It is what
	// GET /ready reports, and stops no decision. If it is nil, the server is ready.
	Ready func(context.Context) error

	// BaseURL is where clients reach the handler, for AuthZEN discovery. Set it
	// behind a proxy or under a path prefix. By default each request tells.
	BaseURL string

	// Playground adds the page at /playground/.
	Playground bool

	// MaxBodyBytes limits a request's body, and MaxBatch the items in a batch.
	// Timeout limits reading a request and deciding it. Zero means the default.
	// Sending the reply may take 5 s longer.
	//
	// Large requests share a budget of memory, and get 503 while it is used up.
	// It is 136 MiB, or 136 times MaxBodyBytes if that is more.
	MaxBodyBytes int64
	MaxBatch     int
	Timeout      time.Duration

	// Logger gets the errors that callers are not shown. Of the failed lookups in
	// Directory, it gets one in 10 seconds. The default is [slog.Default].
	Logger *slog.Logger
}

func (c Config) withDefaults() (Config, error) {
	switch {
	case c.Engine == nil:
		return c, errors.New("server: Config.Engine is required")
	case c.MaxBodyBytes < 0 || c.MaxBatch < 0 || c.Timeout < 0:
		return c, errors.New("server: MaxBodyBytes, MaxBatch and Timeout may not be negative")
	}
	c.MaxBodyBytes = cmp.Or(c.MaxBodyBytes, DefaultMaxBodyBytes)
	c.MaxBatch = cmp.Or(c.MaxBatch, DefaultMaxBatch)
	c.Timeout = cmp.Or(c.Timeout, DefaultTimeout)
	c.Logger = cmp.Or(c.Logger, slog.Default())
	return c, nil
}

// baseURL returns nil if there is none.
func (c Config) baseURL() (*url.URL, error) {
	if c.BaseURL == "" {
		return nil, nil
	}
	base, err := url.Parse(c.BaseURL)
	if err != nil || (base.Scheme != "https" && base.Scheme != "http") || base.Host == "" || base.User != nil || strings.ContainsAny(c.BaseURL, "?#") {
		return nil, errors.New("server: the base URL must look like https://HOST[:PORT][/PATH], with no password, query or fragment")
	}
	return base, nil
}
