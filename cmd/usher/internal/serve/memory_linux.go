package serve

import (
	"errors"
	"math"
	"os"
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
	if data := rlimit(syscall.RLIMIT_DATA).Cur; data != math.MaxUint64 {
		// This cap also counts the stacks of threads, and pages that the runtime has given back.
		limit = min(limit, data/3)
	}
	return limit
}

// threadStack is plenty, since goroutines have stacks of their own.
const threadStack = 512 << 10

// restartWithSmallStacks replaces the process by the same program with a lower
// RLIMIT_STACK, if there is a RLIMIT_DATA. The process id stays.
//
// In a program that is linked with the C library, each thread has a stack as large
// as RLIMIT_STACK, commonly 8 MiB, and all of it counts as data. A busy server has
// dozens of threads. The library reads the size only when the program starts.
func restartWithSmallStacks() error {
	stack := rlimit(syscall.RLIMIT_STACK)
	if rlimit(syscall.RLIMIT_DATA).Cur == math.MaxUint64 || stack.Cur <= threadStack {
		return nil
	}
	program, err := os.Executable()
	if err != nil {
		return err
	}
	stack.Cur = threadStack
	if err := syscall.Setrlimit(syscall.RLIMIT_STACK, &stack); err != nil {
		return err
	}
	if rlimit(syscall.RLIMIT_STACK).Cur != threadStack {
		return errors.New("the system ignores RLIMIT_STACK") // as emulators do; restarting would never end
	}
	return syscall.Exec(program, os.Args, os.Environ())
}

// rlimit returns the limit on a resource, or no limit if it cannot be read.
func rlimit(resource int) syscall.Rlimit {
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(resource, &limit); err != nil {
		return syscall.Rlimit{Cur: math.MaxUint64, Max: math.MaxUint64}
	}
	return limit
}
