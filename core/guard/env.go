package guard

import (
	"encoding/json"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
)

// environment is what conditions read as env.X. It reads only the Pass, never the
// native request, so it stays right after the request has ended.
type environment Pass

// derivedEnv is worked out once, so that all of a request sees one time.
type derivedEnv struct {
	ip   string // empty if it is not known
	time struct {
		Hour    int `json:"hour"`
		Minute  int `json:"minute"`
		Weekday int `json:"weekday"` // 0 is Sunday
	}
}

// Attr implements [authz.Getter].
func (e *environment) Attr(name string) (any, bool) {
	if e.extras != nil {
		if value, ok := e.extras.env[name]; ok {
			return value, true
		}
	}
	switch name {
	case "ip":
		ip := &e.derive().ip
		return ip, *ip != ""
	case "time":
		return &e.derive().time, true
	case "userAgent":
		return &e.about.UserAgent, true
	case "method":
		if e.about.Method == "" {
			return &e.about.Pattern, true
		}
		return &e.about.Method, true
	default:
		return nil, false
	}
}

// MarshalJSON lets hooks record the environment.
func (e *environment) MarshalJSON() ([]byte, error) {
	all := authz.Attrs{}
	for _, name := range []string{"ip", "time", "userAgent", "method"} {
		if value, ok := e.Attr(name); ok {
			all[name] = value
		}
	}
	if e.extras != nil {
		maps.Copy(all, e.extras.env)
	}
	return json.Marshal(all)
}

// String keeps a printed request from showing the whole Pass.
func (e *environment) String() string { return "guard.Env" }

func (e *environment) derive() *derivedEnv {
	if derived := e.derived.Load(); derived != nil {
		return derived
	}
	derived := new(derivedEnv)
	if ip := e.clientIP(); ip.IsValid() {
		derived.ip = ip.String()
	}
	now := e.engine.Now().In(e.gate.config.Location)
	derived.time.Hour, derived.time.Minute, derived.time.Weekday = now.Hour(), now.Minute(), int(now.Weekday())
	e.derived.CompareAndSwap(nil, derived)
	return e.derived.Load()
}

// clientIP walks back from the peer to the first address that is not a trusted
// proxy. What lies further left is that client's own claim. If a trusted proxy
// wrote something that is no address, the client is unknown.
func (e *environment) clientIP() netip.Addr {
	if e.about.Peer == nil {
		return netip.Addr{}
	}
	ip := parseIP(e.about.Peer.String())
	if e.extras == nil {
		return ip
	}
	trusts := func(proxies netip.Prefix) bool { return proxies.Contains(ip) }
	for hops := e.extras.forwardedFor; hops != "" && slices.ContainsFunc(e.gate.config.TrustedProxies, trusts); {
		comma := strings.LastIndexByte(hops, ',')
		ip, hops = parseIP(strings.TrimSpace(hops[comma+1:])), hops[:max(comma, 0)]
	}
	return ip
}

func parseIP(text string) netip.Addr {
	withPort, err := netip.ParseAddrPort(text)
	ip := withPort.Addr()
	if err != nil {
		ip, _ = netip.ParseAddr(text) // the zero Addr stands for unknown
	}
	return ip.Unmap().WithZone("")
}
