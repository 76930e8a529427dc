package ingest

import (
	"math"

	"fbsql/internal/types"
)

// maxPlainInteger returns the greatest value of a type that plainInteger can read, and 0 for any other type.
func maxPlainInteger(t types.Type) uint64 {
	switch t {
	case types.Int2.Type():
		return math.MaxInt16
	case types.Int4.Type():
		return math.MaxInt32
	case types.Int8.Type():
		return math.MaxInt64
	}
	return 0
}

// plainInteger reads text that is only digits, and at most limit. Most fields of most loads are, and the general
// parser takes three times as long over them.
func plainInteger(text string, limit uint64) (int64, bool) {
	const maxDigits = 19 // No more are sure to fit in 64 bits.
	if text == "" || len(text) > maxDigits {
		return 0, false
	}
	var value uint64
	for i := range len(text) {
		digit := text[i] - '0'
		if digit > 9 {
			return 0, false
		}
		value = value*10 + uint64(digit)
	}
	return int64(value), value <= limit
}
