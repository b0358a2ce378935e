package guard

import (
	"net/netip"
	"slices"
	"strings"
)

// noteProxies keeps what clientIP needs from the request, which may have ended by
// the time a hook reads env.ip.
func (p *Pass) noteProxies() {
	hops := p.source.Header("X-Forwarded-For")
	if len(hops) == 0 || p.description.Peer == nil {
		return
	}
	extras := p.ensureExtras()
	extras.forwardedFor = strings.Join(hops, ",")
	extras.unixProxy = p.gate.config.TrustUnixSockets && p.description.Peer.Network() == "unix"
}

// clientIP walks back from the peer to the first address that is not a trusted
// proxy. What lies further left is that client's own claim. If a trusted proxy
// wrote something that is no address, the client is unknown.
func (e *environment) clientIP() netip.Addr {
	if e.description.Peer == nil {
		return netip.Addr{}
	}
	ip := parseIP(e.description.Peer.String())
	if e.extras == nil {
		return ip
	}
	config := e.gate.config
	hops := e.extras.forwardedFor
	trusted := e.extras.unixProxy || config.trusts(ip)
	for trusted && hops != "" {
		var hop string
		hops, hop = cutLastHop(hops)
		ip = parseIP(hop)
		trusted = config.trusts(ip)
	}
	return ip
}

func (c *Config) trusts(ip netip.Addr) bool {
	return slices.ContainsFunc(c.TrustedProxies, func(proxies netip.Prefix) bool { return proxies.Contains(ip) })
}

// cutLastHop splits an X-Forwarded-For list before its last entry.
func cutLastHop(hops string) (earlier, last string) {
	comma := strings.LastIndexByte(hops, ',')
	if comma < 0 {
		return "", strings.TrimSpace(hops)
	}
	return hops[:comma], strings.TrimSpace(hops[comma+1:])
}

// parseIP reads an address with or without a port. The zero Addr stands for unknown.
func parseIP(text string) netip.Addr {
	withPort, err := netip.ParseAddrPort(text)
	ip := withPort.Addr()
	if err != nil {
		ip, _ = netip.ParseAddr(text)
	}
	return ip.Unmap().WithZone("")
}
