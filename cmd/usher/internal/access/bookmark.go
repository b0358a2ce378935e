package access

// Bookmark stands for a cell in a fraction of its memory, for whoever must sort
// all the cells before it looks into any.
type Bookmark struct {
	cell  Cell // without its rules
	rules []int32
}

// Bookmark returns a bookmark for c. The names of the cell that comes back from it
// do not support [Name.StandsFor].
func (c Cell) Bookmark() Bookmark {
	rules := make([]int32, len(c.Rules))
	for i, rule := range c.Rules {
		rules[i] = int32(rule.number)
	}
	c.Rules, c.Action.among, c.Type.among = nil, nil, nil
	return Bookmark{c, rules}
}

// Cell returns the cell.
func (b Bookmark) Cell() Cell {
	cell := b.cell
	cell.Rules = make([]Rule, len(b.rules))
	for i, number := range b.rules {
		cell.Rules[i] = cell.Policy.Rules[number]
	}
	return cell
}
