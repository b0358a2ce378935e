package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/cmd/usher/internal/input"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// requestFlags give one request.
type requestFlags struct {
	subject, action, resource, id, tenant string
	set                                   []string
	holds                                 subjectFlags
}

func (f *requestFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.subject, "subject", "", "`ID` of the subject")
	f.holds.register(cmd)
	flags.StringVar(&f.action, "action", "", "`NAME` of the action")
	flags.StringVar(&f.resource, "resource", "", "`TYPE` of the resource")
	flags.StringVar(&f.id, "id", "", "`ID` of the resource")
	flags.StringVar(&f.tenant, "tenant", "", "the `TENANT` in which the action happens")
	flags.StringArrayVar(&f.set, "set", nil, "set what a condition reads, as JSON or else as text: `PATH=VALUE` (repeatable)")
}

// request reads the JSON that args give, if any, and lays the flags over it.
func (f *requestFlags) request(cmd *cobra.Command, args []string) (req authz.Request, err error) {
	if len(args) > 0 {
		if req, err = readRequest(cmd, args[0]); err != nil {
			return req, err
		}
	}
	for flag, into := range map[string]*string{
		"subject": &req.Subject.ID, "action": &req.Action, "resource": &req.Resource.Type, "id": &req.Resource.ID, "tenant": &req.Tenant,
	} {
		if cmd.Flags().Changed(flag) {
			*into = cmd.Flag(flag).Value.String()
		}
	}
	if req.Action == "" {
		return req, errors.New("there is no action: give --action, or a request as JSON")
	}
	if err := f.holds.layOver(cmd, &req.Subject); err != nil {
		return req, err
	}
	for _, assignment := range f.set {
		if err := setPath(&req, assignment); err != nil {
			return req, fmt.Errorf("--set %q: %w", assignment, err)
		}
	}
	return req, nil
}

func readRequest(cmd *cobra.Command, arg string) (authz.Request, error) {
	name, text := "the request", arg
	if !strings.HasPrefix(strings.TrimSpace(arg), "{") {
		var err error
		if name, text, err = readText(cmd, arg, input.MaxRequestBytes); err != nil {
			return authz.Request{}, err
		}
	}
	var req authz.Request
	err := req.UnmarshalJSON([]byte(text))
	if err == nil {
		return req, nil
	}
	// The offsets of a decoder that works by tokens are not the file's.
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(text), new(json.RawMessage))); ok {
		name = fmt.Sprintf("%s:%d", name, 1+strings.Count(text[:max(syntax.Offset-1, 0)], "\n"))
	}
	return req, fmt.Errorf("%s: %w", name, err)
}

// setPath applies PATH=VALUE, so that a condition on PATH reads VALUE.
func setPath(req *authz.Request, assignment string) error {
	path, text, ok := strings.Cut(assignment, "=")
	if !ok {
		return errors.New("write PATH=VALUE, as in resource.amount=900")
	}
	normal, err := cond.Defined(path).Normalize()
	if err != nil {
		return err
	}
	fixed := map[string]*string{
		"subject.id": &req.Subject.ID, "subject.type": &req.Subject.Type, "action": &req.Action, "tenant": &req.Tenant,
		"resource.id": &req.Resource.ID, "resource.type": &req.Resource.Type, "resource.tenant": &req.Resource.Tenant,
	}
	if into, ok := fixed[normal.Field]; ok {
		*into = text
		return nil
	}
	keys, err := cond.SplitPath(normal.Field)
	if err != nil {
		return err
	}
	value, err := parseValue(text)
	if err != nil {
		return err
	}
	bags := map[string]*any{"subject": &req.Subject.Attrs, "resource": &req.Resource.Attrs, "env": &req.Env}
	bag, inBag := bags[keys[0]]
	switch {
	case keys[0] == "subject" && keys[1] == "roles":
		return errors.New("give roles with --role")
	case !inBag:
		req.Related = withKey(req.Related, keys, value)
	case keys[0] != "env" && keys[1] == "attrs":
		*bag = withKey(*bag, keys[2:], value)
	default:
		*bag = withKey(*bag, keys[1:], value)
	}
	return nil
}

// parseValue reads JSON, or else text that was plainly not meant as JSON.
func parseValue(text string) (any, error) {
	if !json.Valid([]byte(text)) {
		if text != "" && slices.Contains([]byte(`[{"`), text[0]) {
			return nil, errors.New(`the value is not valid JSON; write a list as '["a","b"]'`)
		}
		return text, nil
	}
	// A request's own reader keeps numbers exact and refuses repeated keys.
	var holder authz.Resource
	if err := holder.UnmarshalJSON([]byte(`{"attrs":{"value":` + text + `}}`)); err != nil {
		return nil, err
	}
	attrs, _ := holder.Attrs.(authz.Attrs)
	return attrs["value"], nil
}

// withKey returns bag, or a new map if it is not one, with value at keys.
func withKey(bag any, keys []string, value any) authz.Attrs {
	attrs, _ := bag.(authz.Attrs)
	if attrs == nil {
		attrs = authz.Attrs{}
	}
	if len(keys) > 1 {
		value = withKey(attrs[keys[0]], keys[1:], value)
	}
	attrs[keys[0]] = value
	return attrs
}
