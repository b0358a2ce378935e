package jsonbody

import (
	"fmt"
	"runtime"
	"strings"
	"testing"
)

func heapInUse() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestNoBodyTakesMoreThanItsWeight(t *testing.T) {
	var keys []string
	for i := range 15 { // just past where a map doubles
		keys = append(keys, fmt.Sprintf(`"%x":0`, i))
	}
	for _, item := range []string{
		`0`, `""`, `"a"`, `[]`, `[[[[[0]]]]]`, `{}`, `{"":0}`, `{"":{"":{"":{"":0}}}}`,
		"{" + strings.Join(keys[:9], ",") + "}", "{" + strings.Join(keys, ",") + "}",
	} {
		text := `{"x":[` + strings.Repeat(item+",", 100_000/len(item)) + `0]}`
		var weight int64
		before := heapInUse()
		body, err := Decode(strings.NewReader(text), func(bytes int64) error { weight = bytes; return nil })
		took := heapInUse() - before
		if err != nil || took > weight {
			t.Errorf("%s: took %d bytes, and weighs %d (%v)", item, took, weight, err)
		}
		runtime.KeepAlive(body)
	}
}
