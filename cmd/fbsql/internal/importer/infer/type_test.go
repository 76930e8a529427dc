package infer

import "testing"

func TestTypeNamesIgnoreCase(t *testing.T) {
	for text, want := range map[string]Type{"string": String, "STRING": String, "Id": ID, "IDSET": IDSet} {
		if got, valid := ParseType(text); !valid || !got.Is(want) {
			t.Errorf("%s: got %v, valid %t; want %v", text, got, valid, want)
		}
	}
}
