// Package sorted keeps sets as sorted slices.
package sorted

import (
	"cmp"
	"slices"
)

// Set sorts list in place, and returns it without its repeats.
func Set[T cmp.Ordered](list []T) []T {
	slices.Sort(list)
	return slices.Compact(list)
}

// Has reports whether a sorted list holds item.
func Has[T cmp.Ordered](list []T, item T) bool {
	_, found := slices.BinarySearch(list, item)
	return found
}
