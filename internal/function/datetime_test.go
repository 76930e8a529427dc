package function_test

import (
	"math"
	"os"
	"strings"
	"testing"
	"time"

	"fbsql/internal/function"
	"fbsql/internal/types"
)

// runScript checks lines as TestScalarScripts does, with a given evaluator. A line "zone NAME" sets
// the session's zone. The transaction began at 2024-05-06 23:08:09.123456 UTC.
func runScript(t *testing.T, path string, answer func(*testing.T, *function.Env, string) string) {
	script, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	env := scriptEnv()
	env.Now = time.Date(2024, 5, 6, 23, 8, 9, 123456000, time.UTC)
	env.StatementStart = env.Now.Add(time.Minute)
	for number, line := range strings.Split(string(script), "\n") {
		if zone, found := strings.CutPrefix(line, "zone "); found {
			if env.Zone, err = types.LoadZone(zone); err != nil {
				t.Fatal(err)
			}
		} else if line != "" && line[0] != '#' {
			source, want, _ := strings.Cut(line, " => ")
			if got := answer(t, env, source); got != want {
				t.Errorf("%s:%d: %s => %s, want %s", path, number+1, source, got, want)
			}
		}
	}
}

func TestDatetimeScript(t *testing.T) { runScript(t, "testdata/datetime.txt", scriptAnswer) }

func TestWhatReadsTheZoneIsStable(t *testing.T) {
	text := types.Text.Type()
	plain := types.Timestamp.Type()
	zoned := types.TimestampTZ.Type()
	interval := types.Interval.Type()
	for name, other := range map[string]types.Type{
		"date_trunc": text, "extract": text, "date_part": text, "+": interval,
	} {
		if got := mustResolve(t, name, other, zoned).Volatility; got != function.Stable {
			t.Errorf("%s of a timestamptz has volatility %d", name, got)
		}
		if got := mustResolve(t, name, other, plain).Volatility; got != function.Immutable {
			t.Errorf("%s of a timestamp has volatility %d", name, got)
		}
	}
}

func TestIsShortTruncUnit(t *testing.T) {
	for unit, want := range map[string]bool{
		"yy": true, "M": true, "ns": true, "month": false, "w": false, "wk": false, "yd": false, "": false,
	} {
		if got := function.IsShortTruncUnit(unit); got != want {
			t.Errorf("IsShortTruncUnit(%q) = %t", unit, got)
		}
	}
}

// spreadTimestamps returns a batch of timestamps scattered over so many days from first.
func spreadTimestamps(first, days int64) *types.Vector {
	v := types.NewVector(types.TimestampTZ.Type(), types.BatchRows)
	for i := range v.Ints {
		v.Ints[i] = first*types.MicrosPerDay + int64(i)*7919%days*types.MicrosPerDay + int64(i)*41*types.MicrosPerSecond
	}
	return v
}

func constantText(s string, n int) *types.Vector {
	v := &types.Vector{}
	v.Repeat(types.StringValue(types.Text, s), 0, n)
	return v
}

// A kernel that has seen many rows answers from its table of dates; a new one computes.
func TestTabledDatesEqualComputedOnes(t *testing.T) {
	env, stamps := scriptEnv(), spreadTimestamps(-9000, 18000)
	stamps.Ints[5], stamps.Ints[6], stamps.Ints[7] = math.MaxInt64, math.MinInt64, math.MinInt64+1
	stamps.SetNull(7)
	for _, name := range []string{"date_trunc", "date_part"} {
		scalar := mustResolve(t, name, types.Text.Type(), stamps.Type)
		kernel := scalar.New()
		for _, unit := range []string{"hour", "day", "week", "month", "month", "quarter", "year", "century"} {
			var many, one types.Vector
			units := constantText(unit, stamps.Len)
			if err := kernel(env, []*types.Vector{units, stamps}, stamps.Len, &many); err != nil {
				t.Fatal(err)
			}
			for i := range stamps.Len {
				row := stamps.Slice(i, i+1)
				err := scalar.New()(env, []*types.Vector{constantText(unit, 1), &row}, 1, &one)
				if err != nil || string(types.AppendKey(nil, &one, 0)) != string(types.AppendKey(nil, &many, i)) {
					t.Fatalf("%s(%s) of row %d differs in a batch (error %v)", name, unit, i, err)
				}
			}
		}
	}
}

func TestUnitMayVaryByRow(t *testing.T) {
	units, stamps := textColumn("year", "year", "bad", "month"), types.NewVector(types.Timestamp.Type(), 4)
	stamps.SetNull(2)
	var out types.Vector
	err := mustResolve(t, "date_part", units.Type, stamps.Type).
		New()(scriptEnv(), []*types.Vector{units, stamps}, 4, &out)
	if err != nil || out.Floats[0] != 1970 || out.Floats[1] != 1970 || !out.IsNull(2) || out.Floats[3] != 1 {
		t.Errorf("got %v with NULLs %v, error %v", out.Floats, out.Nulls, err)
	}
}

func BenchmarkDateTrunc(b *testing.B) {
	env, stamps := scriptEnv(), spreadTimestamps(19000, 1096)
	for _, c := range [][2]string{
		{"date_trunc", "month"}, {"date_trunc", "hour"}, {"extract", "year"}, {"datetimepart", "m"},
	} {
		b.Run(c[0]+"/"+c[1], func(b *testing.B) {
			args, out := []*types.Vector{constantText(c[1], stamps.Len), stamps}, &types.Vector{}
			kernel := mustResolve(b, c[0], args[0].Type, stamps.Type).New()
			for b.Loop() {
				if err := kernel(env, args, stamps.Len, out); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*stamps.Len), "ns/row")
		})
	}
}
