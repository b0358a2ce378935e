//go:build !linux

package serve

import "math"

// softMemoryLimit knows of no caps on this system.
func softMemoryLimit() uint64 { return math.MaxUint64 }

func restartWithSmallStacks() error { return nil }
