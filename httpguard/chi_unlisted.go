package httpguard

import (
	"math/bits"
	"net/http"
	"reflect"
	"slices"
)

// Before v5.3.2, chi's Routes leaves out a route that has the very path of a mount,
// such as Get("/bills") after Route("/bills"). It can be found only in chi's private
// tree. Reflection may read that tree but not call what is in it, so all that can be
// learnt is whether the route has a guard.

type unlistedRoute struct{ method, pattern string }

// unlistedOpenRoutes returns the routes of router that are not among listed, and
// have no guard. It finds none in a tree of another shape, which only a later chi has.
func unlistedOpenRoutes(router any, listed []chiRoute) []unlistedRoute {
	var open []unlistedRoute
	for _, node := range chiNodes(field(reflect.ValueOf(router), "tree")) {
		for _, route := range openBesideMount(field(node, "endpoints")) {
			isListed := slices.ContainsFunc(listed, func(r chiRoute) bool { return r.pattern == route.pattern })
			if !isListed {
				open = append(open, route)
			}
		}
	}
	return open
}

// chiNodes returns node and all below it.
func chiNodes(node reflect.Value) []reflect.Value {
	children := field(node, "children")
	if children.Kind() != reflect.Array || children.Type().Elem().Kind() != reflect.Slice {
		return nil
	}
	nodes := []reflect.Value{node}
	for _, group := range children.Seq2() {
		for _, child := range group.Seq2() {
			nodes = append(nodes, chiNodes(child)...)
		}
	}
	return nodes
}

// chiMountKey is the key under which a node's endpoints hold the handler of a mount.
// Each higher bit is a method, and several bits together are all methods.
const chiMountKey = 1

// chiMethods are the methods of those bits, as far as all versions agree.
var chiMethods = []string{
	http.MethodConnect, http.MethodDelete, http.MethodGet, http.MethodHead,
	http.MethodOptions, http.MethodPatch, http.MethodPost, http.MethodPut,
}

// openBesideMount returns the unguarded handlers that have taken the place of a mount's.
func openBesideMount(endpoints reflect.Value) []unlistedRoute {
	if endpoints.Kind() != reflect.Map || endpoints.Type().Key().Kind() != reflect.Uint {
		return nil
	}
	mountKey := reflect.ValueOf(chiMountKey).Convert(endpoints.Type().Key())
	mount := field(endpoints.MapIndex(mountKey), "handler")
	if mount.Kind() != reflect.Interface || mount.IsNil() {
		return nil
	}
	var open []unlistedRoute
	for key, endpoint := range endpoints.Seq2() {
		handler := field(endpoint, "handler").Elem()
		isOneMethod := key.Uint() != chiMountKey && bits.OnesCount64(key.Uint()) == 1
		if !isOneMethod || !handler.IsValid() || sameValue(handler, mount.Elem()) || holdsGuard(handler) {
			continue
		}
		route := unlistedRoute{pattern: field(endpoint, "pattern").String()}
		bit := bits.TrailingZeros64(key.Uint())
		if bit <= len(chiMethods) {
			route.method = chiMethods[bit-1]
		}
		open = append(open, route)
	}
	return open
}

// holdsGuard is unwrap for a handler that may only be read.
func holdsGuard(handler reflect.Value) bool {
	if !handler.IsValid() {
		return false
	}
	if handler.Type() == reflect.TypeFor[*guarded]() {
		return true
	}
	if !isChiChain(handler) {
		return false
	}
	guardCode := reflect.ValueOf(new(middleware).wrap).Pointer()
	for _, wrap := range field(handler, "Middlewares").Seq2() {
		if wrap.Pointer() == guardCode {
			return true
		}
	}
	return holdsGuard(field(handler, "Endpoint").Elem())
}
