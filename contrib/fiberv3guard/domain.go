package fiberv3guard

import (
	"reflect"
	"slices"
	"strings"

	"github.com/gofiber/fiber/v3"

	"github.com/usher-authz/usher/core/guard/adapter/fiberstack"
)

// Domain wraps each handler, guards too, and no public function gives the handler back.
// But a sub-app that is mounted on a Domain keeps its own, and each wrapped copy has the
// number of its registration. This file reads that number and the hosts from fields that
// fiber does not export. If it cannot, Verify reports the route as unverifiable.

// addDomain fills in what is known of an entry on a Domain. It leaves any other alone.
func (g *Guard) addDomain(entry *fiberstack.Entry[fiber.Ctx], route *fiber.Route) {
	entry.Host = hostOf(route)
	if entry.Host == "" {
		return
	}
	owners := g.owners.Of(registrationOf(route))
	if len(owners) == 0 {
		return
	}
	original := originalIn(owners[0], route)
	if original != nil {
		entry.Owner, entry.Originals = owners[0], original.Handlers
	}
}

// originalIn returns the entry of app that wrapped is a copy of, or nil.
func originalIn(app *fiber.App, wrapped *fiber.Route) *fiber.Route {
	id := registrationOf(wrapped)
	var found *fiber.Route
	for _, route := range slices.Concat(app.Stack()...) {
		if registrationOf(route) != id || len(route.Handlers) != len(wrapped.Handlers) {
			continue
		}
		// An automatic HEAD route may have only that for GET as its original.
		if found == nil || route.Method == wrapped.Method {
			found = route
		}
	}
	return found
}

var (
	idField    = fieldOfRoute("id", reflect.Uint64)
	hostsField = fieldOfRoute("hosts", reflect.Slice)
)

// registrationOf returns the number that all copies of an entry share, or 0 if there is no telling.
func registrationOf(route *fiber.Route) uint64 {
	if idField == nil {
		return 0
	}
	return reflect.ValueOf(route).Elem().FieldByIndex(idField).Uint()
}

// hostOf returns the patterns of the Domains that an entry is in, or "" if there are none
// or there is no telling.
func hostOf(route *fiber.Route) string {
	if hostsField == nil {
		return ""
	}
	hosts := reflect.ValueOf(route).Elem().FieldByIndex(hostsField)
	var patterns []string
	for i := range hosts.Len() {
		labels := labelsOf(hosts.Index(i))
		if len(labels) == 0 {
			return ""
		}
		patterns = append(patterns, strings.Join(labels, "."))
	}
	return strings.Join(patterns, ",")
}

func labelsOf(host reflect.Value) []string {
	if host.Kind() != reflect.Struct {
		return nil
	}
	parts := host.FieldByName("parts")
	if !parts.IsValid() || parts.Type() != reflect.TypeFor[[]string]() {
		return nil
	}
	labels := make([]string, parts.Len())
	for i := range labels {
		labels[i] = parts.Index(i).String()
	}
	return labels
}
