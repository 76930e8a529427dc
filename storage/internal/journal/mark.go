package journal

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"io/fs"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// markFile has the number of a commit that was durable, and a checksum. Pebble takes damage in its newest
// log for the place of a crash, and drops all that follows; the mark shows when that has lost commits. It is
// never synced, since it may lag or be torn without harm.
const markFile = "ACKNOWLEDGED"

func encodeMark(seq Sequence) []byte {
	mark := binary.LittleEndian.AppendUint64(nil, uint64(seq))
	return binary.LittleEndian.AppendUint32(mark, crc32.ChecksumIEEE(mark))
}

// readMark returns 0 if there is no whole mark.
func readMark(fileSystem vfs.FS, path string) (Sequence, error) {
	file, err := fileSystem.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	} else if err != nil {
		return 0, err
	}
	defer file.Close()
	mark := encodeMark(0)
	if _, err := io.ReadFull(file, mark); err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return 0, err
	}
	if seq := Sequence(binary.LittleEndian.Uint64(mark)); string(mark) == string(encodeMark(seq)) {
		return seq, nil
	}
	return 0, nil
}
