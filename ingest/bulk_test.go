package ingest

import (
	"bytes"
	"compress/gzip"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding/unicode"

	"fbsql/internal/ast"
	"fbsql/internal/format/records"
	"fbsql/internal/sqlerr"
)

type bulkCase struct{ mapping, options, input, want string }

func runBulkCases(t *testing.T, format string, cases []bulkCase) {
	for _, c := range cases {
		if got := bulkOutcome(t, c.mapping, "format="+format+" "+c.options, c.input); got != c.want {
			t.Errorf("MAP (%s) %s from %.200q:\n got %s\nwant %s", c.mapping, c.options, c.input, got, c.want)
		}
	}
}

func TestBulkCSV(t *testing.T) {
	const pair = "0 int, 1 string"
	runBulkCases(t, "csv", []bulkCase{
		{pair, "", "", ""},
		{pair, "", "1, Tides \n2,\"Salt,\"\"Iron\"\"\"", `1|Tides  / 2|Salt,"Iron"`},
		{pair, "", "1,a\r\n\r\n2,b\r3,c\n \n", "1|a / 2|b / 3|c"},
		{pair, "", "1,5\" disk\n2, \"a\r\nb\" \n3,\"\"", "1|5\" disk / 2|a\r\nb  / 3|"},
		{pair, "header_row", "\n\n\"i\nd\",name\n1,a\n", "1|a"},
		{"2 int, 0 string, 2 string", "", "o'er,unused,1,more", "1|o'er|1"},
		{pair, "rowslimit=2", "1,a\n2,b\nbad,\"c", "1|a / 2|b"},
		{pair, "rowslimit=0 batchsize=1 concurrency=1", "1,a\n2,b", "1|a / 2|b"},
		{"0 string, 1 int, 2 idset", "", ",,\nNULL,\"\",3;1;3", "|∅|∅ / NULL|∅|{1,3}"},
		{"0 string, 1 int, 2 stringset, 2 vector", "csv_empty_string_as_null csv_null_as_null null_as_empty_set",
			",NULL,\n\"NULL\",1,NULL", "∅|∅|{}|∅ / NULL|1|{}|∅"},
		{"0 stringset, 1 vector, 2 idset", "", "war;art;{x},2;0.5;2,\"{4,3}\"", `{art,war,"{x}"}|{2,0.5,2}|{3,4}`},
		{"0 stamped", "", "a;b\n\"{5,[c]}\"", "{1700000000,[a,b]} / {5,[c]}"},
		{"0 bool, 1 decimal", "", "T,1.005\nfalse,-3\n1,", "t|1.01 / f|-3.00 / t|∅"},
		{"0 timestamp", "", "1685620801\n-100000000\n2015-11-20T19:35\n2024-05-06T07:08:09.5+02:00",
			"2023-06-01 12:00:01+00 / 1966-10-31 14:13:20+00 / 2015-11-20 19:35:00+00 / 2024-05-06 05:08:09.5+00"},

		{pair, "", "1,\"a\nb\"\n\nmany,c\n2,d", "1|a\nb / 22P02 line 4, column a: \"many\""},
		{"0 int, 2 int", "", "43,5", "22P04 line 1, column b"},
		{pair, "", "1,a\n2,\"b\n3,c\n", "1|a / 22P04 line 2"},
		{pair, "", "1,\"a\"b", "22P04 line 1"},
		{"0 idset", "", "1;;2", `22P02 line 1, column a: "1;;2"`},
		{"0 timestamp", "", "soon", `22007 line 1, column a: "soon"`},
		{"0 timestamp", "", "99999999999999999", `22008 line 1, column a: "99999999999999999"`},
		{"0 int", "", strings.Repeat("é", 999), `22P02 line 1, column a: "` + strings.Repeat("é", 50) + `..."`},
	})
}

func TestBulkNDJSON(t *testing.T) {
	runBulkCases(t, "ndjson", []bulkCase{
		{"$.key string, by.name string, $.flags[0] bool, tags stringset, $.likes[*].user idset", "",
			`{"key":"a","by":{"name":"kit"},"flags":[true],"tags":["z","m"],"likes":[{"user":6},{},{"user":"2"}]}` +
				"\r\n \r\n" +
				`{"key":7.50,"by":{"name":null},"flags":[-1],"tags":"solo","likes":[]}`,
			"a|kit|t|{m,z}|{2,6} / 7.50|∅|f|{solo}|{}"},
		{`$["a b"] string, $["a b"] string, $ json`, "",
			`{"a\u0020b":"\ud83d\ude00\n"}` + "\r" + `{"a b":1,"a b":"\""}`,
			"😀\n|😀\n|" + `{"a\u0020b":"\ud83d\ude00\n"} / "|"|{"a b":1,"a b":"\""}`},
		{"[0] int, [1] int, [2] int, [3] decimal, [4] decimal", "", `[9007199254740993,3.0,1e3,"1.5",2e-1]`,
			"9007199254740993|3|1000|1.50|0.20"},
		{"[*][*] vector, [0] vector", "", `[[2,0.5],[],[1]]`, "{2,0.5,1}|{2,0.5}"},
		{"t timestamp", "", `{"t":60}` + "\n" + `{"t":"2024-05-06"}`,
			"1970-01-01 00:01:00+00 / 2024-05-06 00:00:00+00"},
		{"a int, b idset, c[*] idset", "allow_missing_values", `{}`, "∅|∅|∅"},
		{"a idset, b idset", "allow_missing_values null_as_empty_set", `{"a":null}`, "{}|{}"},

		{"a int", "", "{\"a\":1}\n\n{\"b\":1}", "1 / 22P04 line 3, column a"},
		{"a int", "", `{"a":1,"b":[1,]}`, "22P04 line 1"},
		{"a int", "", `{"a":1} {"a":2}`, "22P04 line 1"},
		{"a int", "", strings.Repeat("[", 20000), "54000 line 1"},
		{"a int", "", `{"a":1.5}`, `22P02 line 1, column a: "1.5"`},
		{"a int2", "", `{"a":70000}`, `22003 line 1, column a: "70000"`},
		{"a int", "", `{"a":[1]}`, `22P02 line 1, column a: "[1]"`},
		{"a[*] int", "", `{"a":[1]}`, `22P02 line 1, column a`},
		{"a string", "", `{"a":true}`, `22P02 line 1, column a: "true"`},
		{"a timestamp", "", `{"a":1.5}`, `22007 line 1, column a: "1.5"`},
		{"a idset", "", `{"a":[1,null]}`, "22004 line 1, column a"},
		{"a stamped", "", `{"a":[null]}`, "22004 line 1, column a"},
		{"a string", "", `{"a":"\ud83d"}`, `22P02 line 1, column a: "\"\\ud83d\""`},
	})
}

func gzipped(text string) string {
	var buf bytes.Buffer
	w, _ := gzip.NewWriterLevel(&buf, gzip.BestSpeed)
	_, _ = w.Write([]byte(text))
	w.Close()
	return buf.String()
}

func zstded(text string) string {
	w, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithEncoderLevel(zstd.SpeedFastest))
	return string(w.EncodeAll([]byte(text), nil))
}

func TestBulkEncodings(t *testing.T) {
	const pair, text, want = "0 int, 1 string", "1,plain\r\n2,café €\r\n", "1|plain / 2|café €"
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		encoded, _ := unicode.UTF16(order, mark).NewEncoder().String(text)
		return encoded
	}
	runBulkCases(t, "csv", []bulkCase{
		{pair, "", "\ufeff" + text, want},
		{pair, "", utf16(unicode.LittleEndian, unicode.UseBOM), want},
		{pair, "", utf16(unicode.BigEndian, unicode.UseBOM), want},
		{pair, "", utf16(unicode.LittleEndian, unicode.IgnoreBOM), want},
		{pair, "encoding=utf-16", utf16(unicode.BigEndian, unicode.IgnoreBOM), want},
		{pair, "", "1,plain\n2,caf\xe9 \x80", want},
		{pair, "", gzipped(text[:5]) + gzipped(text[5:]), want},
		{pair, "", zstded(utf16(unicode.LittleEndian, unicode.UseBOM)), want},
		{pair, "encoding=Windows-1252", "1,\xc3\xa9\xe9", "1|Ã©é"},
		{pair, "encoding=win1251", "1,\xcf\xf0\xe8\xe2\xe5\xf2", "1|Привет"},
		{pair, "encoding=sjis", "1,\x95\x5c", "1|表"},

		{pair, "", "1,é\n2,\"a\n\xe9\"\n", "1|é / 22021 line 3"},
		{pair, "", "1,\xe9\n2,é\n", "1|é / 22021 line 2"},
		{pair, "", "1,a\n2,\xcf\xf0\xe8\xe2\xe5\xf2", "1|a / 22021 line 2"},
		{pair, "", "1,\x81", "22P05 line 1"},
		{pair, "", "1,a\n2,\x00", "1|a / 22021 line 2"},
		{pair, "", "\xff\xfe1\x00,\x00\x00\xd8a\x00", "22021 line 1"},
		{pair, "encoding=utf8", "1,\xe9", "22021 line 1"},
		{pair, "encoding=latin1", "\ufeff1,a", "22021 client data"},
		{pair, "", gzipped(text)[:20], "22P04 client data"},
		{pair, "", zstded(text)[:20], "22P04 client data"},
	})
}

func TestBulkOptions(t *testing.T) {
	for _, c := range []struct {
		mapping, options string
		want             sqlerr.Code
	}{
		{"0 int", "input=inline", "42601"},
		{"0 int", "format=csv", "42601"},
		{"0 int", "format input=file", "42601"},
		{"0 int", "format=csv format=csv input=file", "42601"},
		{"0 int", "format=csv input=file colour=red", "42601"},
		{"0 int", "format=csv input=file header_row=1", "42601"},
		{"0 int", "format=xml input=file", "22023"},
		{"0 int", "format=Orc input=file", "0A000"},
		{"0 int", "format=csv input=pigeon", "22023"},
		{"0 int", "format=csv input=file batchsize=0", "22023"},
		{"0 int", "format=csv input=file concurrency=0", "22023"},
		{"0 int", "format=csv input=file rowslimit=-1", "22023"},
		{"0 int", "format=csv input=file encoding=klingon", "22023"},
		{"0 int", "format=csv input=inline encoding=latin1", "22023"},
		{"a int", "format=parquet input=stream", "22023"},
		{"a int", "format=csv input=file", "22023"},
		{"-1 int", "format=csv input=file", "22023"},
		{"0 int", "format=ndjson input=file", "22023"},
		{"$..a int", "format=ndjson input=file", "22023"},
	} {
		_, err := NewBulk(&ast.BulkInsert{From: "x", Options: optionsOf(c.options)}, fieldsOf(c.mapping))
		if !sqlerr.Is(err, c.want) {
			t.Errorf("MAP (%s) %s: got %v, want %s", c.mapping, c.options, err, c.want)
		}
	}
}

func TestBulkInputs(t *testing.T) {
	const data = "x\n\ny\n"
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = w.Write([]byte(gzipped(data)))
	}))
	defer server.Close()
	sources := Sources{ImportDir: t.TempDir(), Hosts: []string{server.Listener.Addr().String()}}
	if err := os.WriteFile(filepath.Join(sources.ImportDir, "a.csv"), []byte(data), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		input, from, origin string
		client, server      bool
	}{
		{"inline", data, "inline data", false, false},
		{"Stream", data, "inline data", false, false},
		{"stream", "*", "client data", true, false},
		{"file", "a.csv", `file "a.csv"`, false, true},
		{"url", server.URL + "/a.gz?token=secret", `URL "` + server.URL + `/a.gz"`, false, true},
	} {
		b := newTestBulk(t, c.from, "0 string", "format=csv input="+c.input)
		if b.FromClient() != c.client || b.ReadsServer() != c.server {
			t.Errorf("%s: FromClient is %t and ReadsServer %t", c.origin, b.FromClient(), b.ReadsServer())
		}
		var got table
		err := b.Read(t.Context(), testEnv, sources, strings.NewReader(data), got.add)
		places := []string{c.origin + ", line 1", c.origin + ", line 3"}
		if got.outcome(err) != "x / y" || !slices.Equal(got.places, places) {
			t.Errorf("%s: got %s at %q", c.origin, got.outcome(err), got.places)
		}
		err = b.Read(t.Context(), testEnv, Sources{}, nil, discard)
		if c.server && !sqlerr.Is(err, sqlerr.InsufficientPrivilege) {
			t.Errorf("%s with no sources allowed: %v", c.origin, err)
		}
	}
}

// FuzzBulk checks that no input is our bug, and that none depends on where it is split.
func FuzzBulk(f *testing.F) {
	f.Add("1,\"a\"\"\r\n\" ,x;y\r\r\n2, b\"c,\xe9")
	f.Add(`{"a":"\u00e9","b":[{"c":1.0},{"c":"2"}]}` + "\n[]")
	f.Fuzz(func(t *testing.T, input string) {
		csv := bulkOutcome(t, "0 string, 1 stringset", "format=csv header_row", input)
		json := bulkOutcome(t, "a string, b[*].c idset", "format=ndjson allow_missing_values", input)
		if strings.Contains(csv+json, "XX000 line") && !strings.Contains(input, "XX000") {
			t.Errorf("%q: %s; %s", input, csv, json)
		}
	})
}

func TestLimitsOfRecords(t *testing.T) {
	list := func(separator string) string { return strings.Repeat("1"+separator, records.MaxMembers) + "1" }
	for _, c := range []bulkCase{
		{"0 idset", "csv", list(";"), "more members"},
		{"0 idset", "csv", `"{` + list(",") + `}"`, "more members"},
		{"$ idset", "ndjson", "[" + list(",") + "]", "more members"},
		{"0 int", "csv", "1" + strings.Repeat("\n", 11_000_000), "give no row"},
	} {
		bulk := newTestBulk(t, "*", c.mapping, "input=stream format="+c.options)
		err := bulk.Read(t.Context(), testEnv, Sources{}, strings.NewReader(c.input), discard)
		if !sqlerr.Is(err, sqlerr.ProgramLimitExceeded) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("MAP (%s) from %.20q: got %v", c.mapping, c.input, err)
		}
	}
	literal := strings.NewReader("{" + list(",") + "}")
	err := newTestCopy(t, true, "a idset", "").Read(t.Context(), testEnv, Sources{}, literal, discard)
	if !sqlerr.Is(err, sqlerr.ProgramLimitExceeded) {
		t.Errorf("COPY: got %v", err)
	}
	deep := strings.Repeat("[", 1500) + strings.Repeat("]", 1500)
	runBulkCases(t, "ndjson", []bulkCase{{"$ json", "", deep, deep}})
}

func BenchmarkBulkNDJSON(b *testing.B) {
	const line = `{"id":123456,"country":"Germany","age":31,"spend":123.45,` +
		`"signup":"2024-05-06 07:08:09","active":true,` +
		`"interests":["jazz","folk","cooking","travel","chess"],"segments":[12,345,678,901,1234,77,8]}` + "\n"
	input := strings.Repeat(line, 100_000)
	bulk := newTestBulk(b, "*", "id int, country string, age int, spend decimal, signup timestamp, active bool, "+
		"interests stringset, segments idset", "input=stream format=ndjson")
	b.SetBytes(int64(len(input)))
	for b.Loop() {
		if err := bulk.Read(b.Context(), testEnv, Sources{}, strings.NewReader(input), discard); err != nil {
			b.Fatal(err)
		}
	}
}
