package jsonbody

// weights gives, for each byte of JSON, the most memory that it may lead to: in
// the decoded value, and in the texts that are made from that in turn.
var weights = func() (table [256]int64) {
	for i := range table {
		table[i] = 16
	}
	table['{'] = 336 // the smallest map that has a key
	table['['] = 48
	table[':'] = 48 // an entry of a map
	table[','] = 48 // an element of a list that grows
	for _, c := range "<>&" {
		table[c] = 64 // written back as six bytes
	}
	return table
}()

// weigh estimates from above the memory that answering a body takes. It does not
// parse, so punctuation inside strings counts too.
func weigh(text []byte) (bytes int64) {
	for _, c := range text {
		bytes += weights[c]
	}
	return bytes
}
