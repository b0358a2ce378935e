// Package footprint holds no code, only the benchmarks behind the memory figures
// in docs/limits.md. They run the real binary on the costliest files that are
// known, and fail if one needs more memory than that page says.
//
// # Method
//
// Each figure is the peak resident memory of usher eval, usher test or usher import, with
// the garbage collector's default settings. These commands print the figures:
//
//	go test ./cmd/usher/internal/footprint -bench . -benchtime 1x
//	go test ./cmd/usher/internal/footprint -bench Within/./ordinary -benchtime 1x -mib 8
//
// The usual factors are measured on files of 8 MiB. They vary by a quarter or more with
// the content, and with when the collector runs. A YAML policy in a folder of small files
// usually needs 27 times its size. For an import, the size is that of the source or of
// the result, whichever is larger.
//
// The worst factors are not proofs. They lie at least a fifth above the costliest of about
// 90 shapes, such as a million one-letter values, measured at 1 MiB.
//
// # Extra costs
//
// A few things are short to write and large in memory. Add up to:
//
//   - 16 KiB for each different usual pattern of "matches", and 20 MiB for one with a
//     thousand Unicode classes, such as \pL{990}
//   - 32 bytes for each role that a role inherits, directly or not
//   - 200 bytes for each key in a test file's env, related or funcs, for each of its tests
//   - 1 KiB for each role that a Casbin import assigns
//   - 4 KiB for each file in a folder
//
// # Files past a limit
//
// A file with too many bytes is not read. A pipe does not tell its size, so it is read up
// to 256 MiB. A pipe that ends before that is in memory twice for a moment.
//
// A file with too many rules or values, too deep a nesting, or too long a line or value is
// refused within a few seconds. That takes its size in UTF-8 plus 64 MiB. The source of an
// import with too many bytes, Casbin lines or Ability policies is refused in under 512 MiB.
//
// The other limits show only while the file loads. Refusing such a file can take the worst
// factor times its size, with aliases not written out.
//
// # Trying a file of your own
//
// To load a file under a cap of 512 MiB, use a container or this command:
//
//	prlimit --data=536870912 usher eval --policy FILE < /dev/null
//
// It stops the process at about 420 MiB of resident memory, because it also counts memory
// that is reserved and not used. A cap on the address space (ulimit -v) is of no use: Go
// reserves more than 512 MiB of it at its start.
package footprint
