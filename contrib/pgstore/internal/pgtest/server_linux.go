package pgtest

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
)

// Server is a PostgreSQL server, or a pooler, that belongs to one test.
type Server struct {
	URL string

	t       testing.TB
	dir     string
	owner   *syscall.Credential // nil unless the test runs as root, which both refuse
	command []string
	process *exec.Cmd
}

// NewServer starts a server. It does not wait for its log when it commits,
// unless a client asks, so a crash loses what was not made durable.
func NewServer(t testing.TB) *Server {
	t.Helper()
	initdb, password := program(t, "initdb"), rand.Text()
	s, port := newServer(t, url.UserPassword("usher", password), "/postgres")
	s.write("password", password)
	s.run(initdb, "-D", "data", "-U", "usher", "--pwfile", "password", "--auth", "scram-sha-256", "-E", "UTF8", "--locale", "C", "--no-sync")
	s.startPostgres(port)
	return s
}

// NewStandby starts a server that streams from s.
func (s *Server) NewStandby() *Server {
	s.t.Helper()
	primary := Parse(s.t, s.URL)
	standby, port := newServer(s.t, primary.User, primary.Path)
	standby.run(program(s.t, "pg_basebackup"), "-d", s.URL, "-D", "data", "--write-recovery-conf", "--checkpoint", "fast", "--no-sync")
	standby.startPostgres(port)
	return standby
}

// Promote makes a standby a primary, whatever has become of the one before.
func (s *Server) Promote() {
	s.t.Helper()
	s.run(program(s.t, "pg_ctl"), "promote", "-D", "data")
}

func (s *Server) startPostgres(port string) {
	s.t.Helper()
	s.command = []string{
		program(s.t, "postgres"), "-D", "data", "-h", "127.0.0.1", "-p", port, "-k", "",
		"-c", "fsync=off", "-c", "synchronous_commit=off", "-c", "wal_writer_delay=10s",
	}
	s.Start()
}

func (s *Server) run(command ...string) {
	s.t.Helper()
	if out, err := s.prepare(command...).CombinedOutput(); err != nil {
		s.t.Fatalf("%s: %v\n%s", filepath.Base(command[0]), err, out)
	}
}

// NewPooler starts PgBouncer in transaction mode, in front of a database.
func NewPooler(t testing.TB, address string) *Server {
	t.Helper()
	onPath, _ := exec.LookPath("pgbouncer")
	pgbouncer, err := exec.LookPath(cmp.Or(onPath, "/usr/sbin/pgbouncer"))
	if err != nil {
		t.Skip("pgbouncer is not installed")
	}
	target := Parse(t, address)
	password, _ := target.User.Password()
	s, port := newServer(t, target.User, target.Path)
	s.write("users", fmt.Sprintf("%q %q\n", target.User.Username(), password))
	// Each transaction is followed by DISCARD ALL, so relying on a session always fails.
	s.write("pgbouncer.ini", fmt.Sprintf(`[databases]
* = host=%s port=%s
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %s
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users
pool_mode = transaction
default_pool_size = 2
server_reset_query_always = 1
`, target.Hostname(), target.Port(), port))
	s.command = []string{pgbouncer, "pgbouncer.ini"}
	s.Start()
	return s
}

func newServer(t testing.TB, login *url.Userinfo, path string) (s *Server, port string) {
	dir, err := os.MkdirTemp("/tmp", "usher-pgtest-") // its owner must be able to reach it
	Must(t, err)
	s = &Server{t: t, dir: dir}
	t.Cleanup(func() {
		s.Crash()
		if log, err := os.ReadFile(filepath.Join(dir, "log")); err == nil && t.Failed() {
			t.Logf("the end of the server's log:\n%s", log[max(0, len(log)-2000):])
		}
		_ = os.RemoveAll(dir)
	})
	if os.Geteuid() == 0 {
		account, err := user.Lookup("postgres")
		Must(t, err)
		uid, uidErr := strconv.Atoi(account.Uid)
		gid, gidErr := strconv.Atoi(account.Gid)
		Must(t, cmp.Or(uidErr, gidErr, os.Chown(dir, uid, gid)))
		s.owner = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
	}
	port = freePort(t)
	s.URL = (&url.URL{Scheme: "postgres", User: login, Host: "127.0.0.1:" + port, Path: path, RawQuery: "sslmode=disable"}).String()
	return s, port
}

// portsTried keeps two servers of this process from choosing a port before either has bound it.
var portsTried atomic.Int64

// freePort looks below the range that the kernel hands out, so that the port is
// still free after a restart.
func freePort(t testing.TB) string {
	for range 1000 {
		port := strconv.FormatInt(10000+(int64(os.Getpid())*100+portsTried.Add(1))%10000, 10)
		if listener, err := net.Listen("tcp", "127.0.0.1:"+port); err == nil {
			Must(t, listener.Close())
			return port
		}
	}
	t.Fatal("no port is free")
	return ""
}

func (s *Server) write(name, content string) {
	Must(s.t, os.WriteFile(filepath.Join(s.dir, name), []byte(content), 0o644)) // the folder is private
}

func (s *Server) prepare(command ...string) *exec.Cmd {
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Dir, cmd.SysProcAttr = s.dir, &syscall.SysProcAttr{Credential: s.owner, Pdeathsig: syscall.SIGKILL}
	return cmd
}

// Start starts the server and waits until it takes connections.
func (s *Server) Start() {
	s.t.Helper()
	log, err := os.OpenFile(filepath.Join(s.dir, "log"), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
	Must(s.t, err)
	defer func() { _ = log.Close() }()
	cmd := s.prepare(s.command...)
	cmd.Stdout, cmd.Stderr = log, log
	Must(s.t, cmd.Start())
	s.process = cmd
	Eventually(s.t, func() error {
		conn, err := pgx.Connect(s.t.Context(), s.URL)
		if err != nil {
			return err
		}
		return conn.Close(context.Background())
	})
}

// StartAsStandby is Start for a read-only copy with no primary.
func (s *Server) StartAsStandby() {
	s.write("data/standby.signal", "")
	s.Start()
}

// Drain starts a smart shutdown: the server refuses new connections, and serves
// those that it has for as long as they stay open.
func (s *Server) Drain() {
	s.t.Helper()
	Must(s.t, s.process.Process.Signal(syscall.SIGTERM))
}

// Crash stops the server without letting it write anything.
func (s *Server) Crash() {
	if s.process != nil {
		_ = s.process.Process.Signal(syscall.SIGQUIT)
		_ = s.process.Wait() // it reports the signal
		s.process = nil
	}
}
