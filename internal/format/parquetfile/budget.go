package parquetfile

import (
	"sync/atomic"

	"fbsql/internal/sqlerr"
)

// A few bytes can stand for a full page or a huge list in every column, so a limit on each is not enough.
const (
	// maxRunBytes bounds the values that the last Reads of all columns returned.
	maxRunBytes = 256 << 20
	// The present pages and dictionaries of all columns may take this, and more for each byte of the file.
	maxHeldBytes, heldPerStoredByte = 512 << 20, 20
	// This much may be decompressed, and more for each byte of the file and of the values that were read.
	maxUnusedBytes, unusedPerStoredByte, unusedPerValueByte = 1 << 30, 100, 4
)

// A budget is what the readers of one file have used.
type budget struct {
	readers              atomic.Int64
	runs, held           atomic.Int64
	decompressed, values atomic.Int64
}

// runTarget returns the size at which a Read ends early.
func (b *budget) runTarget() int { return int(min(runBytes, maxRowBytes/b.readers.Load())) }

// A reservation is one reader's share of a total in the budget.
type reservation struct {
	sum   *atomic.Int64
	bytes int64
}

// set changes the share, and returns the new total.
func (c *reservation) set(bytes int64) int64 {
	sum := c.sum.Add(bytes - c.bytes)
	c.bytes = bytes
	return sum
}

// reservePage sets a reservation to the size of the page and dictionary that a reader is about to hold. It
// fails if all readers together hold too much.
func (f *File) reservePage(c *reservation, bytes int64) error {
	if limit := maxHeldBytes + f.StoredBytes*heldPerStoredByte; c.set(bytes) > limit {
		return sqlerr.New(sqlerr.ProgramLimitExceeded,
			"Parquet pages of all columns together are larger than the limit of %d MB", limit>>20)
	}
	return nil
}

// countDecompressed counts bytes that are about to be decompressed. It fails once far more has been
// decompressed than the values read so far account for.
func (f *File) countDecompressed(bytes int64) error {
	limit := maxUnusedBytes + f.StoredBytes*unusedPerStoredByte + f.used.values.Load()*unusedPerValueByte
	if f.used.decompressed.Add(bytes) > limit {
		return sqlerr.New(sqlerr.ProgramLimitExceeded,
			"Parquet pages that give no values pass the limit of %d MB", limit>>20)
	}
	return nil
}
