package guard

import (
	"context"
	"fmt"
	"net/url"
	"reflect"
	"strings"
)

// Param reads a path parameter, or a field of a gRPC message, with [Call.Param].
// Verify reports a route that lacks it.
//
// A catch-all has the router's name for it: "path" for gin's /files/*path and ServeMux's
// /files/{path...}, and "*" for /files/* on fiber, echo and chi. Its value has no last
// slash, so this condition covers a folder and its contents:
//
//	resource.id == "a" or resource.id starts with "a/"
func Param(name string) Extractor {
	need(name != "", "Param needs a name")
	return param{name: name}.extract
}

// ParamWithSlashes is [Param] for a parameter whose value may have slashes, which
// the client escapes: /docs/team%2Fapp gives "team/app". Empty segments and dot
// segments are still a bad request. gin routes such a path only with UseRawPath.
func ParamWithSlashes(name string) Extractor {
	need(name != "", "ParamWithSlashes needs a name")
	return param{name: name, allowSlashes: true}.extract
}

// ParamOrRoot is [Param] for a catch-all that may be empty. It then gives "/",
// which no other path gives: /files/ is the root folder. So does an empty field
// of a gRPC message.
func ParamOrRoot(name string) Extractor {
	need(name != "", "ParamOrRoot needs a name")
	return param{name: name, emptyIsRoot: true}.extract
}

// rootFolder is what [ParamOrRoot] gives for an empty catch-all.
const rootFolder = "/"

// param says how to read one parameter.
type param struct {
	name         string
	allowSlashes bool
	emptyIsRoot  bool
	unsetIsEmpty bool
}

// extract is handed out as a method value. Unlike closures, all of those share one
// code address, so [paramOf] can tell them from users' functions without calling any.
func (p param) extract(_ context.Context, call Call) (string, error) { return p.read(call) }

func (p param) read(call Call) (string, error) {
	source := call.source()
	if source == nil {
		return "", errCallOver
	}
	if err := call.pass.askForMessage(); err != nil {
		return "", err
	}
	value, err := source.Param(p.name)
	if err != nil {
		return "", err
	}
	isChunk := call.pass.firstPass() != nil // a field that a chunk leaves out names nothing
	if value.Unset && (isChunk || p.unsetIsEmpty) {
		return "", nil
	}
	text, fault := p.decode(value)
	if fault != "" {
		return "", fmt.Errorf("%w: parameter %s %s", ErrBadRequest, p.name, fault)
	}
	// A parameter that the route lacks is empty too, and must not pass for the root.
	if text == "" && p.emptyIsRoot && (value.InRoute || value.Opaque) {
		return rootFolder, nil
	}
	return text, nil
}

// decode returns the text of value, or what is wrong with it.
func (p param) decode(value PathValue) (text, fault string) {
	text = value.Text
	if isPlain(text) {
		return text, ""
	}
	if value.Escaped {
		unescaped, err := url.PathUnescape(text)
		if err != nil {
			return "", "has a malformed escape"
		}
		text = unescaped
	}
	if value.Opaque {
		return text, nameFault(text)
	}
	if value.CatchAll {
		// fiber's router trims these before the guard sees them, and the others do not.
		text = strings.TrimRight(text, "/")
	} else if !p.allowSlashes && strings.Contains(text, "/") {
		return "", "has a slash"
	}
	if hasEmptySegment(text) {
		return "", "has an empty segment"
	}
	return text, nameFault(text)
}

func hasEmptySegment(path string) bool {
	return strings.HasPrefix(path, "/") || strings.HasSuffix(path, "/") || strings.Contains(path, "//")
}

// paramOf returns the name that e reads, if it came from [Param] or its variants.
func paramOf(e Extractor) (name string, ok bool) {
	if reflect.ValueOf(e).Pointer() != reflect.ValueOf(param{}.extract).Pointer() {
		return "", false
	}
	var spy paramSpy
	_, err := e(context.Background(), NewCall(&spy))
	return spy.asked, err == nil
}

// paramSpy is a Source that notes which parameter it is asked for.
type paramSpy struct {
	Source
	asked string
}

func (s *paramSpy) Param(name string) (PathValue, error) {
	s.asked = name
	return PathValue{}, nil
}
