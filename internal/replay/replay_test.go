package replay

import (
	"bytes"
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"fbsql/internal/sqlerr"
)

// notebook is a Server that notes what was committed, and refuses the statement "bad".
type notebook struct{ open, committed []string }

func (n *notebook) Exec(sql string) error {
	switch sql {
	case "bad":
		return errors.New("refused")
	case "COMMIT":
		n.committed = append(n.committed, strings.Join(n.open, ";"))
	case "BEGIN", "ROLLBACK":
		n.open = nil
	default:
		n.open = append(n.open, sql)
	}
	return nil
}

func (n *notebook) CopyFrom(sql string, data io.Reader) error {
	text, err := io.ReadAll(data)
	n.open = append(n.open, sql+"<"+string(text))
	return err
}

var sampleBatches = []string{"create", "update;copy<1\n2\n", "copy<;copy<3\n"}

// sample returns a log of sampleBatches, and where each ends.
func sample(t *testing.T) (log []byte, ends []int) {
	var out bytes.Buffer
	r := NewRecorder(&out)
	ended := func(err error) {
		ends = append(ends, out.Len())
		if err != nil {
			t.Fatal(err)
		}
	}
	ended(r.Batch([]Step{{SQL: "create"}}))
	ended(r.Batch([]Step{{SQL: "update"}, {SQL: "copy", Data: []byte("1\n2\n")}}))
	tee := r.Tee(&notebook{}, []Step{{SQL: "bad"}})
	err := errors.Join(tee.Exec("BEGIN"), tee.CopyFrom("copy", strings.NewReader("never\n")), tee.Exec("ROLLBACK"))
	if err != nil {
		t.Fatal(err)
	}
	ended(r.Batch([]Step{{SQL: "copy", Data: []byte{}}, {SQL: "copy", Data: []byte("3\n")}}))
	if err := r.Close(); err != nil {
		t.Fatal(err)
	}
	return out.Bytes(), ends
}

func TestVersion1StillReads(t *testing.T) {
	log, err := os.ReadFile("testdata/version1.batches")
	if err != nil {
		t.Fatal(err)
	}
	var server notebook
	p, err := Apply(bytes.NewReader(log), &server)
	if err != nil || p.CutShort || !slices.Equal(server.committed, sampleBatches) {
		t.Errorf("%+v, %v, %q", p, err, server.committed)
	}
}

func TestCutLogGivesItsWholeBatches(t *testing.T) {
	log, ends := sample(t)
	for size := range len(log) + 1 {
		var server notebook
		p, err := Apply(bytes.NewReader(log[:size]), &server)
		whole, _ := slices.BinarySearch(ends, size+1)
		if err != nil || p.CutShort != (size < len(log)) || p.Batches != whole ||
			!slices.Equal(server.committed, sampleBatches[:whole]) ||
			p.Bytes > int64(size) || whole > 0 && p.Bytes < int64(ends[whole-1]) {
			t.Fatalf("%d bytes: %+v, %v, %q", size, p, err, server.committed)
		}
	}
}

func TestDamageIsFound(t *testing.T) {
	log, ends := sample(t)
	for at := range len(log) + 1 {
		damaged := append(slices.Clone(log), 0)
		damaged[at] ^= 4
		if at < len(log) {
			damaged = damaged[:len(log)]
		}
		want := sqlerr.DataCorrupted
		if at < len(signature) {
			want = sqlerr.BadCopyFileFormat
		} else if at < len(signature)+2 {
			want = sqlerr.FeatureNotSupported
		}
		var server notebook
		_, err := Apply(bytes.NewReader(damaged), &server)
		whole, _ := slices.BinarySearch(ends, at+1)
		if !sqlerr.Is(err, want) || !slices.Equal(server.committed, sampleBatches[:whole]) {
			t.Fatalf("byte %d: %v, %q", at, err, server.committed)
		}
	}
}

func TestRefusedBatchEndsTheReplay(t *testing.T) {
	var log bytes.Buffer
	r, long := NewRecorder(&log), strings.Repeat("x", 2*maxDataBytes+1)
	err := errors.Join(r.Batch([]Step{{SQL: "copy", Data: []byte(long)}}), r.Batch([]Step{{SQL: "a"}, {SQL: "bad"}}),
		r.Batch([]Step{{SQL: "b"}}))
	if err != nil {
		t.Fatal(err)
	}
	var server notebook
	p, err := Apply(&log, &server)
	if err == nil || p.Batches != 1 || !slices.Equal(server.committed, []string{"copy<" + long}) {
		t.Errorf("%+v, %v, %d batches", p, err, len(server.committed))
	}
}
