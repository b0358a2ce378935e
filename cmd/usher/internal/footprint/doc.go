// Package footprint holds no code, only the benchmarks behind the memory figures
// in docs/limits.md. They run the real binary on the costliest files that are
// known, and fail if one needs more memory than that page says.
package footprint
