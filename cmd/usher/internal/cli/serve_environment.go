package cli

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/cmd/usher/internal/serve"
)

const variablePrefix = "USHER_"

// variableFor returns the environment variable that stands for a flag of usher serve.
func variableFor(flag string) string {
	return variablePrefix + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// otherSource gives, for each flag that says where the policy is, the flag for the
// other kind of source. That flag wins over this one's variable.
var otherSource = map[string]string{"policy": "store", "store": "policy", "store-schema": "policy"}

// notSettings matches the variables that Kubernetes and Docker set for a service
// whose name starts with "usher", and those of this project's tests.
var notSettings = regexp.MustCompile(`_PORT(_|$)|_SERVICE_HOST$|^USHER_TEST_`)

// environment is what the USHER_ variables did to the flags.
type environment struct {
	// set are the flags that a variable set, and overruled those whose variable lost to a flag.
	set, overruled []string
	// unknown are the variables that stand for no flag.
	unknown []string
}

// readEnvironment sets each flag that was not given from its variable, if there is one.
func readEnvironment(cmd *cobra.Command) (environment, error) {
	var names []string
	given := map[string]bool{}
	for _, flag := range collect(cmd.Flags().VisitAll) {
		if flag.Name != "help" {
			names = append(names, flag.Name)
			given[flag.Name] = flag.Changed
		}
	}
	env := environment{unknown: unknownVariables(names)}
	for _, name := range names {
		value, exists := os.LookupEnv(variableFor(name))
		switch {
		case !exists:
		case given[name] && cmd.Flag(name).Value.String() == value: // they agree
		case given[name], given[otherSource[name]]:
			env.overruled = append(env.overruled, name)
		default:
			if err := setFromVariable(cmd, name, value); err != nil {
				return environment{}, err
			}
			env.set = append(env.set, name)
		}
	}
	return env, nil
}

// setFromVariable refuses an empty value. It is a setting that failed to arrive,
// and going on without it could drop denies or authentication.
func setFromVariable(cmd *cobra.Command, flag, value string) error {
	variable := variableFor(flag)
	if strings.TrimSpace(value) == "" {
		if flag == "policy" || flag == "store" {
			return fmt.Errorf("%s is empty; %w", variable, errNoSource)
		}
		return fmt.Errorf("%s is empty; give it a value, or unset it", variable)
	}
	if err := cmd.Flags().Set(flag, value); err != nil {
		return fmt.Errorf("%s: %w", variable, err)
	}
	return nil
}

func unknownVariables(flags []string) []string {
	var unknown []string
	for _, entry := range os.Environ() {
		variable, _, _ := strings.Cut(entry, "=")
		if !strings.HasPrefix(variable, variablePrefix) || variable == serve.KeyVariable || notSettings.MatchString(variable) {
			continue
		}
		if !slices.ContainsFunc(flags, func(flag string) bool { return variableFor(flag) == variable }) {
			unknown = append(unknown, variable)
		}
	}
	return unknown
}

// report logs every variable, since the command line does not show them.
func (e environment) report(logger *slog.Logger) {
	for _, flag := range e.set {
		variable := variableFor(flag)
		value := os.Getenv(variable)
		if flag == "store" {
			value = "(hidden)" // it may hold a password
		}
		logger.Info("set by the environment", "variable", variable, "value", databaseURL.ReplaceAllString(value, "${1}…"))
	}
	for _, flag := range e.overruled {
		logger.Warn("not used, because a flag wins", "variable", variableFor(flag))
	}
	for _, variable := range e.unknown {
		logger.Warn("not used, because usher serve has no such setting", "variable", variable)
	}
}

// blame adds to an error of the start the variables that may have caused it: those
// whose flag or value it names or, if there are none, all.
func (e environment) blame(err error) error {
	if len(e.set) == 0 {
		return err
	}
	var all, named []string
	for _, flag := range e.set {
		variable := variableFor(flag)
		all = append(all, variable)
		if strings.Contains(err.Error(), "--"+flag) || strings.Contains(err.Error(), os.Getenv(variable)) {
			named = append(named, variable)
		}
	}
	if named == nil {
		named = all
	}
	return errors.Join(err, fmt.Errorf("(set by the environment: %s)", strings.Join(named, ", ")))
}
