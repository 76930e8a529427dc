package storage

import (
	"bytes"
	"context"
	"errors"
	"io"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"fbsql/internal/sqlerr"
)

// commitSteps commits a few random statements, and applies them to the model if that succeeds.
func commitSteps(t *testing.T, random *rand.Rand, db *DB, want model) {
	t.Helper()
	tx := db.Begin()
	for range 1 + random.IntN(3) {
		randomStep(t, random, tx, want)
	}
	must(t, tx.Commit(context.Background()))
}

// TestPowerCutAtEveryWrite copies the disk, as a power cut would leave it, before each write. Every
// copy must open, and hold what was acknowledged by then or else that and the commit under way.
func TestPowerCutAtEveryWrite(t *testing.T) {
	type cut struct {
		disk         *vfs.MemFS
		acknowledged int
		what         errorfs.Op
	}
	var (
		mu           sync.Mutex
		cuts         []cut
		acknowledged atomic.Int64
	)
	disk, losses := vfs.NewCrashableMem(), rand.New(rand.NewPCG(7, 7))
	watched := errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind.ReadOrWrite() == errorfs.OpIsWrite {
			mu.Lock()
			defer mu.Unlock()
			done := int(acknowledged.Load())
			cuts = append(cuts, cut{
				disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 50 * losses.IntN(3), RNG: losses}), done, op,
			})
		}
		return nil
	}))

	// A nil model stands for the table's not existing.
	random, db, states := rand.New(rand.NewPCG(1, 5)), open(t, Options{FS: watched}), []model{nil}
	acknowledge := func(m model) {
		states = append(states, maps.Clone(m))
		acknowledged.Add(1)
	}
	createTable(t, db)
	want := model{}
	acknowledge(want)
	for i := range 24 {
		commitSteps(t, random, db, want)
		acknowledge(want)
		switch i % 8 {
		case 3:
			must(t, db.Checkpoint(t.Context()))
		case 7:
			must(t, db.Vacuum(t.Context()))
		}
	}
	drop := db.Begin()
	drop.Drop(testTable)
	must(t, drop.Commit(t.Context()))
	acknowledge(nil)
	must(t, db.Close())

	for _, place := range []string{".log", ".pack", ".sst", markerFile} {
		if !slices.ContainsFunc(cuts, func(c cut) bool { return strings.Contains(c.what.Path, place) }) {
			t.Errorf("no cut fell on a write to %s", place)
		}
	}
	for i, c := range cuts {
		db := open(t, Options{FS: c.disk})
		var got model
		if db.currentHead().schema.ByID(testTable) != nil {
			got = committed(t, db)
		}
		is := func(want model) bool { return (want == nil) == (got == nil) && want.equal(got) }
		if !slices.ContainsFunc(states[c.acknowledged:min(c.acknowledged+2, len(states))], is) {
			t.Fatalf("cut %d of %d, before a write to %s, after %d commits: the table is none that was committed", i,
				len(cuts), c.what.Path, c.acknowledged)
		}
		must(t, db.check(t.Context(), db.currentHead()))
		must(t, db.Close())
	}
}

// smallDisk reports whatever free space it is told to.
type smallDisk struct {
	vfs.FS
	free atomic.Uint64
}

func (d *smallDisk) GetDiskUsage(string) (vfs.DiskUsage, error) {
	return vfs.DiskUsage{AvailBytes: d.free.Load()}, nil
}

func TestFullDiskRefusesWritesAndRecovers(t *testing.T) {
	disk, random, want := &smallDisk{FS: vfs.NewMem()}, rand.New(rand.NewPCG(2, 5)), model{}
	disk.free.Store(1 << 30)
	db := open(t, Options{FS: disk})
	createTable(t, db)
	commitSteps(t, random, db, want)

	disk.free.Store(1 << 20)
	for _, rows := range []int{1, 200} {
		keys, records := make([]int64, rows), make([]record, rows)
		for i := range keys {
			keys[i], records[i] = int64(1000+i), randomRecord(random)
		}
		tx := db.Begin()
		w := tx.Write(testTable, allColumns)
		err := w.Upsert(vectorsOf(keys, records))
		if err == nil {
			if err = w.Close(); err == nil {
				err = tx.Commit(t.Context())
			}
		}
		tx.Rollback()
		if !sqlerr.Is(err, sqlerr.DiskFull) {
			t.Fatalf("writing %d rows to a full disk gave %v", rows, err)
		}
	}
	if err := db.Vacuum(t.Context()); !sqlerr.Is(err, sqlerr.DiskFull) || !committed(t, db).equal(want) {
		t.Fatalf("on a full disk a vacuum gave %v, and the table is %v", err, committed(t, db))
	}

	disk.free.Store(1 << 30)
	commitSteps(t, random, db, want)
	must(t, db.Vacuum(t.Context()))
	must(t, db.Close())
	db = open(t, Options{FS: disk})
	if !committed(t, db).equal(want) {
		t.Error("the table differs after space came back")
	}
	must(t, db.Close())
}

func filledDisk(t *testing.T) (*vfs.MemFS, model) {
	t.Helper()
	disk, random, want := vfs.NewCrashableMem(), rand.New(rand.NewPCG(3, 5)), model{}
	db := open(t, Options{FS: disk})
	createTable(t, db)
	for range 8 {
		commitSteps(t, random, db, want)
	}
	must(t, db.Close())
	return disk, want
}

func TestDamageIsAnErrorThatNamesThePlace(t *testing.T) {
	original, want := filledDisk(t)
	random, noticed := rand.New(rand.NewPCG(4, 5)), 0
	for _, dir := range []string{"/data", "/data/" + fragmentsDir, "/data/" + journalDir} {
		names, err := original.List(dir)
		must(t, err)
		slices.Sort(names)
		for _, name := range names {
			path := dir + "/" + name
			info, err := original.Stat(path)
			must(t, err)
			for trial := 0; trial < 8 && !info.IsDir() && (trial == 0 || info.Size() > 0); trial++ {
				disk := original.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 100, RNG: random})
				if trial == 0 {
					must(t, disk.Remove(path))
				} else {
					flipBit(t, disk, path, random)
				}
				if _, err := Check(t.Context(), "/data", Options{FS: disk}); err != nil {
					culprit := path
					if dir != "/data/"+fragmentsDir {
						culprit = dir
					}
					noticed++
					if !strings.Contains(err.Error(), culprit) {
						t.Errorf("damage to %s gave: %v", path, err)
					}
					continue
				}
				// Damage to what nothing uses any more is harmless.
				db := open(t, Options{FS: disk})
				if db.currentHead().schema.ByID(testTable) == nil || !committed(t, db).equal(want) {
					t.Errorf("damage to %s changed the table unnoticed", path)
				}
				must(t, db.Close())
			}
		}
	}
	if noticed < 20 {
		t.Errorf("only %d faults were noticed", noticed)
	}
}

func TestDamageToTheLogAfterAKillLosesNoCommitSilently(t *testing.T) {
	disk, random, want := vfs.NewCrashableMem(), rand.New(rand.NewPCG(6, 5)), model{}
	db := open(t, Options{FS: disk})
	createTable(t, db)
	for range 30 {
		tx := db.Begin()
		w := tx.Write(testTable, allColumns)
		key, r := int64(len(want)), randomRecord(random)
		must(t, errors.Join(w.Upsert(vectorsOf([]int64{key}, []record{r})), w.Close(), tx.Commit(t.Context())))
		want[key] = r
	}
	killed := disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 100, RNG: random})
	must(t, db.Close())
	names, err := killed.List("/data/" + journalDir)
	must(t, err)
	logs := slices.DeleteFunc(names, func(name string) bool { return !strings.HasSuffix(name, ".log") })
	for range 20 {
		damaged := killed.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 100, RNG: random})
		flipBit(t, damaged, "/data/"+journalDir+"/"+slices.Max(logs), random)
		// A second look must find what the first did.
		for range 2 {
			summary, err := Check(t.Context(), "/data", Options{FS: damaged})
			if !sqlerr.Is(err, sqlerr.DataCorrupted) && summary.Rows != int64(len(want)) {
				t.Fatalf("%d of %d rows, and error %v", summary.Rows, len(want), err)
			}
		}
	}
}

func TestADiskWithNoRoomAtAllIsStillRead(t *testing.T) {
	disk, want := filledDisk(t)
	full := errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpCreate || op.Kind == errorfs.OpFileWrite || op.Kind == errorfs.OpFileWriteAt {
			t.Errorf("%s was written", op.Path)
		}
		return nil
	}))
	db := open(t, Options{FS: &smallDisk{FS: full}})
	if !committed(t, db).equal(want) || !sqlerr.Is(db.Vacuum(t.Context()), sqlerr.DiskFull) {
		t.Error("it was not read as it is, or a vacuum was not refused")
	}
	must(t, db.Close())
}

func flipBit(t *testing.T, disk vfs.FS, path string, random *rand.Rand) {
	t.Helper()
	file, err := disk.Open(path)
	must(t, err)
	data, err := io.ReadAll(file)
	must(t, err)
	must(t, file.Close())
	data[random.IntN(len(data))] ^= 1 << random.IntN(8)
	file, err = disk.Create(path, vfs.WriteCategoryUnspecified)
	must(t, err)
	_, err = file.Write(data)
	must(t, err)
	must(t, file.Close())
}

func TestRestoreGivesTheSnapshotAndRefusesDamage(t *testing.T) {
	disk, want := filledDisk(t)
	db, random := open(t, Options{FS: disk}), rand.New(rand.NewPCG(5, 5))
	commitSteps(t, random, db, want)
	tx := db.Begin()
	snapshot := tx.Snapshot()
	tx.Rollback()
	commitSteps(t, random, db, maps.Clone(want))
	must(t, db.Vacuum(t.Context()))
	var backup bytes.Buffer
	must(t, snapshot.Backup(&backup))
	snapshot.Release()
	must(t, db.Close())

	whole := bytes.NewReader(backup.Bytes())
	if _, err := Restore(t.Context(), "/data", Options{FS: disk}, whole); !sqlerr.Is(err, sqlerr.ObjectInUse) {
		t.Errorf("restoring over data gave %v", err)
	}
	disk = vfs.NewMem()
	for trial := range 30 {
		damaged := bytes.Clone(backup.Bytes())
		at := random.IntN(len(damaged))
		if trial%2 == 0 {
			damaged = damaged[:at]
		} else {
			damaged[at] ^= 1 << random.IntN(8)
		}
		_, err := Restore(t.Context(), "/data", Options{FS: disk}, bytes.NewReader(damaged))
		if left, _ := disk.List("/data"); !sqlerr.Is(err, sqlerr.DataCorrupted) || len(left) > 0 {
			t.Fatalf("restoring a damaged backup gave %v, and left %v", err, left)
		}
	}
	summary, err := Restore(t.Context(), "/data", Options{FS: disk}, &backup)
	must(t, err)
	db = open(t, Options{FS: disk})
	commitSteps(t, random, db, want)
	if summary.Tables != 1 || !committed(t, db).equal(want) {
		t.Errorf("the restored table differs: %+v", summary)
	}
	must(t, db.Close())
}

func TestForeignAndNewerDirectoriesAreRefused(t *testing.T) {
	for name, c := range map[string]struct {
		text string
		want sqlerr.Code
	}{
		"notes.txt": {"mine", sqlerr.ObjectNotInPrerequisiteState},
		markerFile:  {markerText(formatVersion+1, 9), sqlerr.FeatureNotSupported},
	} {
		disk := vfs.NewMem()
		must(t, disk.MkdirAll("/data", 0o700))
		file, err := disk.Create("/data/"+name, vfs.WriteCategoryUnspecified)
		must(t, err)
		_, err = file.Write([]byte(c.text))
		must(t, err)
		must(t, file.Close())
		if _, err := Open("/data", Options{FS: disk}); !sqlerr.Is(err, c.want) {
			t.Errorf("a directory with %s gave %v", name, err)
		}
	}
}

func TestDamageThatIsDueForAMergeStopsNoCheckpoint(t *testing.T) {
	for _, damaged := range allColumns {
		disk, _ := filledDisk(t)
		db := open(t, Options{FS: disk})
		must(t, db.Vacuum(t.Context()))
		shard := db.currentHead().tables.get(testTable).shards[0]
		origin := shard.Column(damaged)[0].Origin()
		live, err := shard.Live(0, shard.End())
		must(t, err)
		must(t, db.Close())
		file, err := disk.OpenReadWrite(origin.File, vfs.WriteCategoryUnspecified)
		must(t, err)
		_, err = file.WriteAt([]byte("damage"), origin.Offset)
		must(t, errors.Join(err, file.Close()))

		db = open(t, Options{FS: disk})
		var rows []RowID
		for _, row := range live.Rows() {
			rows = append(rows, shard.First+RowID(row))
		}
		for range 20 {
			tx := db.Begin()
			w := tx.Write(testTable, allColumns[1:])
			values := vectorsOf(make([]int64, len(rows)), slices.Repeat([]record{{number: new(int64(1))}}, len(rows)))
			must(t, errors.Join(w.Update(rows, values[1:]), w.Close(), tx.Commit(t.Context())))
			must(t, db.Checkpoint(t.Context()))
		}
		layers := db.currentHead().tables.get(testTable).shards[0].Column(numberColumn)
		if stats := db.Stats(); stats.LogBytes != 0 || len(layers) > 3 {
			t.Errorf("with column %d damaged there are %d layers, and %+v", damaged, len(layers), stats)
		}
		err = db.Vacuum(t.Context())
		if !sqlerr.Is(err, sqlerr.DataCorrupted) || !strings.Contains(err.Error(), origin.File) {
			t.Errorf("with column %d damaged a vacuum gave %v", damaged, err)
		}
		drop := db.Begin()
		drop.Drop(testTable)
		must(t, errors.Join(drop.Commit(t.Context()), db.Vacuum(t.Context()), db.Close()))
	}
}
