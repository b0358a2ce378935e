package cli_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/usher-authz/usher/cmd/usher/internal/clitest"
)

func TestServeTakesSettingsFromVariables(t *testing.T) {
	t.Parallel()
	p := prepareServing(t, servedFolder(t), []string{
		"USHER_POLICY=policy.yaml", "USHER_DATA=data.yaml", "USHER_API_KEY_FILE=keys.txt", "USHER_AUDIT=off",
		"USHER_ADDR=nonsense", "USHER_PLAYGROUND=true", "USHER_TLS_CLIENTCA=ca.pem",
		// What Kubernetes sets for the Services usher and usher-store.
		"USHER_PORT=tcp://127.0.0.1:3100", "USHER_SERVICE_HOST=127.0.0.1", "USHER_SERVICE_PORT=3100", "USHER_SERVICE_PORT_HTTP=3100",
		"USHER_PORT_3100_TCP_ADDR=127.0.0.1", "USHER_STORE_PORT=tcp://127.0.0.1:5432", "USHER_STORE_SERVICE_HOST=127.0.0.1",
	}, "--playground=false")
	p.write("keys.txt", servedKey)
	p.start()
	p.answers("401")
	p.answers(servedYes, "X-API-Key", servedKey)
	if got := p.get("/playground/"); strings.HasPrefix(got, "200") {
		t.Error("a variable won over a flag")
	}
	log := p.output("stderr")
	for _, want := range []string{"variable=USHER_AUDIT value=off", `a flag wins" variable=USHER_ADDR`, `no such setting" variable=USHER_TLS_CLIENTCA`} {
		if !strings.Contains(log, want) {
			t.Errorf("no %q in\n%s", want, log)
		}
	}
	if strings.Contains(log, "_PORT") || strings.Contains(log, "_SERVICE_") {
		t.Errorf("a variable of Kubernetes was noticed:\n%s", log)
	}
}

func TestTheVariablesOfAStoreGiveWayToAPolicyFlag(t *testing.T) {
	t.Parallel()
	startServing(t, servedFolder(t), []string{"USHER_STORE=nonsense", "USHER_STORE_SCHEMA=other"}, servedFiles...).answers(servedYes)
}

func TestServeDoesNotWarnOfAVariableThatAgreesWithItsFlag(t *testing.T) {
	t.Parallel()
	p := startServing(t, servedFolder(t), []string{"USHER_POLICY=policy.yaml", "USHER_ADDR=127.0.0.1:0"}, servedFiles...)
	if log := p.output("stderr"); strings.Contains(log, "a flag wins") {
		t.Error(log)
	}
}

// refusesToStart wants an error, apart from the log, that names the variable.
func refusesToStart(t *testing.T, dir, variable string, env []string, args ...string) {
	t.Helper()
	r := clitest.Command{Dir: dir, Env: env}.Run(t, append([]string{"serve"}, args...)...)
	message := regexp.MustCompile(`(?m)^time=.*$`).ReplaceAllString(r.Stderr, "")
	if r.Code != 2 || !strings.Contains(message, variable) {
		t.Errorf("%q: want exit 2 and an error about %s, got\n%v", env, variable, r)
	}
}

func TestServeRefusesEveryEmptyVariable(t *testing.T) {
	t.Parallel()
	flags := regexp.MustCompile(`(?m)^ +(?:-\w, )?--([a-z-]+)`).FindAllStringSubmatch(clitest.Run(t, "serve", "--help").Stdout, -1)
	if len(flags) < 20 {
		t.Fatalf("the help shows only %q", flags)
	}
	for _, flag := range flags {
		if flag[1] != "help" {
			variable := "USHER_" + strings.ToUpper(strings.ReplaceAll(flag[1], "-", "_"))
			refusesToStart(t, "", variable+" is empty", []string{variable + "="})
		}
	}
}

func TestServeNamesTheVariableWithABadValue(t *testing.T) {
	t.Parallel()
	dir := servedFolder(t)
	for _, setting := range []string{
		"USHER_STRICT_TENANCY=yes", "USHER_TIMEOUT=10", "USHER_TIMEOUT=0s", "USHER_MAX_BATCH=many", "USHER_DRAIN_DELAY=-1s",
		"USHER_ADDR=3100", "USHER_POLICY=missing.yaml", "USHER_DATA=policy.yaml", "USHER_API_KEY_FILE=missing.txt",
		"USHER_TLS_CLIENT_CA=ca.pem", "USHER_AUDIT=no/such/folder", "USHER_BASE_URL=example.com", "USHER_TAG=v1.2", "USHER_TAG= ",
		"USHER_ASSUME=isAdmin=true", "USHER_MAX_STALENESS=3s", "USHER_STORE=nonsense",
	} {
		variable, _, _ := strings.Cut(setting, "=")
		refusesToStart(t, dir, variable, []string{"USHER_ADDR=127.0.0.1:0", "USHER_POLICY=policy.yaml", setting})
	}
}
