package pgtest

import (
	"bytes"
	"net"
	"sync"
	"sync/atomic"
	"testing"
)

// Proxy is a network between a test's client and its database.
type Proxy struct {
	// URL reaches the database through the proxy.
	URL string
	// outages counts each Cut and each Mend, so it is odd while the network is down.
	outages   atomic.Int64
	target    atomic.Pointer[string]
	silenceAt atomic.Pointer[string]
}

// NewProxy forwards a loopback port to the database until the test ends.
func NewProxy(t testing.TB, address string) *Proxy {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Must(t, err)
	u := Parse(t, address)
	u.Host = listener.Addr().String()
	p := &Proxy{URL: u.String()}
	p.Redirect(t, address)

	var running sync.WaitGroup
	t.Cleanup(func() {
		_ = listener.Close()
		running.Wait()
	})
	running.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			server, err := net.Dial("tcp", *p.target.Load())
			if err != nil {
				_ = client.Close()
				continue
			}
			opened := p.outages.Load()
			running.Go(func() { p.forward(client, server, opened) })
			running.Go(func() { p.forward(server, client, opened) })
			running.Go(func() {
				<-t.Context().Done()
				_, _ = client.Close(), server.Close()
			})
		}
	})
	return p
}

func (p *Proxy) forward(from, to net.Conn, opened int64) {
	const never = -1 // no count of outages matches it
	buffer := make([]byte, 32<<10)
	for {
		n, err := from.Read(buffer)
		if text := p.silenceAt.Load(); text != nil && bytes.Contains(buffer[:n], []byte(*text)) {
			p.silenceAt.Store(nil)
			opened = never
		}
		passes := opened%2 == 0 && opened == p.outages.Load()
		if passes {
			_, _ = to.Write(buffer[:n]) // the other direction notices a failure
		}
		if err != nil {
			if passes {
				_ = to.Close()
			}
			return
		}
	}
}

// Redirect sends new connections to another server, as a change in DNS would.
// Open connections stay where they are.
func (p *Proxy) Redirect(t testing.TB, address string) {
	t.Helper()
	p.target.Store(&Parse(t, address).Host)
}

// Cut drops all traffic without a word. Open connections stay half-open for good.
func (p *Proxy) Cut() { p.outages.Add(1) }

// SilenceAt makes the first connection that carries text go silent in that direction.
func (p *Proxy) SilenceAt(text string) { p.silenceAt.Store(&text) }

// Mend lets new connections work again.
func (p *Proxy) Mend() { p.outages.Add(1) }
