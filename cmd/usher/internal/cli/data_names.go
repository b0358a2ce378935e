package cli

import (
	"log/slog"
	"sync/atomic"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
)

// dataNames holds a server's data file against its policy. Either can change at any time.
type dataNames struct {
	// file is the data file that is being served, if there is one.
	file atomic.Pointer[directory.File]
}

// check logs the names in the file that the engine's policy does not know.
func (n *dataNames) check(engine *authz.Engine, logger *slog.Logger) {
	file := n.file.Load()
	if file == nil {
		return
	}
	for _, warning := range file.Warnings(engine) {
		logger.Warn("the data file does not fit the policy", "problem", warning)
	}
}
