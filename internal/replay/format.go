// Package replay writes and applies logs of the batches that a client sent. A log holds SQL and the
// data of COPY, so it depends on nothing of how a server stores them. In network byte order:
//
//	log    "fbsql batches\n", uint16 version, frames
//	frame  kind, uint32 n, CRC-32C of those five bytes, n bytes, CRC-32C of the n bytes
//
// A batch is one transaction: statements, and then a commit or a rollback. The head of a frame has a
// checksum of its own, so that a damaged length is not taken for a log that was cut short.
package replay

import "hash/crc32"

const (
	signature = "fbsql batches\n"
	version   = 1

	headBytes     = 9
	checksumBytes = 4
	// maxDataBytes bounds a data frame that is written. maxFrameBytes bounds any frame that is read, and is the
	// longest statement that a server takes.
	maxDataBytes  = 1 << 20
	maxFrameBytes = 256 << 20
)

type kind byte

const (
	statementFrame kind = 'S'
	// A copyFrame has a COPY FROM STDIN, whose data is in the dataFrames that follow it.
	copyFrame     kind = 'C'
	dataFrame     kind = 'D'
	commitFrame   kind = 'K'
	rollbackFrame kind = 'R'
	// endFrame shows that nothing is missing after the last batch.
	endFrame kind = 'Z'
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksum(data []byte) uint32 { return crc32.Checksum(data, castagnoli) }

// Step is a statement. It has Data if it is a COPY FROM STDIN.
type Step struct {
	SQL  string
	Data []byte
}
