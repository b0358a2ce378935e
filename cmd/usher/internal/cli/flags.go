package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/cmd/usher/internal/terminal"
)

// must panics on a mistake in declaring flags, which any run of usher meets.
func must(err error) {
	if err != nil {
		panic(err)
	}
}

// sourceFlagNames name a file or a place. An empty one is a shell variable that was
// not set, and going on without it would drop roles, denies or authentication.
var sourceFlagNames = []string{"policy", "data", "store", "model", "requests", "addr", "api-key-file", "tls-cert", "tls-key", "tls-client-ca", "audit"}

// limitingListNames are the lists that narrow a question. Given empty, they would widen it.
var limitingListNames = []string{"field", "scope"}

type listValue interface{ GetSlice() []string }

type flagValue interface {
	String() string
	Set(string) error
	Type() string
}

// countedValue counts how often its flag is given.
type countedValue struct {
	flagValue
	times int
}

func (v *countedValue) Set(text string) error {
	v.times++
	return v.flagValue.Set(text)
}

// watchFlags returns a check, for after parsing, that refuses a flag whose value
// would be passed over: the first of two, an empty source, or an empty limit.
func watchFlags(cmd *cobra.Command) (check func() error) {
	flags := collect(cmd.Flags().VisitAll)
	for _, flag := range flags {
		if _, isList := flag.Value.(listValue); isList || flag.NoOptDefVal != "" {
			continue
		}
		flag.Value = &countedValue{flagValue: flag.Value}
		if flag.DefValue == "0s" {
			flag.DefValue = "0" // which the help leaves out, whatever the type
		}
	}
	return func() error {
		for _, flag := range flags {
			list, isList := flag.Value.(listValue)
			if isList && flag.Changed && len(list.GetSlice()) == 0 && slices.Contains(limitingListNames, flag.Name) {
				return fmt.Errorf("--%s is empty", flag.Name)
			}
			switch value, counted := flag.Value.(*countedValue); {
			case !counted:
			case value.times > 1 && flag.Name != "addr": // a later address may override a wrapper's default
				return fmt.Errorf("--%s is given twice, and takes one value", flag.Name)
			case value.times > 0 && value.String() == "" && slices.Contains(sourceFlagNames, flag.Name):
				return fmt.Errorf("--%s is empty", flag.Name)
			}
		}
		return nil
	}
}

// collect returns what visit visits.
func collect[T any](visit func(func(T))) (all []T) {
	visit(func(item T) { all = append(all, item) })
	return all
}

// completeWith has the shell offer choices for a flag.
func completeWith(cmd *cobra.Command, flag string, choices ...string) {
	must(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)))
}

// printJSON prints the result of a command that was given --json.
func printJSON(w io.Writer, result any) error {
	data, err := json.MarshalIndent(result, "", "  ")
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(w, "%s\n", terminal.JSON(data))
	return err
}
