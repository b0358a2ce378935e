package pgstore

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgconn/ctxwatch"
)

// errTwoPrimaries means that a change may be on one server and not on the other.
var errTwoPrimaries = errors.New("pgstore: two servers take writes")

// targets returns all that a connection tries in turn: each host, with and without TLS.
func targets(config *pgx.ConnConfig) []*pgconn.FallbackConfig {
	first := &pgconn.FallbackConfig{Host: config.Host, Port: config.Port, TLSConfig: config.TLSConfig}
	return append([]*pgconn.FallbackConfig{first}, config.Fallbacks...)
}

func hostOf(target *pgconn.FallbackConfig) string {
	return net.JoinHostPort(target.Host, strconv.Itoa(int(target.Port)))
}

func hostsOf(config *pgx.ConnConfig) []string {
	var hosts []string
	for _, target := range targets(config) {
		if !slices.Contains(hosts, hostOf(target)) {
			hosts = append(hosts, hostOf(target))
		}
	}
	return hosts
}

// splitTargets returns the targets that are on host, and the others.
func splitTargets(config *pgx.ConnConfig, host string) (onHost, others []*pgconn.FallbackConfig) {
	for _, target := range targets(config) {
		if hostOf(target) == host {
			onHost = append(onHost, target)
		} else {
			others = append(others, target)
		}
	}
	return onHost, others
}

func setTargets(config *pgx.ConnConfig, to []*pgconn.FallbackConfig) {
	config.Host, config.Port, config.TLSConfig = to[0].Host, to[0].Port, to[0].TLSConfig
	config.Fallbacks = to[1:]
}

// primary is a connection to a server that takes writes, outside the pool.
type primary struct {
	*pgx.Conn
	host   string
	server server
}

func (p *primary) close() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = p.Close(ctx) // the socket is closed either way
}

// connectHost connects to one host as the pool would, and fails unless it is a primary.
func (s *Store) connectHost(ctx context.Context, host string, notified func()) (*primary, error) {
	config := s.pool.Config()
	onHost, _ := splitTargets(config.ConnConfig, host)
	setTargets(config.ConnConfig, onHost)
	if config.BeforeConnect != nil {
		if err := config.BeforeConnect(ctx, config.ConnConfig); err != nil {
			return nil, s.explain(err)
		}
	}
	config.ConnConfig.OnNotification = func(*pgconn.PgConn, *pgconn.Notification) { notified() }
	// A wait ends with its context, and must do so at once. The pool's own handler
	// may ask the server to cancel, which an idle session never answers.
	config.ConnConfig.BuildContextWatcherHandler = func(conn *pgconn.PgConn) ctxwatch.Handler {
		return &pgconn.DeadlineContextWatcherHandler{Conn: conn.Conn()}
	}
	conn, err := pgx.ConnectConfig(ctx, config.ConnConfig)
	if err != nil {
		return nil, s.explain(err)
	}
	found := &primary{Conn: conn, host: host}
	if config.AfterConnect != nil {
		if err := config.AfterConnect(ctx, conn); err != nil {
			found.close()
			return nil, s.explain(err)
		}
	}
	found.server, err = s.session(conn).checkServer(ctx)
	if err != nil {
		found.close()
		return nil, err
	}
	return found, nil
}

// connectPrimary connects to the one primary among the hosts. It asks them all at
// once, so that a silent one costs the timeout but hides no other.
func (s *Store) connectPrimary(ctx context.Context, timeout time.Duration, notified func()) (*primary, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	found := make([]*primary, len(s.hosts))
	failures := make([]error, len(s.hosts))
	var asking sync.WaitGroup
	for i, host := range s.hosts {
		asking.Go(func() { found[i], failures[i] = s.connectHost(ctx, host, notified) })
	}
	asking.Wait()

	found = slices.DeleteFunc(found, func(p *primary) bool { return p == nil })
	if len(found) == 0 {
		return nil, errors.Join(failures...)
	}
	chosen := found[0]
	var conflict error
	for _, other := range found[1:] {
		other.close()
		if other.server.ID != chosen.server.ID {
			conflict = fmt.Errorf("%w, %s and %s; stop the old primary, or make it read-only", errTwoPrimaries, chosen.host, other.host)
		}
	}
	if conflict != nil {
		chosen.close()
		return nil, conflict
	}
	s.notePrimary(location{host: chosen.host, serverID: chosen.server.ID})
	return chosen, nil
}
