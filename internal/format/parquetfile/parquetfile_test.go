package parquetfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/format"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

var testEnv = &types.Env{Zone: time.UTC}

type sample struct {
	Plain    int64
	Delta    int64   `parquet:",delta"`
	Narrow   int32   `parquet:",delta"`
	Coded    string  `parquet:",dict"`
	Prefixed string  `parquet:",delta"`
	Sized    string  // the writer's default is DELTA_LENGTH_BYTE_ARRAY
	Simple   string  `parquet:",plain"`
	Split    float64 `parquet:",split"`
	Flag     bool
	Maybe    *int64
	List     []int64 `parquet:",list"`
	Bare     []int64
}

// samples returns rows, and the text of each column's values.
func samples(count int) ([]sample, map[string][]string) {
	random := rand.New(rand.NewPCG(3, 4))
	rows, want := make([]sample, count), map[string][]string{}
	for i := range rows {
		n, word := int64(random.Uint64())>>random.IntN(64), strings.Repeat("ab", random.IntN(4))+fmt.Sprint(i/7)
		s := sample{n, n, int32(n), word, word, word, word, float64(i) / 4, n%2 == 0, nil, nil, nil}
		maybe := "NULL"
		if i%40 > 15 {
			s.Maybe, maybe = &n, fmt.Sprint(n)
		}
		for range random.IntN(4) {
			s.List = append(s.List, random.Int64N(9))
		}
		s.Bare = s.List
		list := strings.NewReplacer("[", "{", "]", "}", " ", ",").Replace(fmt.Sprint(s.List))
		for name, text := range map[string]string{
			"Plain": fmt.Sprint(n), "Delta": fmt.Sprint(n), "Narrow": fmt.Sprint(s.Narrow), "Coded": word,
			"Prefixed": word, "Sized": word,
			"Simple": word, "Split": fmt.Sprint(s.Split), "Flag": fmt.Sprint(s.Flag)[:1], "Maybe": maybe, "List": list,
			"Bare": list,
		} {
			want[name] = append(want[name], text)
		}
		rows[i] = s
	}
	return rows, want
}

func write(t testing.TB, rows []sample, options ...parquet.WriterOption) []byte {
	var buf bytes.Buffer
	if err := parquet.Write(&buf, rows, options...); err != nil {
		t.Fatal(err)
	}
	return buf.Bytes()
}

// readAll returns the text of each column's values, up to a few thousand.
func readAll(data []byte) (map[string][]string, error) {
	file, err := Open(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, err
	}
	texts := map[string][]string{}
	var run types.Vector
	for _, column := range file.Columns {
		reader, err := file.NewReader(column, Options{})
		for err == nil && len(texts[column.Name]) < 10000 {
			err = reader.Read(&run, 97)
			for i := range run.Len {
				text := "NULL"
				if !run.IsNull(i) {
					text = string(types.AppendText(nil, testEnv, &run, i))
				}
				texts[column.Name] = append(texts[column.Name], text)
			}
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return texts, err
		}
	}
	return texts, nil
}

func TestEncodingsAndCodecs(t *testing.T) {
	rows, want := samples(700)
	for _, codec := range []compress.Codec{
		&parquet.Uncompressed, &parquet.Snappy, &parquet.Gzip, &parquet.Brotli, &parquet.Zstd, &parquet.Lz4Raw,
	} {
		for _, version := range []int{1, 2} {
			got, err := readAll(write(t, rows, parquet.Compression(codec), parquet.DataPageVersion(version),
				parquet.PageBufferSize(1500), parquet.MaxRowsPerRowGroup(400)))
			if err != nil {
				t.Fatalf("%s, version %d: %v", codec, version, err)
			}
			for name := range want {
				if !slices.Equal(got[name], want[name]) {
					t.Errorf("%s, version %d: column %s is %.9q", codec, version, name, got[name])
				}
			}
		}
	}
}

func TestHadoopLZ4(t *testing.T) {
	const block = "\x30abc"
	const framed = "\x00\x00\x00\x03\x00\x00\x00\x04" + block
	for src, want := range map[string]string{block: "abc", framed + framed: "abcabc"} {
		dst := make([]byte, len(want))
		if err := fillHadoopLZ4(dst, []byte(src)); err != nil || string(dst) != want {
			t.Errorf("%q: got %q, %v", src, dst, err)
		}
	}
}

func TestRareTypes(t *testing.T) {
	for _, c := range []struct {
		logical
		bytes, want string
	}{
		{logical{types.Float4, appendFloat16}, "\x00\xbe", "-1.5"},
		{logical{types.Float4, appendFloat16}, "\x01\x00", "5.9604645e-08"},
		{logical{types.Float4, appendFloat16}, "\x00\x7c", "Infinity"},
		{logical{types.Interval, appendInterval}, "\x01\x00\x00\x00\x02\x00\x00\x00\x03\x00\x00\x00",
			"1 mon 2 days 00:00:00.003"},
	} {
		out := types.NewVector(c.kind.Type(), 0)
		if err := c.append(out, value{bytes: c.bytes}); err != nil {
			t.Fatal(err)
		}
		if got := string(types.AppendText(nil, testEnv, out, 0)); got != c.want {
			t.Errorf("%q: got %s, want %s", c.bytes, got, c.want)
		}
	}
}

// checkDamaged fails unless reading data takes little memory, and any error is the file's fault.
func checkDamaged(t *testing.T, data []byte, maxBytes uint64) error {
	t.Helper()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := readAll(data)
	runtime.ReadMemStats(&after)
	size := after.TotalAlloc - before.TotalAlloc
	if size > maxBytes || err != nil && sqlerr.From(err).Code == sqlerr.InternalError {
		t.Fatalf("allocated %d bytes, and got %v", size, err)
	}
	return err
}

func TestDamage(t *testing.T) {
	rows, _ := samples(20)
	random := rand.New(rand.NewPCG(5, 6))
	for _, codec := range []compress.Codec{&parquet.Uncompressed, &parquet.Snappy, &parquet.Lz4Raw} {
		good, refused := write(t, rows, parquet.Compression(codec)), 0
		for range 300 {
			data := slices.Clone(good)
			copy(data[random.IntN(len(data)):], []string{"\x00", "\x7f", "\xfe\xff\xff\xff\x07"}[random.IntN(3)])
			if checkDamaged(t, data, 16<<20) != nil {
				refused++
			}
		}
		if refused < 100 {
			t.Errorf("%s: only %d damaged files were refused", codec, refused)
		}
	}
	// a vast list; deep nesting
	for _, footer := range []string{"\x29\xfc\xff\xff\xff\xff\x07", strings.Repeat("\xfc", 1<<20)} {
		data := append(binary.LittleEndian.AppendUint32([]byte(Magic+footer), uint32(len(footer))), Magic...)
		if err := checkDamaged(t, data, 16<<20); !sqlerr.Is(err, sqlerr.BadCopyFileFormat) {
			t.Errorf("footer %.9q: %v", footer, err)
		}
	}
}

func FuzzFile(f *testing.F) {
	rows, _ := samples(3)
	f.Add(write(f, rows))
	f.Add(write(f, rows, parquet.Compression(&parquet.Zstd), parquet.DataPageVersion(1)))
	f.Fuzz(func(t *testing.T, data []byte) { _ = checkDamaged(t, data, 2*maxPageBytes) })
}

// FuzzValues reaches the decoders without a page's checksum in the way.
func FuzzValues(f *testing.F) {
	f.Add([]byte("\x80\x01\x04\x03\x02\x01\x01\x00\x00\x00\x05\x00\x00\x00abcdef"))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, physical := range []physicalType{
			{format.Boolean, 0}, {format.Int32, 4}, {format.ByteArray, 0}, {format.FixedLenByteArray, 3},
		} {
			for encoding := range format.ByteStreamSplit + 1 {
				next, err := physical.newDecoder(encoding, data,
					[]value{physical.fromBytes([]byte("abcd")[:physical.size])})
				for i := 0; err == nil && i < 1000; i++ {
					v, ok := next()
					if !ok {
						break
					}
					if physical.Type == format.FixedLenByteArray && len(v.bytes) != physical.size {
						t.Fatalf("%s gave a value of %d bytes", encoding, len(v.bytes))
					}
				}
			}
		}
	})
}
