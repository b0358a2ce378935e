package pgstore

// The statements whose plans the tests look at.
var SelectSubject, SelectNews = selectWith(stateFields, selectSubject), selectWith(stateFields, selectNews)

// Encode returns text as it is stored in a database of that encoding.
func Encode(encoding, text string) string { return charset(encoding).encode(text) }

var RetryDelay = retryDelay
