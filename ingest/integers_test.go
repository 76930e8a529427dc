package ingest

import (
	"testing"

	"fbsql/internal/types"
)

func TestPlainIntegersAgreeWithTheGeneralParser(t *testing.T) {
	texts := []string{
		"", "0", "007", "32767", "32768", "2147483647", "2147483648", "9223372036854775807", "9223372036854775808",
		"9999999999999999999", "18446744073709551617", "-1", "+1", " 1", "1 ", "1.0", "1/", "1:",
	}
	for kind, wantRead := range map[types.Kind]int{types.Int2: 3, types.Int4: 5, types.Int8: 7} {
		read := 0
		for _, text := range texts {
			got, ok := plainInteger(text, maxPlainInteger(kind.Type()))
			if !ok {
				continue
			}
			read++
			want := types.NewVector(kind.Type(), 0)
			if err := types.ParseText(&types.Env{}, text, want); err != nil || want.Ints[0] != got {
				t.Errorf("%q as %v is %d, but the general parser gives %v, %v", text, kind.Type(), got, want.Ints, err)
			}
		}
		if read != wantRead {
			t.Errorf("%d texts were read as %v, want %d", read, kind.Type(), wantRead)
		}
	}
}
