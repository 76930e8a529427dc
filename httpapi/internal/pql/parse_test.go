package pql

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"fbsql/internal/sqlerr"
)

func printAll[T any](items []T, print func(T) string, separator string) string {
	parts := make([]string, len(items))
	for i, item := range items {
		parts[i] = print(item)
	}
	return strings.Join(parts, separator)
}

func printCall(c *Call) string {
	return c.Name + "(" + printAll(c.Args, func(a Arg) string { return a.Name + a.Op + printValue(a.Value) }, ",") + ")"
}

func printValue(v Value) string {
	switch v.Kind {
	case Int:
		return strconv.FormatInt(v.Int, 10)
	case Bool:
		return strconv.FormatBool(v.Int != 0)
	case Float:
		return v.Text
	case String:
		return strconv.Quote(v.Text)
	case List:
		return "[" + printAll(v.List, printValue, ",") + "]"
	case Nested:
		return printCall(v.Call)
	}
	return "null"
}

var cases = map[string]string{
	"": "",
	`A('C:\temp', 'CORP\dave', '\\host\\', '\"')`: `A("C:\\temp","CORP\\dave","\\\\host\\\\","\\\"")`,
	`A('a\`:                                   "3: the string is not closed",
	" A()B ( )\n":                             "A() B()",
	"Set(1, a-b=2, 2024-05-06T07:08,)":        `Set(1,a-b=2,"2024-05-06T07:08")`,
	`A('it\'s "x"', "\\\"\u00e9\n'", word)`:   `A("it's \"x\"","\\\"é\n'","word")`,
	"A(a=true, b=null, c=-1.5e3, d=[1, 'x'])": `A(a=true,b=null,c=-1.5e3,d=[1,"x"])`,
	"A(B(f >< [1,2]), filter=C(f != null))":   "A(B(f><[1,2]),filter=C(f!=null))",
	"Row(-1 < f <= 5) Row(1<=f<2)":            "Row(f>-1,f<=5) Row(f>=1,f<2)",

	"1":                               "1: expected a call, found '1'",
	"Row":                             "4: expected '(', found the end of the query",
	"Row(f=)":                         "7: expected a value, found ')'",
	"Row(f=1 g=2)":                    "9: expected ',' or ')', found 'g'",
	"Row(1 < f)":                      "10: expected '<' or '<=', found ')'",
	"Row(f='a)":                       "7: the string is not closed",
	`Row(f="\q")`:                     "8: invalid escape in a string",
	`Row(f="\x00")`:                   "7: a string must be UTF-8 without NUL",
	"Row(f='\xff')":                   "7: a string must be UTF-8 without NUL",
	"Row(f=1x)":                       `7: "1x" is not a number or a time`,
	"Row(f=9223372036854775808)":      "7: the number 9223372036854775808 is out of range",
	"Row(f=1e999)":                    "7: the number 1e999 is out of range",
	strings.Repeat("A(", MaxDepth+1):  "402: the query nests deeper than 200 levels",
	"A(" + strings.Repeat("[", 10000): "202: the query nests deeper than 200 levels",
}

func TestParse(t *testing.T) {
	for text, want := range cases {
		calls, err := Parse(text)
		got := printAll(calls, printCall, " ")
		if err != nil {
			got = fmt.Sprintf("%d: %v", sqlerr.From(err).Position, err)
		}
		if got != want {
			t.Errorf("%.50q:\n got %s\nwant %s", text, got, want)
		}
	}
}

// FuzzParse has every text either fail at a place within it, or print as a text that parses the same.
func FuzzParse(f *testing.F) {
	for text := range cases {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		calls, err := Parse(text)
		if err != nil {
			if at := sqlerr.From(err).Position; at < 1 || at > len(text)+1 {
				t.Fatalf("%q fails at %d: %v", text, at, err)
			}
			return
		}
		printed := printAll(calls, printCall, " ")
		if again, err := Parse(printed); err != nil || printAll(again, printCall, " ") != printed {
			t.Fatalf("%q prints as %q, which parses differently: %v", text, printed, err)
		}
	})
}
