package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"log/slog"
	"net/http"
	"strings"

	"github.com/usher-authz/usher/contrib/jwtauth"
	"github.com/usher-authz/usher/core/audit"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/httpguard"
)

const deployedPattern = "GET /documents/{id}"

// deployedTable has a net/http route as services run it: an RS256 token, a loader, a
// decision and an audit line. The line is formatted, and then discarded.
func deployedTable() {
	r := newRoute(true)
	tokens := newIssuer(r)
	keys := tokens.serveKeys()
	defer keys.Close()
	config := tokens.config()
	config.JWKSURL = keys.URL

	byIf := r.byIf()
	byCasbin := r.underCasbin(r.casbin().Enforce)
	names := []string{
		"By hand: golang-jwt, an `if`, a `slog` JSON line",
		"Usher, with default settings",
		"By hand, with a token cache",
		"By hand, with cached Casbin for the `if`",
		"By hand, with a token cache and cached Casbin",
	}
	handlers := []http.Handler{
		r.deployedByHand(tokens.verifyByHand, byIf),
		r.deployedWithUsher(must(jwtauth.New(config))),
		r.deployedByHand(cachedByHand(tokens.verifyByHand), byIf),
		r.deployedByHand(tokens.verifyByHand, byCasbin),
		r.deployedByHand(cachedByHand(tokens.verifyByHand), byCasbin),
	}
	var routes []decider
	for i, handler := range handlers {
		refuses(names[i], r.forbidden().serveWithTokens(handler, tokens))
		routes = append(routes, reachesHandler(names[i], r.serveWithTokens(handler, tokens)))
	}
	header(fmt.Sprintf("A deployed route, with %d live tokens", liveTokens), "A request", "Ratio", "Allocations")
	costs := measure(routes...)
	for i, c := range costs {
		row(names[i], c.String(), c.times(costs[0]), c.allocations())
	}
}

func noContent(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusNoContent) }

func (r *route) deployedWithUsher(verifier *jwtauth.Verifier) http.Handler {
	engine := r.engine()
	trail := audit.ToWriter(io.Discard, audit.Options{})
	engine.OnDecision(trail.Decision)
	g := httpguard.New(guard.Config{Engine: engine, Subject: verifier.Subject, Tenant: guard.Header(tenantHeader), OnRefusal: trail.Refusal})
	return g.Require(r.action, r.resourceType, r.options(guard.Param("id"))...)(http.HandlerFunc(noContent))
}

// deployedByHand logs fewer keys than Usher does, since it knows no rule and no reason.
func (r *route) deployedByHand(authenticate authenticator, allowed func(authz.Request) bool) http.Handler {
	logger := slog.New(slog.NewJSONHandler(io.Discard, nil))
	return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		caller := authenticate(strings.TrimPrefix(req.Header.Get("Authorization"), "Bearer "))
		if caller == nil {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		id := req.PathValue("id")
		resource := r.documents[id]
		if resource == nil {
			w.WriteHeader(http.StatusNotFound)
			return
		}
		asked := authz.Request{Subject: caller.subject, Action: r.action, Tenant: req.Header.Get(tenantHeader), Resource: *resource}
		isAllowed := allowed(asked)
		logger.LogAttrs(req.Context(), slog.LevelInfo, "authorization",
			slog.Bool("allowed", isAllowed), slog.String("subject", asked.Subject.ID), slog.String("tenant", asked.Tenant),
			slog.String("action", r.action), slog.String("resource", r.resourceType), slog.String("resource_id", id),
			slog.String("route", req.Pattern))
		if !isAllowed {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		noContent(w, req.WithContext(context.WithValue(req.Context(), grantKey{}, caller)))
	})
}

// serveWithTokens sends the tokens in turn. It first sees that a forged one is refused.
func (r *route) serveWithTokens(handler http.Handler, tokens *issuer) decider {
	mux := http.NewServeMux()
	mux.Handle(deployedPattern, handler)
	withToken := func(i int, token string) *http.Request {
		req := r.caller(i).request("")
		req.Header.Set("Authorization", "Bearer "+token)
		return req
	}
	unsigned := tokens.tokens[0][:strings.LastIndexByte(tokens.tokens[0], '.')]
	otherSignature := tokens.tokens[1][strings.LastIndexByte(tokens.tokens[1], '.'):]
	if serveInTurn(mux, withToken(0, unsigned+otherSignature))(0) {
		log.Fatal("a forged token reaches the handler")
	}
	var requests []*http.Request
	for i, token := range tokens.tokens {
		requests = append(requests, withToken(i, token))
	}
	return serveInTurn(mux, requests...)
}

// partsTable has the parts of the deployed route on their own.
func partsTable() {
	r := newRoute(true)
	tokens := newIssuer(r)
	config := tokens.config()
	config.Key = &tokens.key.PublicKey
	byHand := reachesHandler("golang-jwt", func(i int) bool { return tokens.verifyByHand(tokens.tokens[i%liveTokens]) != nil })

	warm := must(jwtauth.New(config))
	known := reachesHandler("jwtauth", func(i int) bool {
		_, err := warm.Verify(ctx, tokens.tokens[i%liveTokens])
		return err == nil
	})

	header("A part", "Baseline", "Usher", "Ratio", "Allocations")
	compare := func(name string, baseline, usher decider) {
		c := measure(baseline, usher)
		row(name, c[0].String(), c[1].String(), c[1].times(c[0]), c[1].allocations())
	}
	compare("A token seen for the first time, beside golang-jwt alone", byHand, reachesHandler("jwtauth", firstSight(config, tokens)))
	compare("A token seen before, beside the same", byHand, known)
	bySlog, byAudit := r.auditLines()
	compare("An audit line, beside `slog`'s JSON handler with the same keys", bySlog, byAudit)
}

// firstSight makes a new verifier whenever the tokens have gone round, and that is timed too.
func firstSight(config jwtauth.Config, tokens *issuer) decider {
	var verifier *jwtauth.Verifier
	calls := 0
	return func(int) bool {
		next := calls % liveTokens
		calls++
		if next == 0 {
			verifier = must(jwtauth.New(config))
		}
		_, err := verifier.Verify(ctx, tokens.tokens[next])
		return err == nil
	}
}

// auditLines returns two ways to log the decisions of the route's workload. slog is given
// each value ready made, where the audit log has to work out the reason.
func (r *route) auditLines() (bySlog, byAudit decider) {
	var events []authz.Event
	engine := r.engine()
	engine.OnDecision(func(_ context.Context, event authz.Event) { events = append(events, event) })
	for _, req := range r.requests[:liveTokens] {
		req.Resource.ID = "of-" + req.Subject.ID
		engine.Check(ctx, req)
	}
	inRoute := guard.WithOrigin(ctx, guard.Origin{Method: http.MethodGet, Pattern: "/documents/{id}", RequestID: "7f3a9c1e"})

	attrs := make([][]slog.Attr, len(events))
	for i, event := range events {
		attrs[i] = attrsOfLine(inRoute, event)
	}
	handler := slog.NewJSONHandler(io.Discard, nil)
	bySlog = func(i int) bool {
		record := slog.NewRecord(events[i%len(events)].Time, slog.LevelInfo, "authorization", 0)
		record.AddAttrs(attrs[i%len(attrs)]...)
		return handler.Handle(inRoute, record) == nil
	}
	trail := audit.ToWriter(io.Discard, audit.Options{})
	byAudit = func(i int) bool {
		trail.Decision(inRoute, events[i%len(events)])
		return true
	}
	return bySlog, byAudit
}

// attrsOfLine returns the keys and values that the audit log has for an event.
func attrsOfLine(ctx context.Context, event authz.Event) []slog.Attr {
	kept := keepAttrs{Handler: slog.NewJSONHandler(io.Discard, nil)}
	trail := audit.ToLogger(slog.New(&kept), audit.Options{})
	trail.Decision(ctx, event)
	check(trail.Close())
	if kept.attrs == nil {
		log.Fatal("the audit log wrote nothing")
	}
	return kept.attrs
}

// keepAttrs is a handler that keeps what it is given.
type keepAttrs struct {
	slog.Handler
	attrs []slog.Attr
}

func (k *keepAttrs) Handle(_ context.Context, record slog.Record) error {
	for attr := range record.Attrs {
		k.attrs = append(k.attrs, attr)
	}
	return nil
}
