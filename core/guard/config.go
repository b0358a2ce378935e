package guard

import (
	"context"
	"log/slog"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/usher-authz/usher/core/authz"
)

// Config is what all routes of a service share, on any stack. Its functions must
// be safe for concurrent use. An error from Subject or Tenant refuses the
// request; see [ErrUnauthenticated] for how.
type Config struct {
	// Engine decides. It is required.
	Engine *authz.Engine
	// Subject authenticates the caller. It is required: there is no default
	// identity. A subject with an empty ID is unauthenticated. A gRPC stream opens
	// only if Subject succeeds before the first message.
	//
	// The guard takes its version of the policy before it calls Subject. So if roles and
	// policy change together, a request can meet the old policy with the new roles.
	Subject func(ctx context.Context, call Call) (authz.Subject, error)
	// Tenant names the tenant that a request acts in, and can read the caller with
	// [SubjectFrom]. If it is set, a request without a tenant is refused, and a
	// loader must return its resource's tenant; see [Tenantless] and [Shared].
	Tenant Extractor

	// Timeout limits the total time of one guard's callbacks and Go conditions. It does
	// not limit the handler. Their context ends when time is up, or when the guard is done.
	//
	// When time is up, the answer is 503. The guard does not wait for a late loader, which
	// must therefore not use objects that the framework reuses. It does wait for any other
	// callback. An allow that a Go condition or a hook delays past the limit is a 503 too,
	// though the engine's hooks see an allow. A Go condition that returns its context's
	// error has failed, and a denial that follows is a 403.
	//
	// With zero, the guard waits for every callback. Their context ends ten seconds after
	// one of them first consults it.
	Timeout time.Duration

	// OnRefusal sees each refusal with its cause, before the client does. It only
	// observes: its panic is logged and changes nothing.
	OnRefusal func(ctx context.Context, refusal Refusal)
	// Respond may change the answer to a refused request. It cannot let the request
	// through. If it panics, or sets a status outside 300 to 599, the standard
	// answer goes out. A body that it leaves alone follows a new status.
	Respond func(ctx context.Context, call Call, response *Response)
	// Challenge is the WWW-Authenticate header of a 401, unless the error has its
	// own from [WithChallenge]. The default is "Bearer". Its scheme, and parameters
	// such as realm, also go into the challenges for more scope and for a step-up.
	Challenge string
	// HideNotFound answers with 403 where a resource is missing or another tenant's.
	HideNotFound bool
	// MaxBodyBytes bounds the body that [Create] and [Update] read. The default is 1 MiB.
	MaxBodyBytes int
	// StrictVerify makes Verify report a route that has only the guard of its route group.
	// Each route then needs its own Require or Public. Exempt are routes under RequirePath,
	// those from ginguard's Adopt, and the static files and bundled handlers of fiber and echo.
	StrictVerify bool

	// TrustedProxies are the peers whose X-Forwarded-For is believed for env.ip.
	// env.ip is then the rightmost address in that header that is not a trusted proxy.
	// If that is no IP address, env.ip is missing. With no proxies, env.ip is the peer.
	TrustedProxies []netip.Prefix
	// TrustUnixSockets makes every peer on a Unix socket a trusted proxy. Such a peer
	// has no address, so without this env.ip is missing.
	TrustUnixSockets bool
	// Location is the zone in which env.time.hour, env.time.minute and
	// env.time.weekday read the engine's clock. The default is UTC.
	Location *time.Location

	// RequestID finds the id that hooks get from [OriginFrom]. The default reads the
	// header X-Request-Id. An error or a malformed id leaves it empty.
	RequestID Extractor
	// Logger gets the stack of each panic in a callback, or in the handler of a gRPC
	// stream whose messages are checked. If OnRefusal is nil, it also gets the cause of
	// each 500, and of each denial for want of a [Related] object that was dropped. The
	// default is [slog.Default].
	Logger *slog.Logger
}

// validate panics on a mistake in c.
func (c *Config) validate() {
	need(c.Engine != nil, "Config.Engine is nil")
	need(c.Subject != nil, "Config.Subject is nil, and there is no default identity")
	need(c.Timeout >= 0, "Config.Timeout is negative")
	need(c.MaxBodyBytes >= 0 && c.MaxBodyBytes < math.MaxInt, "Config.MaxBodyBytes is negative, or is no limit")
	need(isText(c.Challenge), "Config.Challenge has a control character")
	for _, proxies := range c.TrustedProxies {
		need(proxies.IsValid(), "Config.TrustedProxies has an invalid prefix")
	}
}

// withDefaults returns a copy of c with the defaults filled in.
func (c Config) withDefaults() *Config {
	c.TrustedProxies = slices.Clone(c.TrustedProxies)
	if c.Challenge == "" {
		c.Challenge = "Bearer"
	}
	if c.MaxBodyBytes == 0 {
		c.MaxBodyBytes = defaultMaxBodyBytes
	}
	if c.Location == nil {
		c.Location = time.UTC
	}
	if c.RequestID == nil {
		c.RequestID = Header("X-Request-Id")
	}
	return &c
}

// logger looks the default up each time, since a program may set it after making its guards.
func (c *Config) logger() *slog.Logger {
	if c.Logger != nil {
		return c.Logger
	}
	return slog.Default()
}
