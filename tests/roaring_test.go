package tests

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// croaring is the path of the program built from testdata/roaring.c.
type croaring string

func buildCRoaring(t *testing.T) croaring {
	path := filepath.Join(t.TempDir(), "roaring")
	probe := writeFile(t, "probe.c", "#include <roaring/roaring.h>\nint main(void) { return 0; }\n")
	if err := command(t, "cc", "-o", path, probe, "-lroaring").Run(); err != nil {
		t.Skipf("needs cc and libroaring-dev: %v", err)
	}
	run(t, command(t, "cc", "-o", path, "testdata/roaring.c", "-lroaring")).wantOutput(t, "")
	return croaring(path)
}

func (c croaring) convert(t *testing.T, verb string, bits int, input string) string {
	t.Helper()
	cmd := command(t, string(c), verb, fmt.Sprint(bits))
	cmd.Stdin = strings.NewReader(input)
	got := run(t, cmd)
	if got.code != 0 {
		t.Fatalf("roaring %s %d: %s", verb, bits, got.stderr)
	}
	return got.stdout
}

func idLines(ids []int64) string {
	var lines []byte
	for _, id := range ids {
		lines = fmt.Appendln(lines, id)
	}
	return string(lines)
}

func spacedIDs(first, step, count int64) (ids []int64) {
	for i := range count {
		ids = append(ids, first+i*step)
	}
	return ids
}

// TestRoaringAgreesWithCRoaring passes each kind of container, and each layout of the header, both ways.
func TestRoaringAgreesWithCRoaring(t *testing.T) {
	t.Parallel()
	c := buildCRoaring(t)
	mixed := slices.Concat(spacedIDs(0, 1, 300), spacedIDs(1<<16, 3, 5000), spacedIDs(5<<16, 70000, 9),
		[]int64{math.MaxUint32})
	for name, ids := range map[string][]int64{
		"zero":            {0},
		"largest array":   spacedIDs(1, 2, 4096),
		"smallest bitset": spacedIDs(1, 2, 4097),
		"full container":  spacedIDs(1<<16, 1, 1<<16),
		"no offsets":      slices.Concat(spacedIDs(0, 1, 100), spacedIDs(1<<16, 1<<16, 2)),
		"offsets":         slices.Concat(spacedIDs(0, 1, 100), spacedIDs(1<<16, 1<<16, 3)),
		"mixed":           mixed,
		"past 32 bits": slices.Concat(mixed, spacedIDs(1<<32, 1, 100), spacedIDs(1<<40, 1<<55, 200),
			[]int64{math.MaxInt64}),
	} {
		t.Run(name, func(t *testing.T) {
			conn := connectToEmptyDatabase(t)
			_, err := conn.Exec(t.Context(), "CREATE TABLE t (_id ID, chosen BOOL)")
			must(t, err)
			// Each id's neighbour is a record too, so that there is something to leave out.
			_, err = conn.Exec(t.Context(), `INSERT INTO t SELECT id, true FROM unnest($1::int8[]) id
				UNION ALL SELECT id # 1, NULL FROM unnest($1::int8[]) id`, ids)
			must(t, err)
			c.exchange(t, conn, "rb64", 64, ids)
			if slices.Max(ids) <= math.MaxUint32 {
				c.exchange(t, conn, "rb", 32, ids)
			}
		})
	}
}

func (c croaring) exchange(t *testing.T, conn *pgx.Conn, prefix string, bits int, ids []int64) {
	var built []byte
	must(t, conn.QueryRow(t.Context(), "SELECT "+prefix+"_build_agg(_id) FROM t WHERE chosen").Scan(&built))
	lines := idLines(ids)
	if c.convert(t, "read", bits, string(built)) != lines {
		t.Errorf("CRoaring reads other ids from %s_build_agg", prefix)
	}
	for _, written := range []struct {
		verb, lines string
		want        []int64
	}{{"write", lines, ids}, {"write-runs", lines, ids}, {"write", "", nil}} {
		bitmap := []byte(c.convert(t, written.verb, bits, written.lines))
		// On _id it is a bitmap plan, and on an expression it runs row by row.
		for _, operand := range []string{"_id", "_id + 0"} {
			var got []int64
			sql := fmt.Sprintf("SELECT array_agg(_id ORDER BY _id) FROM t WHERE %s_contains($1, %s)", prefix, operand)
			must(t, conn.QueryRow(t.Context(), sql, bitmap).Scan(&got))
			if !slices.Equal(got, written.want) {
				t.Errorf("%s, after %s: got %d ids, which are not the %d written", sql, written.verb, len(got),
					len(written.want))
			}
		}
	}
}

func TestMalformedRoaringIsRefused(t *testing.T) {
	t.Parallel()
	conn := connectToEmptyDatabase(t)
	_, err := conn.Exec(t.Context(), `CREATE TABLE t (_id ID);
		INSERT INTO t SELECT generate_series(1, 50) UNION VALUES (70000), (70002), (140000), (210000)`)
	must(t, err)
	for prefix, other := range map[string]string{"rb": "rb64", "rb64": "rb"} {
		var whole, otherWidth []byte
		must(t, conn.QueryRow(t.Context(),
			fmt.Sprintf("SELECT %s_build_agg(_id), %s_build_agg(_id) FROM t", prefix, other)).Scan(&whole, &otherWidth))
		malformed := [][]byte{otherWidth, append(slices.Clone(whole), 0), []byte("not a bitmap")}
		for length := range whole {
			malformed = append(malformed, whole[:length])
		}
		for _, bitmap := range malformed {
			for _, operand := range []string{"_id", "_id + 0"} {
				_, err := conn.Exec(t.Context(),
					fmt.Sprintf("SELECT count(*) FROM t WHERE %s_contains($1, %s)", prefix, operand), bitmap)
				if refusal, ok := errors.AsType[*pgconn.PgError](err); !ok || refusal.Code != "22P03" {
					t.Errorf("%s_contains(%x, %s): got %v, want 22P03", prefix, bitmap, operand, err)
				}
			}
		}
	}
}
