package serve

import (
	"math"
	"syscall"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// softMemoryLimit returns how much the Go runtime may use under the caps of the
// process's cgroup and of RLIMIT_DATA, or [math.MaxUint64] if there is neither.
func softMemoryLimit() uint64 {
	limit := uint64(math.MaxUint64)
	if cgroup, err := memlimit.FromCgroup(); err == nil {
		limit = cgroup / 10 * 9
	}
	var data syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_DATA, &data); err == nil && data.Cur != math.MaxUint64 {
		// This cap also counts the stacks of threads, and pages that the runtime has given back.
		limit = min(limit, data.Cur/2)
	}
	return limit
}
