package serve

import (
	"log/slog"
	"math"
	"os"
	"runtime/debug"
)

// HeedMemoryCap has the garbage collector work harder as the process nears a cap
// on its memory. By itself it knows of no cap, and lets garbage grow as large as
// what is in use. GOMEMLIMIT, if it is set, wins.
//
// Call it before anything else: under RLIMIT_DATA it starts the program anew.
func HeedMemoryCap(logger *slog.Logger) {
	if err := restartWithSmallStacks(); err != nil {
		logger.Warn("the stacks of threads may use up the cap on memory; lower ulimit -s", "error", err)
	}
	if os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	limit := softMemoryLimit()
	if limit < math.MaxInt64 {
		debug.SetMemoryLimit(int64(limit))
		logger.Info("memory is capped, so garbage is collected early", "limit_mib", limit>>20)
	}
}
