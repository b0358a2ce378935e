package stored

import (
	"log/slog"
	"reflect"
	"sync"
	"sync/atomic"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
)

// Current is the data in force. It is safe for concurrent use, once Replace has been called.
//
// A data file's subjects are here, but its custom roles are in the engine. Old subjects
// with new definitions, or the reverse, could allow what neither file does. So the two
// change together, while no request holds them.
type Current struct {
	Engine *authz.Engine
	Logger *slog.Logger

	data atomic.Pointer[Data]
	held sync.RWMutex

	replacing sync.Mutex
	// customRoles are those of the last file.
	customRoles []authz.CustomRole
}

// Load returns the data.
func (c *Current) Load() *Data { return c.data.Load() }

// Hold keeps the engine's custom roles those of the data that Load returns, until Release.
func (c *Current) Hold() { c.held.RLock() }

// Release ends a Hold.
func (c *Current) Release() { c.held.RUnlock() }

// Replace puts dir in force, which may be nil. On an error nothing changes.
//
// It leaves the engine alone unless a file's custom roles have changed. So most reloads
// hold up no request, and an app that defines its custom roles itself keeps them.
func (c *Current) Replace(dir directory.Directory) error {
	data := New(dir, c.Logger)
	var customRoles []authz.CustomRole
	if file, ok := dir.(*directory.File); ok && file != nil {
		customRoles = file.CustomRoles()
	}

	c.replacing.Lock()
	defer c.replacing.Unlock()
	isSame := len(customRoles)+len(c.customRoles) == 0 || reflect.DeepEqual(customRoles, c.customRoles)
	if !isSame {
		c.held.Lock()
		defer c.held.Unlock()
		if err := c.Engine.ReplaceCustomRoles(customRoles); err != nil {
			return err
		}
		c.customRoles = customRoles
	}
	c.data.Store(data)
	return nil
}
