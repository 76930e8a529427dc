package ingest

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"fbsql/internal/ast"
	"fbsql/internal/format/records"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func TestCopyFrom(t *testing.T) {
	const one, two, csv, binary = "string", "string, string", "format=csv ", "format=binary"
	const header, row = records.BinaryHeader, "\x00\x02\x00\x00\x00\x01a\xff\xff\xff\xff"
	for _, c := range []struct{ columns, options, input, want string }{
		{two, "", "a\t\\N\n\\\\N\t\n", `a|∅ / \N|`},
		{one, "", `\t\101\x41\xg\q\303\251\8`, "\tAAxgqé8"},
		{two, "", "a\tb\\\nc\nd\te\\", "a|b\nc / d|e"},
		{two, "delimiter=| null=", "a\\|b|\r|\r", "a|b|∅ / ∅|∅"},
		{two, "", "a\tb\\.\nc\td\n", "a|b"},
		{one, "header", "x\r\na\r\n\r\n\\.\r\n\xff", "a / "},
		{"", "", "\n\nx\n", " /  / 22P04 line 3"},
		{one, "encoding=latin1", "\xe9", "é"},
		{"idset, stamped", "", "{3,1}\t{{5,[a]},{6,[b]}}", "{1,3}|{{5,[a]},{6,[b]}}"},
		{one, "", "a\n\\.x\n", "a / 22P04 line 2"},
		{one, "", "a\n\\.", "a / 22P04 line 2"},
		{one, "", "a\r\n\\.\n", "a / 22P04 line 2"},
		{one, "", "a\r\nb\n", "a / 22P04 line 2"},
		{one, "", "a\nb\r\n", "a / 22P04 line 2"},
		{one, "", `\0`, "22021 line 1"},
		{one, "", `\xff`, "22021 line 1"},
		{one, "", "a\n\xe2\x28\xa1\n", "a / 22021 line 2"},
		{one, "encoding=win1252", "\x81", "22P05 line 1"},
		{two, "", "a\tb\tc", "22P04 line 1"},
		{two, "", "a", "22P04 line 1"},
		{"int, int", "", "1\t2\n3\tx\ny\t4", `1|2 / 22P02 line 2, column b: "x"`},

		{two, csv, `,""` + "\n" + ` a"b,""c"d ,"x"y"z"`, `∅| /  ab,"cd |xyz`},
		{one, csv, "a\n\\.x\n\n\"\\.\"\n\\.\n\"b\n", `a / \.x / ∅ / \.`},
		{one, csv, "a\n\\.", `a / \.`},
		{two, csv + `quote=' escape=\ delimiter=;`, `'a\'\\\b` + "\n" + `';"\`, "a'\\\\b\n|\"\\"},
		{two, csv + "force_not_null=(a) force_null=(b)", ",\n\"\",\"\"", "|∅ / |∅"},
		{one, csv + "null=N force_not_null=(a) force_null=(a)", "N\n\"N\"", "N / ∅"},
		{two, csv + "header=match", "a,\"b\"\n1,2", "1|2"},
		{two, csv + "header=off freeze", "a,b", "a|b"},
		{two, csv + "header=match", "a,c\n", "22P04 line 1"},
		{two, csv + "header=match", "a\n", "22P04 line 1"},
		{two, csv + "header=match", "a,\n", "22P04 line 1"},
		{two, csv + "header=match", "", "22P04 line 1"},
		{two, csv, "\"a\nb\",c\n\"x\ny\n", "a\nb|c / 22P04 line 3"},
		{two, csv, "a,b\nx,y\r\n", "a|b / 22P04 line 2"},
		{"int", csv, "\ufeff1", `22P02 line 1, column a: "\ufeff1"`},

		{two, binary, header + row + row + "\xff\xff", "a|∅ / a|∅"},
		{two, binary, header[:18] + "\x02xx" + row, "a|∅"},
		{two, binary, "", "22P04 COPY t"},
		{two, binary, header[:12] + "\x01" + header[13:], "22P04 COPY t"},
		{two, binary, header[:18] + "\x02x", "22P04 COPY t"},
		{two, binary, header + row + "\xff\xffx", "a|∅ / 22P04 line 2"},
		{two, binary, header + row + row[:7], "a|∅ / 22P04 line 2"},
		{one, binary, header + row, "22P04 line 1"},
		{one, binary, header + "\x00\x01\xff\xff\xff\xfe", "22P04 line 1"},
		{one, binary, header + "\x00\x01\x7f\xff\xff\xff", "54000 line 1"},
		{"int, string", binary, header + row, "22P03 line 1, column a"},
	} {
		if got := copyOutcome(t, c.columns, c.options, c.input); got != c.want {
			t.Errorf("COPY (%s) %s from %q:\n got %q\nwant %q", c.columns, c.options, c.input, got, c.want)
		}
	}
}

func TestCopyOptions(t *testing.T) {
	for code, cases := range map[sqlerr.Code][]string{
		"42601": {"format=csv format=csv", "oids", "delimiter", "header=yes", "freeze=2", "format=binary delimiter=,",
			"format=binary null=x"},
		"22023": {"format=xml", "delimiter=\n", "null=\r", "delimiter=a", "format=csv quote=,", "encoding=utf16",
			"format=csv force_null=(*)"},
		"0A000": {
			"format=binary header", "delimiter=ab", "delimiter=", "quote=x", "escape=x", "format=csv quote=xx",
			"format=csv escape=",
			"force_quote=(*)", "force_null=(a)", "force_not_null=(a)", "format=csv null=,", `format=csv null="`,
			"header=match",
			"format=csv force_null=(a)", "format=csv force_not_null=(a)", "from format=csv force_quote=(a)",
		},
		"42P10": {"format=csv force_quote=(z)"},
		"42701": {"from format=csv force_null=(a,a)"},
	} {
		for _, c := range cases {
			options, from := strings.CutPrefix(c, "from ")
			_, err := NewCopy(&ast.Copy{From: from, Options: optionsOf(options)}, fieldsOf("int"))
			if !sqlerr.Is(err, code) {
				t.Errorf("%q: got %v, want %s", c, err, code)
			}
		}
	}
}

func TestCopyFiles(t *testing.T) {
	if _, err := NewCopy(&ast.Copy{File: "out.txt"}, nil); !sqlerr.Is(err, sqlerr.FeatureNotSupported) {
		t.Errorf("COPY TO a file: %v", err)
	}
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "in.txt"), []byte("1\nx\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	c, err := NewCopy(&ast.Copy{Table: ast.Name{Name: "t"}, From: true, File: "in.txt"}, fieldsOf("int"))
	if err != nil {
		t.Fatal(err)
	}
	for importDir, want := range map[string]string{
		dir: `1 / 22P02 COPY t, file "in.txt", line 2, column a: "x"`, "": "42501",
	} {
		var rows table
		got := rows.outcome(c.Read(t.Context(), testEnv, Sources{ImportDir: importDir}, nil, rows.add))
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

type messages []string

func (m *messages) Write(p []byte) (int, error) {
	*m = append(*m, string(p))
	return len(p), nil
}

func writeAll(c *Copy, batch *types.Batch) (messages, error) {
	var out messages
	w := c.NewWriter(testEnv, &out)
	if err := w.Write(batch); err != nil {
		return out, err
	}
	return out, w.Close()
}

func textBatch(values ...string) *types.Batch {
	v := types.NewVector(types.Text.Type(), 0)
	for _, value := range values {
		if value == "∅" {
			v.AppendNull()
		} else {
			v.AppendString(value)
		}
	}
	return &types.Batch{Len: v.Len, Columns: []*types.Vector{v}}
}

func TestCopyTo(t *testing.T) {
	for _, c := range []struct {
		options      string
		values, want []string
	}{
		{"header", []string{"∅", "", "\\.\t\n\b"}, []string{"a\n", "\\N\n", "\n", `\\.\t\n\b` + "\n"}},
		{"delimiter=| null=x", []string{"a|b", "∅", "x"}, []string{"a\\|b\n", "x\n", "\\170\n"}},
		{"format=csv", []string{"∅", "", `a"b`, `\.`, " a "}, []string{
			"\n", "\"\"\n", "\"a\"\"b\"\n", "\"\\.\"\n", " a \n",
		}},
		{`format=csv header force_quote=(*) escape=\`, []string{"∅", `\"`}, []string{"a\n", "\n", `"\\\""` + "\n"}},
		{"format=csv header", nil, []string{"a\n"}},
		{"encoding=latin1", []string{"é"}, []string{"\xe9\n"}},
		{"format=binary", nil, []string{records.BinaryHeader + "\xff\xff"}},
		{"format=binary", []string{"a", "∅"}, []string{
			records.BinaryHeader + "\x00\x01\x00\x00\x00\x01a", "\x00\x01\xff\xff\xff\xff", "\xff\xff",
		}},
	} {
		got, err := writeAll(newTestCopy(t, false, "string", c.options), textBatch(c.values...))
		if err != nil || !slices.Equal(got, c.want) {
			t.Errorf("%s: got %q, %v; want %q", c.options, got, err, c.want)
		}
	}
	_, err := writeAll(newTestCopy(t, false, "string", "encoding=latin1"), textBatch("€"))
	if !sqlerr.Is(err, "22P05") {
		t.Errorf("a character that LATIN1 lacks: %v", err)
	}
}

const roundTripColumns = "string, int, stringset, stamped, bytea, string"

func randomBatch(random *rand.Rand) *types.Batch {
	pieces := []string{"a", "é", ",", ";", "|", "\t", "\n", "\r", `"`, "'", `\`, `\.`, `\N`, "NULL", " ", "{", "]"}
	text := func() (s string) {
		for range random.IntN(4) {
			s += pieces[random.IntN(len(pieces))]
		}
		return s
	}
	batch := &types.Batch{Len: random.IntN(30)}
	for _, field := range fieldsOf(roundTripColumns) {
		v := types.NewVector(field.Type, 0)
		for range batch.Len {
			switch {
			case random.IntN(6) == 0:
				v.AppendNull()
			case field.Type.IsInteger():
				v.AppendInt(int64(random.Uint64()))
			case field.Type.IsList():
				start := v.Elem.Len
				for i := range random.IntN(4) {
					v.Elem.AppendString(strconv.Itoa(i) + text())
					v.Stamps = append(v.Stamps, random.Int64N(3))
				}
				row := v.Grow(1)
				v.Spans[row] = types.Span{Start: int32(start), End: int32(v.Elem.Len)}
			default:
				v.AppendString(text())
			}
		}
		batch.Columns = append(batch.Columns, v)
	}
	return batch
}

func TestCopyRoundTrip(t *testing.T) {
	for _, options := range []string{
		"", "delimiter=| null=NULL header", "encoding=win1252", "format=binary",
		"format=csv", `format=csv quote=' escape=\ delimiter=; null=NULL header`,
		"format=csv escape=, encoding=gb18030",
	} {
		for seed := range uint64(20) {
			batch := randomBatch(rand.New(rand.NewPCG(seed, 0)))
			written, err := writeAll(newTestCopy(t, false, roundTripColumns, options), batch)
			if err != nil {
				t.Fatal(err)
			}
			var want table
			_ = want.add(&Chunk{Batch: *batch})
			if got := copyOutcome(t, roundTripColumns, options, strings.Join(written, "")); got != want.outcome(nil) {
				t.Fatalf("%q, seed %d:\n got %q\nwant %q", options, seed, got, want.outcome(nil))
			}
		}
	}
}

// FuzzCopy checks that no input is our bug, and that none depends on where it is split.
func FuzzCopy(f *testing.F) {
	f.Add("a\\\\\t\\\n\\101\r\n\\.\r\n")
	f.Add("\"a\"\"\n\",'\\''\n\\.\n")
	f.Add("\x00\x02\x00\x00\x00\x01a\xff\xff\xff\xff\xff\xff")
	f.Fuzz(func(t *testing.T, input string) {
		for options, prefix := range map[string]string{
			"": "", "format=csv": "", `format=csv quote=' escape=\ header`: "", "format=binary": records.BinaryHeader,
		} {
			got := copyOutcome(t, "string, string", options, prefix+input)
			if strings.Contains(got, "XX000 line") && !strings.Contains(input, "XX000") {
				t.Errorf("%s from %q: %s", options, input, got)
			}
		}
	})
}
