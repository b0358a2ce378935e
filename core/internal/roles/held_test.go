package roles

import (
	"math/rand/v2"
	"testing"
)

// Resolve marks assignments in batches, by the ends of their tenants' names. It must
// find what a plain loop finds, wherever the assignment stands.
func TestResolveAgreesWithAPlainLoop(t *testing.T) {
	table, err := NewTable([]Def{{Name: "filler"}, {Name: "sought"}})
	if err != nil {
		t.Fatal(err)
	}
	sought := table.Want([]string{"sought"})
	tenants := []string{"", "a", "b", "ab", "xab", "yab", "\x00\x00", "acme"}
	random := rand.New(rand.NewPCG(1, 1))
	pick := func() string { return tenants[random.IntN(len(tenants))] }
	for range 2000 {
		assignments := make([]assignment, 1+random.IntN(3*batchSize))
		for i := range assignments {
			assignments[i] = assignment{Name: "filler", Tenant: pick()}
		}
		place, heldIn, askedIn := random.IntN(len(assignments)), pick(), pick()
		assignments[place] = assignment{Name: "sought", Tenant: heldIn}

		var held Held[assignment]
		held.Resolve(table, assignments, askedIn, func(name string) { t.Errorf("%s is taken for unknown", name) })
		if want := heldIn == "" || heldIn == askedIn; held.Has(&sought) != want {
			t.Fatalf("a role in %q at place %d of %d, asked in %q: want %v", heldIn, place, len(assignments), askedIn, want)
		}
	}
}
