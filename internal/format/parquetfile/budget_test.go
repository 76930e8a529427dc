package parquetfile

import (
	"bytes"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// Each case reads the first row of one small file with more and more readers, as a wide file would.
func TestReadersShareTheLimits(t *testing.T) {
	type row struct {
		ShortFirst, LongFirst string `parquet:",plain"`
	}
	long := strings.Repeat("a", 32<<20)
	var data bytes.Buffer
	err := parquet.Write(&data, []row{{"a", long}, {long, "a"}},
		parquet.Compression(&parquet.Zstd), parquet.PageBufferSize(64<<20),
		parquet.SkipPageStatistics("ShortFirst"), parquet.SkipPageStatistics("LongFirst"),
		parquet.SkipPageBounds("ShortFirst"), parquet.SkipPageBounds("LongFirst"))
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		column  int
		closes  bool
		mention string
	}{
		{1, false, "row is larger"},
		{0, false, "pages of all columns"},
		{0, true, "pages that give no values"},
		{1, true, ""},
	} {
		file, err := Open(bytes.NewReader(data.Bytes()), int64(data.Len()))
		for i := 0; i < 36 && err == nil; i++ {
			var reader *Reader
			if reader, err = file.NewReader(file.Columns[c.column], Options{}); err == nil {
				err = reader.Read(new(types.Vector), 1)
			}
			if c.closes {
				reader.Close()
			}
		}
		refused := sqlerr.Is(err, sqlerr.ProgramLimitExceeded) && strings.Contains(err.Error(), c.mention)
		if c.mention == "" && err != nil || c.mention != "" && !refused {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}
