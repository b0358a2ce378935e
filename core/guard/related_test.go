package guard_test

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
)

// ledger is a related object that follows the invoice. That of invoice 8 is secret.
var ledger = guard.Related("ledger", func(_ context.Context, _ guard.Call, invoice authz.Resource) (any, error) {
	return authz.Attrs{"secret": invoice.ID == "8"}, nil
})

var send = []string{"invoice:send"}

func sendUnless(when string) guard.Config {
	return newConfig(authz.Allow(send...).To("clerk"), authz.Deny(send...).When(cond.MustParse(when)))
}

func TestANewLoaderBringsRelatedObjectsBack(t *testing.T) {
	load := guard.Load(loadInvoice)
	group := guard.NewPipeline(sendUnless("ledger.secret == true")).With(byID, load, ledger).With(guard.NoLoad())
	gate := group.RequireAny(send, "invoice", load)

	refused := deliver(t.Context(), gate, from("ann", "7"), func(context.Context) {})
	if refused != nil {
		t.Errorf("an open ledger is refused: %v", refused.Refusal.Err)
	}
	refused = deliver(t.Context(), gate, from("ann", "8"), unreachable(t))
	if refused == nil || refused.Refusal.Decision.Cause() != authz.CauseRule {
		t.Errorf("a secret ledger got %+v", refused)
	}
}

func TestRefusalNamesTheRelatedObjectThatWasDropped(t *testing.T) {
	const cure = `add guard.Related("ledger", …) after that option`
	for when, wantsCure := range map[string]bool{
		"ledger.secret == true": true,
		"ledger is defined":     true,
		"env.absent == true":    false,
		`subject.id == "ann"`:   false,
	} {
		for name, drop := range map[string]guard.Option{"List": guard.List(), "NoLoad": guard.NoLoad()} {
			var logged bytes.Buffer
			config := sendUnless(when)
			config.Logger = slog.New(slog.NewTextHandler(&logged, nil))
			gate := guard.NewPipeline(config).With(byID, guard.Load(loadInvoice), ledger).RequireAny(send, "invoice", drop)
			refused := deliver(t.Context(), gate, from("ann", "7"), unreachable(t))

			err := refused.Refusal.Err
			var denied *authz.DeniedError
			if refused.Status != http.StatusForbidden || !errors.As(err, &denied) || strings.Contains(string(refused.Body), "ledger") {
				t.Errorf("%s, %s: got %s for %v", name, when, refused.Body, err)
			}
			if strings.Contains(err.Error(), cure) != wantsCure {
				t.Errorf("%s, %s: the cause is %v", name, when, err)
			}
			if strings.Contains(logged.String(), "after that option") != wantsCure {
				t.Errorf("%s, %s: logged %q", name, when, &logged)
			}
		}
	}
}
