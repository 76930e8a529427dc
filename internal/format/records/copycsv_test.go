package records

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// TestLongCSVRecordsSplitBack puts delimiters, quotes and newlines at every place of the 64 bytes marked at once.
func TestLongCSVRecordsSplitBack(t *testing.T) {
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 1))
		syntax := &CopyCSV{Delimiter: ",;\t"[seed%3], Quote: '"', Escape: `"\`[seed%2]}
		newline := []string{"\n", "\r\n", "\r"}[random.IntN(3)]
		var data []byte
		want := make([][]Field, 5)
		for i := range want {
			for k := range 1 + random.IntN(30) {
				text := strings.Repeat("x", random.IntN(1<<random.IntN(8)))
				text += []string{"", "", "", "é", ",", "\t", `"`, "\n", "\r"}[random.IntN(9)]
				if k > 0 {
					data = append(data, syntax.Delimiter)
				}
				quoted := k == 0 && text == "" || syntax.NeedsQuotes([]byte(text), false)
				if quoted {
					data = syntax.AppendQuoted(data, []byte(text))
				} else {
					data = append(data, text...)
				}
				want[i] = append(want[i], Field{text, quoted})
			}
			data = append(data, newline...)
		}
		record := Record{Keep: 30}
		for _, fields := range want {
			size, err := syntax.Split(data, &record)
			if err != nil || !slices.Equal(record.Fields, fields) {
				t.Fatalf("seed %d: got %v, %v, want %v", seed, record.Fields, err, fields)
			}
			data = data[size:]
		}
	}
}
