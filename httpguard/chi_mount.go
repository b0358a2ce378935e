package httpguard

import (
	"context"
	"net/http"
	"reflect"
)

// chiContextType returns the type chi.Context, which Match takes a pointer to.
func chiContextType(router any) reflect.Type {
	method := reflect.ValueOf(router).MethodByName("Match")
	if !method.IsValid() || method.Type().NumIn() == 0 || method.Type().In(0).Kind() != reflect.Pointer {
		return nil
	}
	return method.Type().In(0).Elem()
}

// outsideRouter lets the handler of a mount be called by itself. That handler expects
// the chi.Context that its router would have put in the request's context.
func outsideRouter(mount http.Handler, chiContext reflect.Type) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx := withChiContext{Context: r.Context(), value: reflect.New(chiContext).Interface()}
		mount.ServeHTTP(w, r.WithContext(ctx))
	})
}

// withChiContext holds a value for chi's key, which can be recognised but not named.
type withChiContext struct {
	context.Context
	value any
}

func (c withChiContext) Value(key any) any {
	named := reflect.Indirect(reflect.ValueOf(key))
	if named.IsValid() && named.Type().PkgPath() == chiPackage {
		return c.value
	}
	return c.Context.Value(key)
}
