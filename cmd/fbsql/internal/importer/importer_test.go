package importer

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"fbsql/catalog"
	"fbsql/cmd/fbsql/internal/tabular"
	"fbsql/internal/feed"
	"fbsql/internal/sqlerr"
)

// A transcript is a Sink that keeps the definition and the data that were committed.
type transcript struct{ pending, committed string }

func (s *transcript) Exec(statement string) error {
	switch statement {
	case "BEGIN", "ROLLBACK":
		s.pending = ""
	case "COMMIT":
		s.committed = s.pending
	default:
		s.pending += strings.Join(strings.Fields(strings.TrimPrefix(statement, "CREATE TABLE t")), " ") + "\n"
	}
	return nil
}

func (s *transcript) CopyFrom(_ string, data io.Reader) error {
	text, err := io.ReadAll(data)
	s.pending += strings.ReplaceAll(string(text), "\t", "|")
	return err
}

// load imports a text into a table of these columns, or into a new one.
func load(t *testing.T, columns, text string, o Options) (string, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "in")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	var table *catalog.Relation
	if columns != "" {
		var err error
		if table, err = feed.ParseTable("CREATE TABLE t (" + columns + ")"); err != nil {
			t.Fatal(err)
		}
	}
	var sink transcript
	o.Table, o.Files, o.Out = "t", []string{path}, io.Discard
	if o.Log == nil {
		o.Log = io.Discard
	}
	o.Now = time.Unix(77, 0)
	err := Run(t.Context(), &sink, table, o)
	return sink.committed, err
}

func TestReadings(t *testing.T) {
	for _, c := range []struct {
		name, columns, file, want string
		options                   Options
	}{
		{name: "headings", columns: "_id id, unit_price int", file: " Unit Price ($) , ID \n5,1\n", want: "5|1\n"},
		{name: "title", columns: "_id id, n int", file: "Report, 2024\n\nid,n\n1,2\n,\n\n3,4\n", want: "1|2\n3|4\n"},
		{name: "joined files", columns: "_id id, n int", file: "id,n\n1,2\n\ufeffid,n\n3,4\n", want: "1|2\n3|4\n"},
		{name: "first column is the key", columns: "_id string, fruit stringset", file: "person|fruit\nann|fig\n",
			want: "{fig}|ann\n"},
		{name: "decimal commas", columns: "a int, n decimal(2)", file: "a;n\n1;1.234\n2;2,5\n",
			want: "1|1234\n2|2.5\n"},
		{name: "numbers", columns: "n decimal(2), i int", file: "n\ti\n$1,234.50\t1,000\n(7)\t3.0\nN/A\t1e3\n",
			want: "1234.50|1000\n-7|3\n\\N|1000\n"},
		{name: "day first", columns: "d date", file: "d\n01/02/2024\n13/02/2024\n", want: "2024-02-01\n2024-02-13\n"},
		{name: "month first", columns: "d date", file: "d\n01/02/2024\n2/13/24\n", want: "2024-01-02\n2024-02-13\n"},
		{name: "order from another column", columns: "d date, e date", file: "d,e\n01/02/2024,1/31/2024\n",
			want: "2024-01-02|2024-01-31\n"},
		{name: "dates", columns: "d timestamp", file: "d\n01.02.2024\n3rd Feb 2024 4:05 PM\n1700000000\n20240131\n",
			want: "2024-02-01\n2024-02-03 4:05 PM\n2023-11-14T22:13:20Z\n2024-01-31\n"},
		{name: "excel", columns: "d timestamp", file: "d\n45356.6041666667\n", want: "2024-03-05 14:30:00\n",
			options: Options{DateNumbers: ExcelDays}},
		{name: "milliseconds", columns: "d timestamp", file: "d\n1700000000123\n", want: "2023-11-14T22:13:20.123Z\n",
			options: Options{DateNumbers: Milliseconds}},
		{name: "sets", columns: "a int, s stringset",
			file: "a\ts\n1\ta; b c\n2\t{a,b}\n3\t[\"a\",\"b\"]\n4\t['a', 'b']\n5\t\n",
			want: "1|{a,\"b c\"}\n2|{a,b}\n3|{a,b}\n4|{a,b}\n5|\\N\n"},
		{name: "stamps", columns: "a int, s stringsetq", file: "a\ts\n1\tx;y\n2\t{x}\n3\t{}\n4\t{5,[x]}\n",
			want: "1|{77,[x,y]}\n2|{77,[x]}\n3|{}\n4|{5,[x]}\n"},
		{name: "text stays", columns: "a int, s string", file: "a,s\n1,NULL\n2,\"\"\n3,\" a\\\"\n",
			want: "1|NULL\n2|\n3| a\\\\\n"},
		{name: "late JSON key", columns: "a int, b_c int",
			file: strings.Repeat("{\"a\":1}"+strings.Repeat(" ", 1<<16)+"\n", 99) + `{"b":{"c":2}}`,
			want: strings.Repeat("1|\\N\n", 99) + "\\N|2\n"},
		{name: "totals", columns: "a string, n int", file: "a,n\nx,1\nTotal,1\n", want: "x|1\n",
			options: Options{Totals: SkipTotals}},
		{name: "skip", columns: "_id id, n int max 9", file: "id,n\n1,10\n,2\n3\n4,x\n5,5\n", want: "5|5\n",
			options: Options{SkipBad: true}},
		{name: "year first", columns: "d date", file: "d\n24-01-31\n99-02-15\n", want: "2024-01-31\n1999-02-15\n",
			options: Options{DateOrder: YearFirst}},
		{name: "first year", columns: "d date", file: "d\n15/03/55\n1 Feb 29\n", want: "1955-03-15\n2029-02-01\n",
			options: Options{FirstYear: 1930}},
		{name: "digits", columns: "d timestamp", file: "d\n2024013110\n", want: "2024-01-31 10:00:00\n",
			options: Options{DateNumbers: Digits}},
		{name: "digits, day first", columns: "d date", file: "d\n31012024\n010224\n", want: "2024-01-31\n2024-02-01\n",
			options: Options{DateNumbers: Digits, DateOrder: DayFirst}},
		{name: "seconds like digits", columns: "d timestamp", file: "d\n2024013110\n1700000000\n20240131103000\n",
			want: "2034-02-20T01:51:50Z\n2023-11-14T22:13:20Z\n2024-01-31 10:30:00\n"},
		{name: "zones", columns: "d timestamp", options: Options{Zones: map[string]string{"IST": "+05:30"}},
			file: "d\n2024-01-01 10:00 UTC+02:00\nMon Jan 15 2024 10:00:00 GMT+0100 (CET)\n" +
				"2024-01-01 10:00 IST\n2024-01-01 10:00 Etc/GMT+2\n",
			want: "2024-01-01 10:00 +02:00\n2024-01-15 10:00:00 +0100\n" +
				"2024-01-01 10:00 +05:30\n2024-01-01 10:00 Etc/GMT+2\n"},
		{name: "padded integers", columns: "n int", file: "n\n1.000\n1234.000\n", want: "1\n1234\n"},
		{name: "null members", columns: "a int, s stringset", file: "a\ts\n1\t{x,NULL}\n", want: "1|{x}\n"},
		{name: "wrapped rows", columns: "_id id", file: `{"a":{"b":[{"id":1},{"id":2}]},"next":null}`, want: "1\n2\n",
			options: Options{Layout: tabular.Options{Rows: "a.b"}}},

		{name: "lists that are no sets",
			file: `{"id":1,"a":[3,1,3],"b":[1,null],"i":[{"q":2},{"q":2}]}` + "\n" + `{"id":2,"i":[]}`,
			want: "( _id id, a int8[], b int8[], i_q int8[] );\n1|{3,1,3}|{1,NULL}|{2,2}\n2|\\N|\\N|{}\n"},
		{name: "stamps in JSON", file: `{"s":"{5,[\"]\"]}"}` + "\n" + `{"s":"{}"}`,
			want: "( s stringsetq timequantum 'YMD' );\n{5,[\"]\"]}\n{}\n"},
		{name: "codes like dates", file: "id,c\n1,40-11-22\n2,77-01-02\n",
			want: "( _id id, c string );\n1|40-11-22\n2|77-01-02\n"},
		{name: "not quantities", file: "price,version,zip\n$5,1.10,=\"00501\"\n€5,1.1,=\"10001\"\n",
			want: "( price string, version string, zip string );\n$5|1.10|00501\n€5|1.1|10001\n"},
		{name: "infer", file: "Id,Zip,N,P,Sex,Ok,At\n1.0,00501,1e3,1.5,F,y,2024-01-02 03:04\n2.0,10001,-,1.25,F,n,\n",
			want: "( _id id, zip string, n int, p decimal(2), sex string, ok bool, at timestamp );\n" +
				"1|00501|1000|1.5|F|y|2024-01-02 03:04\n2|10001|\\N|1.25|F|n|\\N\n"},
		{name: "infer sets", file: "n\ttags\tname\tids\n1\ta,b\tLee, Ann\t1,2,3\n2\tc\tRoy, Bob\t4\n",
			want: "( n int, tags stringset, name string, ids idset );\n1|{a,b}|Lee, Ann|{1,2,3}\n2|{c}|Roy, Bob|{4}\n"},
		{name: "infer JSON", file: `[{"id":"a","n":"7","o":null,"v":[0.5]},{"id":"b","o":{"p":[{"q":1},{"q":2}]}}]`,
			want: "( _id string, n string, v float8[], o_p_q idset );\na|7|{0.5}|\\N\nb|\\N|\\N|{1,2}\n"},
		{name: "gather", file: "person,fruit\nann,\"fig, dried\"\nann,pear\n",
			want: "( _id string, fruit stringset );\nann|{\"fig, dried\"}\nann|{pear}\n"},
		{name: "gather what differs", file: "id,name,item_id\n1,ann,5\n1,ann,6\n",
			want: "( _id id, name string, item_id idset );\n1|ann|{5}\n1|ann|{6}\n"},
		{name: "given types", file: "id,tags,n\n1,a,2\n",
			options: Options{Types: map[string]string{"id": "string", "tags": "STRINGSET", "n": "int max 9"}},
			want:    "( _id string, tags STRINGSET, n int max 9 );\n1|{a}|2\n"},
		{name: "nanoseconds", file: "at\n2024-01-02 03:04:05.123456789\n",
			want: "( at timestamp timeunit 'ns' );\n2024-01-02 03:04:05.123456789\n"},
		{name: "amounts are not gathered", file: "city,amount\nx,5\nx,5\n",
			want: "( city string, amount int );\nx|5\nx|5\n"},
		{name: "pairs", file: "3,7,2015-11-20T19:35\n4,7\n", options: Options{Pairs: "star"},
			want: "( _id id, star idsetq timequantum 'YMD' );\n7|{2015-11-20T19:35,[3]}\n7|{77,[4]}\n"},
		{name: "pairs add a column", columns: "_id id", file: "go,7\n", options: Options{Pairs: "lang"},
			want: "ALTER TABLE t ADD COLUMN lang stringset;\n7|{go}\n"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got, err := load(t, c.columns, c.file, c.options); got != c.want || err != nil {
				t.Errorf("got error %v and\n%s\nwant\n%s", err, got, c.want)
			}
		})
	}
}

func TestAmbiguitiesNameTheirFlag(t *testing.T) {
	for _, c := range []struct{ columns, file, place, flag string }{
		{"d date", "d\n2024-01-01\n01/02/2024\n", "line 3: column d", "--date-order"},
		{"", "d\n13/02/2024\n02/13/2024\n", "line 3: column d", "--date-order"},
		{"d timestamp", "d\n45322\n", `line 2: column d, value "45322"`, "--date-numbers"},
		{"a int, n decimal(3)", "a;n\n1;1.234\n", "line 2: column n", "--decimal-mark"},
		{"", "a,n\n1,\"1,234\"\n", "line 2: column n", "--decimal-mark"},
		{"a int, s stringset", "a\ts\n1\tx,y;z\n", "line 2: column s", "--set-separator"},
		{"_id id, s stringset", "id\ts\n1\tx, y\n1\tz\n", "line 2: column s", "--set-separator"},
		{"", "a,b;c\nx,y;z\n", "separate", "--delimiter"},
		{"", "1,2\n3,4\n", "line 1", "--columns"},
		{"", "a,b\nkg,m\n1,2\n3,4\n", "line 2", "--data-line 3"},
		{"", "a,n\nx,1\nTotal,1\n", "line 3", "--totals"},
		{"", "id,n\n1,5\n1,6\n", "column n", "--no-key"},
		{"", "a,b\n1,\xba\xa8\xb8\xc1\n", "line 2", "--encoding"},
		{"_id id, n int", "id,n,more\n1,2,3\n", `"more"`, "--ignore"},
		{"", `{"data":[{"id":1},{"id":2}],"next":null}`, `"data"`, "--rows data"},
		{"_id id", `{"data":[{"id":1},{"id":2}]}`, `"data.id"`, "--rows data"},
		{"", "d\n2024-07-01 10:00:00 IST\n", "line 2", "--zone"},
		{"", "Kunde;Betrag\nA;1,50\nSumme:;1,50\n", "line 3", "--totals"},
		{"", "d\n24-01-31\n24-02-15\n", "line 2", "--date-order ymd"},
		{"d date", "d\n2024013110\n", "line 2", "digits"},
		{"n int", "n\n1.000\n500\n", "line 2", "--decimal-mark"},
		{"", "person,fruit\nann,apple\nann,fig\nbob,\"kiwi,gold\"\n", "line 4", "--set-separator"},
		{"_id id, n int", "n,who\n1,2\n", "_id", "--key"},
	} {
		got, err := load(t, c.columns, c.file, Options{})
		var ambiguity *sqlerr.Error
		if !errors.As(err, &ambiguity) || got != "" || !strings.Contains(err.Error(), c.place) ||
			!strings.Contains(ambiguity.Hint, c.flag) {
			t.Errorf("%q loaded %q with error %v; want a mention of %s and %s", c.file, got, err, c.place, c.flag)
		}
	}
}

func TestChoicesAreNoted(t *testing.T) {
	for _, c := range []struct{ columns, file, note string }{
		{"", "id,name\n1,\"Smith,John\"\n2,Cher\n", "--type name=string"},
		{"", `{"id":1,"c":[[1,2],[3,4]]}`, "--type c=json"},
		{"", `{"id":1,"c":["a","a"]}`, "drops the repeats"},
		{"", "ann,london\nbob,paris\n", "--columns"},
		{"", "id,d\n1,15/03/55\n", "--first-year"},
		{"d date", "d\n24/01/31\n", "--date-order ymd"},
		{"d timestamp", "d\n2024-01-01 10:00 CST\n", "--zone CST="},
		{"n int", "n\n$5\n€5\n", "several currencies"},
		{"", "id,v\n1,1.10\n2,1.1\n", "--type v=string"},
		{"", "id,n\n1,1.000\n2,500\n", "--decimal-mark comma"},
		{"a int, s stringset", "a,s\n1,\"Washington, DC\"\n", "--set-separator none"},
		{"", "id,ids\n1,\"101,102\"\n2,\"103,104,105\"\n", "--type ids=idset"},
		{"", "id,c\n1,1E5\n", "--type c=string"},
		{"", "id,c\n1,555 123 456\n", "--type c=string"},
		{"", "id,name,n,d\n1,ann,1.25,2024-01-01 10:00 UTC\n2,bob,2.50,\n", ""},
	} {
		var log strings.Builder
		_, err := load(t, c.columns, c.file, Options{Log: &log})
		if err != nil || !strings.Contains(log.String(), c.note) || c.note == "" && log.Len() > 0 {
			t.Errorf("%q gave error %v and notes %q; want %q", c.file, err, log.String(), c.note)
		}
	}
}

func TestPairsRefuseAHeader(t *testing.T) {
	for _, file := range []string{"user,repo\n1,2\n", "fruit,person\nfig,ann\n"} {
		_, err := load(t, "", file, Options{Pairs: "fruit"})
		if err == nil || !strings.Contains(err.Error(), "looks like a heading") {
			t.Errorf("%q: %v", file, err)
		}
	}
}

func TestBadRows(t *testing.T) {
	const columns, file = "a int, n decimal(2)", "a;n\n1;2,5\nold;1.234\n3\n"
	if _, err := load(t, columns, file, Options{}); err == nil || !strings.Contains(err.Error(), "line 3") {
		t.Errorf("the first bad row is on line 3, but got %v", err)
	}
	var log strings.Builder
	_, err := load(t, columns, file, Options{SkipBad: true, Rejects: filepath.Join(t.TempDir(), "bad"), Log: &log})
	if err != nil || !strings.Contains(log.String(), "with --decimal-mark comma") {
		t.Errorf("got error %v and notes %q", err, log.String())
	}
}

func TestProgress(t *testing.T) {
	var out strings.Builder
	var now time.Time
	p := newProgress(&out, true)
	p.now = func() time.Time { return now }
	p.start("loading a.csv")
	p.show(1, 1, 100)
	now = now.Add(2 * time.Second)
	p.show(5000, 25, 100)
	p.clear()
	want := fmt.Sprint(eraseLine, "loading a.csv: 25%, 5000 rows, 2500 rows/s, 6s left", eraseLine)
	if out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}

// FuzzImport checks that inference and conversion never break, and that a load sends whole rows.
func FuzzImport(f *testing.F) {
	for _, seed := range []string{
		"id,a,b\n1,\"1,5\",31/01/2024 10:00\n1,(2),1 Feb 24\n", "p;f\nx;a|b\nx;{c}\n",
		"a\tb\n['x']\t{1700000000,[a]}\n1e400\t$-1'000\n",
		`{"id":1,"a":{"b":[1.5,null]},"c":"2024-01-01"}`, "3,7,2015-11-20T19:35\n",
	} {
		f.Add(seed, false)
		f.Add(seed, true)
	}
	f.Fuzz(func(t *testing.T, text string, pairs bool) {
		o := Options{SkipBad: true}
		if pairs {
			o.Pairs = "p"
		}
		got, err := load(t, "", text, o)
		broke := sqlerr.Is(err, sqlerr.InternalError) || errors.Is(err, errNeedsSurvey)
		if broke || err == nil && !strings.HasSuffix(got, "\n") {
			t.Fatalf("sent %q with error %v", got, err)
		}
	})
}
