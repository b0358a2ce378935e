package fiberv3guard

import (
	"path"
	"reflect"

	"github.com/gofiber/fiber/v3"

	"github.com/usher-authz/usher/core/guard/adapter"
	"github.com/usher-authz/usher/core/guard/adapter/fiberstack"
)

var version = &fiberstack.Version[fiber.Ctx]{
	Major:  3,
	Folder: fiberFolder(),
	Locals: func(c fiber.Ctx) fiberstack.Locals { return c.RequestCtx() },
	ErrSkipped: fiber.NewError(fiber.StatusInternalServerError,
		"fiberv3guard: the path was changed, and a group's guard cannot read its parameters from this route"),
	Alone: alone,
}

func fiberFolder() string {
	file, _ := adapter.DefinedAt(reflect.ValueOf(fiber.New))
	return path.Dir(file)
}
