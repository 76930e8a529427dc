package journal

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"io/fs"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// ackFile has the number of a commit that was durable, and a checksum. Pebble mistakes damage in its newest log for the
// end left by a crash, and drops all that follows; the ack shows when that has lost commits. It is never synced, since
// it may lag or be torn without harm.
const ackFile = "ACKNOWLEDGED"

func encodeAck(seq Sequence) []byte {
	ack := binary.LittleEndian.AppendUint64(nil, uint64(seq))
	return binary.LittleEndian.AppendUint32(ack, crc32.ChecksumIEEE(ack))
}

// readAck returns 0 if the file is missing or torn.
func readAck(fileSystem vfs.FS, path string) (Sequence, error) {
	file, err := fileSystem.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	} else if err != nil {
		return 0, err
	}
	defer file.Close()
	ack := encodeAck(0)
	if _, err := io.ReadFull(file, ack); err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return 0, err
	}
	if seq := Sequence(binary.LittleEndian.Uint64(ack)); string(ack) == string(encodeAck(seq)) {
		return seq, nil
	}
	return 0, nil
}
