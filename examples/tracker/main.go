// Tracker is an issue tracker on gin, GORM and SQLite, with organisations, teams, project
// roles, custom roles, API keys and an MCP endpoint, all under one policy.
//
// It starts on loopback, sends itself a tour of requests, checks each answer, and exits.
// With -serve it stays up for your own requests.
//
// Read policy.yaml, then access.go and roles.go, then routes.go.
package main

import (
	"context"
	"errors"
	"flag"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"github.com/usher-authz/usher/core/audit"
	"github.com/usher-authz/usher/examples/tracker/internal/demo"
)

func main() {
	serve := flag.Bool("serve", false, "keep the server up, and print curl commands")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Stdout, *serve)
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer, serve bool) error {
	if serve {
		return withServer(ctx, out, func(_ *tracker, client *demo.Client) error {
			demo.PrintCommands(out, client)
			<-ctx.Done()
			return nil
		})
	}
	var auditLog demo.AuditLog
	return withServer(ctx, &auditLog, func(_ *tracker, client *demo.Client) error {
		return demo.Tour(ctx, out, client, &auditLog)
	})
}

// withServer serves a tracker with a new database, for as long as use runs.
func withServer(ctx context.Context, auditTo io.Writer, use func(*tracker, *demo.Client) error) (err error) {
	cleanUp := func(step func() error) { err = errors.Join(err, step()) }

	dir, err := os.MkdirTemp("", "tracker")
	if err != nil {
		return err
	}
	defer cleanUp(func() error { return os.RemoveAll(dir) })
	db, err := openDatabase(filepath.Join(dir, "tracker.db"))
	if err != nil {
		return err
	}
	pool, err := db.DB()
	if err != nil {
		return err
	}
	defer cleanUp(pool.Close)
	sessions, err := seed(db)
	if err != nil {
		return err
	}
	auditLog := audit.ToWriter(auditTo, audit.Options{})
	defer cleanUp(auditLog.Close)

	t := &tracker{db: db}
	if err := t.setUpAccess(ctx, auditLog); err != nil {
		return err
	}
	router, err := t.router()
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	server := &http.Server{Handler: router, ReadTimeout: 30 * time.Second}
	go func() { _ = server.Serve(listener) }() // returns once closed
	defer cleanUp(server.Close)
	return use(t, &demo.Client{URL: "http://" + listener.Addr().String(), Org: "acme", Tokens: sessions})
}
