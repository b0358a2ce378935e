package ginguard

import (
	"reflect"
	"slices"

	"github.com/gin-gonic/gin"
)

// chainsOf returns the code of each route's handlers, from gin's private trees.
// Reflection may read them but not call them, so it cannot tell one guard from another.
// The result is empty for trees of another shape, and the routes are then reported.
func chainsOf(engine *gin.Engine) map[routeKey][]uintptr {
	chains := map[routeKey][]uintptr{}
	eachChain(reflect.ValueOf(engine), func(key routeKey, chain reflect.Value) {
		for _, handler := range elements(chain) {
			chains[key] = append(chains[key], handler.Pointer())
		}
	})
	return chains
}

// eachChain calls found with each route in an engine's trees, and with its slice of handlers.
func eachChain(engine reflect.Value, found func(key routeKey, chain reflect.Value)) {
	var visit func(node reflect.Value, key routeKey)
	visit = func(node reflect.Value, key routeKey) {
		key.path += field(node, "path").String()
		chain := field(node, "handlers")
		if chain.Kind() == reflect.Slice && chain.Len() > 0 {
			found(key, chain)
		}
		for _, child := range elements(field(node, "children")) {
			visit(child, key)
		}
	}
	for _, tree := range elements(field(engine, "trees")) {
		visit(field(tree, "root"), routeKey{method: field(tree, "method").String()})
	}
}

// startsWith reports whether chain is shared, followed by a handler at least.
func startsWith(chain []uintptr, shared gin.HandlersChain) bool {
	if len(chain) <= len(shared) {
		return false
	}
	return slices.EqualFunc(chain[:len(shared)], shared, func(code uintptr, handler gin.HandlerFunc) bool {
		return code == reflect.ValueOf(handler).Pointer()
	})
}

// field returns a field of a struct or of a pointer to one, or else the zero Value.
func field(value reflect.Value, name string) reflect.Value {
	value = reflect.Indirect(value)
	if value.Kind() != reflect.Struct {
		return reflect.Value{}
	}
	return value.FieldByName(name)
}

func elements(list reflect.Value) []reflect.Value {
	if list.Kind() != reflect.Slice {
		return nil
	}
	var all []reflect.Value
	for _, element := range list.Seq2() {
		all = append(all, element)
	}
	return all
}
