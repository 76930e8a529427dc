package sqllogic

import (
	"fmt"
	"strings"
	"testing"

	"fbsql/internal/testutil/testserver"
)

const passing = `
hash-threshold 2

statement ok
CREATE TABLE t (n INT, s STRING)

statement count 3
INSERT INTO t VALUES (9, 'a b'), (10, ''), (2, NULL)

query IT rowsort same
SELECT * FROM t
----
10 (empty)
2 NULL
9 a b

query IT rowsort same
SELECT * FROM t ORDER BY n
----
10
(empty)
2
NULL
9
a b

query I valuesort
SELECT n FROM t
----
3 values hashing to 9550cc337052d99e2b1bf37696351327

query IIIRT
SELECT -1.9, -0.5, true, 2, E'a\tb'
----
-1 0 1 2.000 a@b

query T verbatim
SELECT E'top (1.5 ms)\n  below'
----
top (<any> ms)
  below

query error 42703 "nope" does not
SELECT nope

skipif postgresql # a reason
statement ok
nonsense

onlyif mysql
halt

statement ok
BEGIN; DELETE FROM t

connection other
query I
SELECT COUNT(*) FROM t
----
3

halt

statement ok
nonsense
`

func TestPassingScript(t *testing.T) {
	script := strings.ReplaceAll(passing, "\n", "\r\n")
	report, err := Run(t.Context(), "f", script, Options{URL: testserver.StartTiny(t).URL})
	if err != nil || report.Passed != 10 || report.Skipped != 2 || len(report.Failures) != 0 {
		t.Errorf("got %+v, %v", report, err)
	}
}

func TestFailures(t *testing.T) {
	url := testserver.StartTiny(t).URL
	for script, want := range map[string]string{
		"statement ok\nSELECT nope":                   "f:1:\nSELECT nope\ngot:  error 42703",
		"statement count 2\nSELECT 1":                 "got:  1 rows\nwant: 2 rows",
		"statement error\nSELECT 1":                   "got:  success\nwant: error",
		"statement error 42601\nSELECT nope":          "want: error 42601",
		"query error 42703 other\nSELECT nope":        "want: error 42703 other",
		"query I\nSELECT 1, 2\n----\n1\n2":            "got:  2 columns\nwant: 1 columns",
		"query II\nSELECT 1, 2\n----\n2 1":            "got:\n1 2\nwant:\n2 1",
		"query I\nSELECT 1\n----":                     "want: no rows",
		"query I\nSELECT 1 WHERE false\n----\n1":      "got: no rows",
		"query T\nSELECT ' a'\n----\na":               "got:\n a\nwant:\na",
		"query T verbatim\nSELECT ' a'\n----\na<any>": "got:\n a\nwant:\na<any>",

		"query I\nSELECT 1\n----\n1 values hashing to " +
			strings.Repeat("0", 32): "got: 1 values hashing to b026324c",
		"query I nosort l\nSELECT 1\n----\n1\n\nquery I nosort l\nSELECT 2\n----\n2": "as l gave on line 1",
	} {
		report, err := Run(t.Context(), "f", script+"\n\nstatement ok\nSELECT 1", Options{URL: url})
		if err != nil || report.Passed == 0 || len(report.Failures) != 1 ||
			!strings.Contains(report.Failures[0].String(), want) {
			t.Errorf("%q: got %+v, %v; want one failure with %q", script, report, err, want)
		}
	}
}

func TestRunsThatStopEarly(t *testing.T) {
	o := Options{URL: testserver.StartTiny(t).URL, Maintenance: "SELECT nope", MaintainEvery: 2}
	ok := func(sql string) string { return "statement ok\n" + sql + "\n\n" }
	for script, want := range map[string]string{
		"\nstatement so\nSELECT 1":        `f:2: "statement so" does not start a record`,
		"statement error oops\nSELECT 1":  "not a SQLSTATE",
		"query IX\nSELECT 1":              "column types",
		"query I sorted\nSELECT 1":        `mode "sorted"`,
		"statement ok\n\nSELECT 1":        "no SQL",
		"statement ok\nSELECT 1\n----\n1": "only a query",

		strings.Repeat("query I\nSELECT 1\n\n", 99): fmt.Sprintf("stopped after %d failures", maxFailures),
		ok("BEGIN") + ok("SELECT 1") + ok("COMMIT"): "f:7: SELECT nope after this record",
	} {
		if _, err := Run(t.Context(), "f", script, o); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: got %v, want %q", script, err, want)
		}
	}
}
