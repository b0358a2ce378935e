package matrix

import (
	"slices"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
)

// Whole is a matrix with all of its rows in memory.
type Whole struct {
	Roles [][]string
	Rows  []Row
}

// Build returns the whole matrix of p.
func Build(p *access.Policy, only Selection) (Whole, error) {
	m, err := New(p, only)
	return Whole{m.Roles, slices.Collect(m.Rows())}, err
}
