package httpguard

import (
	"reflect"
	"testing"
)

// laterRoute has the methods of gorilla's routes and routers, and other private fields.
type laterRoute struct{ gorillaRoute }

func (r *laterRoute) Subrouter() *laterRoute        { return r }
func (r *laterRoute) UseEncodedPath() *laterRoute   { return r }
func (r *laterRoute) Path(string) *laterRoute       { return r }
func (r *laterRoute) Methods(...string) *laterRoute { return r }

func TestAnotherLayoutOfGorillaIsNoticed(t *testing.T) {
	later := reflect.ValueOf(new(laterRoute))
	if readsGorillaRoutes(later) {
		t.Error("its routes count as read")
	}
	if _, ok := gorillaMiddleware(later); ok {
		t.Error("its middleware counts as read")
	}
}
