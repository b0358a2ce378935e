// Package serve runs the decision server as a process: its address, keys and
// certificates, its audit log, and its end.
package serve

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
	"time"
)

const (
	idleTimeout    = 2 * time.Minute
	maxHeaderBytes = 64 << 10
	// replyAllowance is the time to send an answer, after the time to decide it.
	replyAllowance = 5 * time.Second
)

// Endpoint is an address on which it is safe to serve.
type Endpoint struct {
	address  *net.TCPAddr
	gate     gate
	draining atomic.Bool
}

// NewEndpoint reads the keys and certificates. It refuses an address that other
// machines can reach, unless callers must prove who they are.
func NewEndpoint(address string, access Access) (*Endpoint, error) {
	// Resolved once, so that the address that is judged is the one that is bound.
	resolved, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("--addr must be HOST:PORT: %w", err)
	}
	gate, err := access.load()
	if err != nil {
		return nil, err
	}
	if !resolved.IP.IsLoopback() && !gate.knowsCallers() {
		return nil, fmt.Errorf("--addr %s is not loopback, so callers must authenticate: give --api-key-file, %s or --tls-client-ca", address, KeyVariable)
	}
	return &Endpoint{address: resolved, gate: gate}, nil
}

// Authenticate returns the handler's check of callers, or nil on a keyless server.
func (e *Endpoint) Authenticate() func(*http.Request) error {
	if !e.gate.knowsCallers() {
		return nil
	}
	return e.gate.authenticate
}

// ReloadOnHangup reads the keys and certificates again after each SIGHUP. Each is
// read by itself, so that a bad certificate does not keep a revoked key in force.
func (e *Endpoint) ReloadOnHangup(logger *slog.Logger, metrics *Metrics) {
	if e.gate.keys != nil {
		reloadOnHangup("keys", e.gate.keys.reload, logger, metrics)
	}
	if e.gate.certificate != nil {
		reloadOnHangup("certificate", e.gate.certificate.reload, logger, metrics)
	}
	if e.gate.authorities != nil {
		reloadOnHangup("client-ca", e.gate.authorities.reload, logger, metrics)
	}
}

var errDraining = errors.New("the server is about to stop")

// Ready returns an error once the server is about to stop.
func (e *Endpoint) Ready() error {
	if e.draining.Load() {
		return errDraining
	}
	return nil
}

// Times are the durations that [Endpoint.Serve] needs.
type Times struct {
	// Timeout is the handler's own.
	Timeout time.Duration
	// DrainDelay is how long to go on answering, though not ready, before stopping.
	DrainDelay time.Duration
}

// Serve answers until ctx ends and the drain delay has passed, and then finishes
// the requests in flight. listening is given the server's URL.
func (e *Endpoint) Serve(ctx context.Context, handler http.Handler, times Times, logger *slog.Logger, listening func(url string)) error {
	listener, err := net.ListenTCP("tcp", e.address)
	if err != nil {
		return fmt.Errorf("--addr: %w", err)
	}
	s := &http.Server{
		Handler:        e.closingWhileDraining(handler),
		TLSConfig:      e.gate.tlsConfig(),
		ErrorLog:       slog.NewLogLogger(logger.Handler(), slog.LevelWarn),
		ReadTimeout:    times.Timeout,
		WriteTimeout:   times.Timeout + replyAllowance,
		IdleTimeout:    idleTimeout,
		MaxHeaderBytes: maxHeaderBytes,
	}
	failed := make(chan error, 1)
	if s.TLSConfig != nil {
		go func() { failed <- s.ServeTLS(listener, "", "") }()
		listening("https://" + listener.Addr().String())
	} else {
		go func() { failed <- s.Serve(listener) }()
		listening("http://" + listener.Addr().String())
		if !e.address.IP.IsLoopback() {
			logger.Warn("the API key crosses the network unencrypted; use --tls-cert and --tls-key, unless a proxy or mesh adds TLS")
		}
	}

	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	e.draining.Store(true)
	if times.DrainDelay > 0 {
		logger.Info("draining: not ready, but still answering", "delay", times.DrainDelay)
		time.Sleep(times.DrainDelay)
	}
	logger.Info("stopping")
	ending, cancel := context.WithTimeout(context.WithoutCancel(ctx), times.Timeout+2*replyAllowance)
	defer cancel()
	if err := s.Shutdown(ending); err != nil {
		return errors.Join(errors.New("some requests did not finish in time"), s.Close())
	}
	return nil
}

// closingWhileDraining asks each client to connect anew, and so to another replica.
// Closing idle connections instead would break a request that is just being sent.
func (e *Endpoint) closingWhileDraining(handler http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if e.draining.Load() {
			w.Header().Set("Connection", "close")
		}
		handler.ServeHTTP(w, r)
	})
}
