package fiberguard

import (
	"reflect"
	"slices"

	"github.com/gofiber/fiber/v2"
)

// entry is one item of the list that fiber walks for a method: a route, or what
// Use, Group or Static added.
type entry struct {
	*fiber.Route
	// method is that of its list. Static puts one Route, whose Method is HEAD, in two.
	method string
}

// Two flags of a Route that fiber does not export. They are only ever read.
var (
	useFlag, hasUseFlag   = reflect.TypeFor[fiber.Route]().FieldByName("use")
	starFlag, hasStarFlag = reflect.TypeFor[fiber.Route]().FieldByName("star")

	// canReadRoutes is false with a fiber that keeps its routes in another way.
	canReadRoutes = hasUseFlag && hasStarFlag && useFlag.Type.Kind() == reflect.Bool && starFlag.Type.Kind() == reflect.Bool
)

// isRoute reports whether e matches whole paths. The other entries match by prefix.
func (e entry) isRoute() bool { return !e.flag(useFlag) }

// matchesEveryPath is true of a Static whose prefix had a "*". Its Path does not show that.
func (e entry) matchesEveryPath() bool { return e.flag(starFlag) }

func (e entry) flag(field reflect.StructField) bool {
	return reflect.ValueOf(e.Route).Elem().FieldByIndex(field.Index).Bool()
}

// pattern returns the paths that reach e.
func (e entry) pattern() string {
	if e.matchesEveryPath() {
		return "/*"
	}
	return e.Path
}

// stacksOf returns each method's entries, in the order in which fiber tries them.
func stacksOf(app *fiber.App) [][]entry {
	methods := app.Config().RequestMethods
	stacks := make([][]entry, len(methods))
	for i, routes := range app.Stack() {
		stacks[i] = entriesOf(routes, methods[i])
	}
	return stacks
}

func entriesOf(routes []*fiber.Route, method string) []entry {
	entries := make([]entry, len(routes))
	for i, route := range routes {
		entries[i] = entry{route, method}
	}
	return entries
}

// isGuardedGroup reports whether e matches by prefix and holds a guard.
func (e entry) isGuardedGroup() bool { return !e.isRoute() && slices.ContainsFunc(e.Handlers, isGuard) }

func guardedGroups(entries []entry) []entry {
	var groups []entry
	for _, e := range entries {
		if e.isGuardedGroup() {
			groups = append(groups, e)
		}
	}
	return groups
}
