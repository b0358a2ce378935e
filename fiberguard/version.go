package fiberguard

import (
	"path"
	"reflect"
	"strings"

	"github.com/gofiber/fiber/v2"

	"github.com/usher-authz/usher/core/guard/adapter"
	"github.com/usher-authz/usher/core/guard/adapter/fiberstack"
)

var version = &fiberstack.Version[*fiber.Ctx]{
	Major:  2,
	Folder: fiberFolder(),
	Locals: func(c *fiber.Ctx) fiberstack.Locals { return c.Context() },
	ErrSkipped: fiber.NewError(fiber.StatusInternalServerError,
		"fiberguard: the path was changed, and a group's guard cannot read its parameters from this route"),
	ParamsOf: paramsOf,
	Alone:    alone,
}

func fiberFolder() string {
	file, _ := adapter.DefinedAt(reflect.ValueOf(fiber.New))
	return path.Dir(file)
}

// paramsOf asks fiber's own parser for the parameters of a pattern.
func paramsOf(pattern string) []string {
	if !strings.ContainsAny(pattern, ":*+") {
		return nil
	}
	scratch := fiber.New()
	scratch.Post(pattern, func(*fiber.Ctx) error { return nil })
	return scratch.GetRoutes()[0].Params
}
