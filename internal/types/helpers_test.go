package types

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"fbsql/internal/sqlerr"
)

// testEnv's clock stands at 1700000000 seconds.
var testEnv = &Env{Zone: time.UTC, Now: time.Date(2023, 11, 14, 22, 13, 20, 0, time.UTC)}

var (
	stampedIDs   = Type{Kind: Int8, Shape: Stamped}
	stampedTexts = Type{Kind: Text, Shape: Stamped}
)

// readTable returns the fields of each line of a file in testdata, after its heading.
func readTable(t *testing.T, name string) [][]string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	var rows [][]string
	for _, line := range strings.Split(strings.TrimSuffix(string(data), "\n"), "\n")[1:] {
		rows = append(rows, strings.Split(line, "|"))
	}
	return rows
}

func mustType(t testing.TB, name string) Type {
	t.Helper()
	typ, err := parseTypeName(name)
	if err != nil {
		t.Fatal(err)
	}
	return typ
}

func envIn(t testing.TB, name string) *Env {
	t.Helper()
	zone, err := LoadZone(name)
	if err != nil {
		t.Fatal(err)
	}
	return &Env{Zone: zone, Now: testEnv.Now}
}

// values parses each text, where NULL is NULL.
func values(t testing.TB, env *Env, typ Type, texts ...string) *Vector {
	t.Helper()
	v := NewVector(typ, 0)
	for _, text := range texts {
		if text == "NULL" {
			v.AppendNull()
		} else if err := ParseText(env, text, v); err != nil {
			t.Fatal(err)
		}
	}
	return v
}

// outcome returns the error's code if there is one, and else the values joined by semicolons.
func outcome(env *Env, v *Vector, err error) string {
	if err != nil {
		return "error " + string(sqlerr.From(err).Code)
	}
	texts := make([]string, v.Len)
	for i := range texts {
		texts[i] = "NULL"
		if !v.IsNull(i) {
			texts[i] = string(AppendText(nil, env, v, i))
		}
	}
	return strings.Join(texts, ";")
}

func castOutcome(env *Env, in *Vector, to Type, how Coercion) string {
	var out Vector
	return outcome(env, &out, Cast(env, in, to, how, &out))
}
