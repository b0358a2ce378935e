package mcpguard

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/google/jsonschema-go/jsonschema"
	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/usher-authz/usher/core/guard"
)

// A tool decodes its own arguments, and the guard cannot see how: the SDK's decoder minds
// the case of a key and encoding/json does not, and a number may end in an int64 or in a
// float64. So an argument is read only if all of these agree on it.

// argumentError is a bad request for an argument. It tells of nothing but what the client sent.
type argumentError struct {
	path  string
	fault error
}

func (e *argumentError) Error() string { return fmt.Sprintf("argument %q: %v", e.path, e.fault) }
func (e *argumentError) Unwrap() error { return guard.ErrBadRequest }

// faultIn says what is wrong with the first of the named arguments that cannot be read, or
// else with the first that is missing, or returns "". The guard runs before the server
// validates arguments, so this is all from which a model can mend its call.
func (t target) faultIn(names []string) string {
	if t.param == nil {
		return ""
	}
	missing := ""
	for _, name := range names {
		value, err := t.param(name)
		var unreadable *argumentError
		if errors.As(err, &unreadable) {
			return unreadable.Error()
		}
		if value.Unset && missing == "" {
			missing = fmt.Sprintf("argument %q is missing", name)
		}
	}
	return missing
}

// textArguments reads the arguments of a prompt or a completion, which the SDK has decoded.
func textArguments(arguments map[string]string) func(string) (guard.PathValue, error) {
	return func(name string) (guard.PathValue, error) {
		text, sent := arguments[name]
		return guard.PathValue{Text: text, Opaque: true, Unset: !sent}, nil
	}
}

// toolArgument reads an argument of a tool, or else its default in the tool's schema.
func (m *message) toolArgument(ctx context.Context, call *mcp.CallToolParamsRaw, path string) (guard.PathValue, error) {
	value, err := argumentAt(call.Arguments, path)
	if err != nil || !value.Unset {
		return value, err
	}
	completed, err := m.completeArguments(ctx, call)
	if err != nil {
		return guard.PathValue{}, err
	}
	return argumentAt(completed, path)
}

// completeArguments adds the defaults of a tool's schema to a call, and returns its arguments.
// It changes the call, because the SDK adds none for a tool that takes raw JSON.
func (m *message) completeArguments(ctx context.Context, call *mcp.CallToolParamsRaw) (json.RawMessage, error) {
	if isAbsent(call.Arguments) {
		call.Arguments = json.RawMessage("{}")
	}
	served, err := tools.all(ctx, m)
	if err != nil {
		return nil, err
	}
	at := slices.IndexFunc(served, func(tool *mcp.Tool) bool { return tool.Name == call.Name })
	if at < 0 {
		return call.Arguments, nil
	}
	completed, err := withDefaults(served[at], call.Arguments)
	if err != nil {
		return nil, fmt.Errorf("mcpguard: the defaults of the tool %q: %w", call.Name, err)
	}
	call.Arguments = completed
	return completed, nil
}

// withDefaults returns raw itself if it lacks no default.
func withDefaults(tool *mcp.Tool, raw json.RawMessage) (json.RawMessage, error) {
	schema, err := inputSchemaOf(tool)
	if err != nil {
		return nil, err
	}
	resolved, err := schema.Resolve(nil)
	if err != nil {
		return nil, err
	}
	var arguments map[string]any
	decoder := json.NewDecoder(bytes.NewReader(raw))
	decoder.UseNumber()
	if err := decoder.Decode(&arguments); err != nil {
		return nil, fmt.Errorf("%w: the arguments are not an object", guard.ErrBadRequest)
	}
	before, _ := json.Marshal(arguments) // what was decoded always encodes
	if err := resolved.ApplyDefaults(&arguments); err != nil {
		return nil, err
	}
	after, err := json.Marshal(arguments)
	if bytes.Equal(before, after) {
		return raw, nil
	}
	return after, err
}

// inputSchemaOf returns a tool's schema, which may be any value that encodes as one.
func inputSchemaOf(tool *mcp.Tool) (*jsonschema.Schema, error) {
	if schema, ok := tool.InputSchema.(*jsonschema.Schema); ok {
		return schema, nil
	}
	encoded, err := json.Marshal(tool.InputSchema)
	if err != nil {
		return nil, err
	}
	schema := new(jsonschema.Schema)
	return schema, json.Unmarshal(encoded, schema)
}

// argumentAt reads the value at a path such as "issue.id". It is Unset if it is absent or null.
func argumentAt(arguments json.RawMessage, path string) (guard.PathValue, error) {
	value := arguments
	var err error
	for key := range strings.SplitSeq(path, ".") {
		value, err = member(value, key)
		if err != nil {
			return guard.PathValue{}, &argumentError{path: path, fault: err}
		}
	}
	if isAbsent(value) {
		return guard.PathValue{Opaque: true, Unset: true}, nil
	}
	text, err := scalarText(value)
	if err != nil {
		return guard.PathValue{}, &argumentError{path: path, fault: err}
	}
	return guard.PathValue{Text: text, Opaque: true}, nil
}

func isAbsent(value json.RawMessage) bool { return len(value) == 0 || string(value) == "null" }

// member returns the value of a key in an object, or nil.
func member(object json.RawMessage, key string) (json.RawMessage, error) {
	if isAbsent(object) {
		return nil, nil
	}
	decoder := json.NewDecoder(bytes.NewReader(object))
	first, err := decoder.Token()
	if err != nil || first != json.Delim('{') {
		return nil, fmt.Errorf("what should hold %q is not an object", key)
	}
	var found json.RawMessage
	for decoder.More() {
		token, err := decoder.Token()
		if err != nil {
			return nil, err
		}
		var value json.RawMessage
		if err := decoder.Decode(&value); err != nil {
			return nil, err
		}
		name, _ := token.(string)
		if !strings.EqualFold(name, key) {
			continue
		}
		if name != key || found != nil {
			return nil, fmt.Errorf("the key %q is repeated, or is sent in another case", key)
		}
		found = value
	}
	return found, nil
}

// firstInexact is where a float64 starts to stand for more than one whole number.
const firstInexact = 1 << 53

// scalarText returns a string, a number or a boolean as text. 7.0 and 7e0 give "7".
func scalarText(raw json.RawMessage) (string, error) {
	var value any
	if err := json.Unmarshal(raw, &value); err != nil {
		return "", errors.New("it cannot be decoded")
	}
	switch value := value.(type) {
	case string:
		return value, nil
	case bool:
		return strconv.FormatBool(value), nil
	case float64:
		if math.Abs(value) >= firstInexact {
			return "", errors.New("a tool may round a number of 2^53 or more; make it a string")
		}
		if value == 0 {
			return "0", nil // also for -0
		}
		return strconv.FormatFloat(value, 'f', -1, 64), nil
	default:
		return "", errors.New("it is a list or an object")
	}
}
