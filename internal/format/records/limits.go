package records

import (
	"strings"

	"fbsql/internal/sqlerr"
)

// These limits keep a small compressed file from taking huge memory, or a long time for nothing.
const (
	// MaxBytes is the size of the largest record.
	MaxBytes = 64 << 20
	// MaxMembers bounds the members of all the lists of one record. No more distinct ids fit in MaxBytes.
	MaxMembers = 10_000_000
	// A stream may have this much that gives no row, and more for each row before it. A spreadsheet can
	// end in a million empty rows.
	maxSkippedLines, skippedLinesPerRow = 10_000_000, 10
	maxSkippedBytes, skippedBytesPerRow = 256 << 20, 1 << 10
)

// TooManyMembers is the error for a record with more than MaxMembers.
func TooManyMembers() error {
	return sqlerr.New(sqlerr.ProgramLimitExceeded,
		"the lists of a record have more members than the limit of %d million", MaxMembers/1_000_000)
}

// LongList is the size in bytes from which a list's members are counted before it is parsed.
const LongList = 4 << 10

// MemberCount counts the members of a record's lists by their separators, before they take any memory.
type MemberCount int

// Add counts a list, unless it is short, and fails if the record then has too many members.
func (c *MemberCount) Add(list, separator string) error {
	if len(list) < LongList {
		return nil
	}
	*c += MemberCount(strings.Count(list, separator) + 1)
	if *c > MaxMembers {
		return TooManyMembers()
	}
	return nil
}

// Skipped measures the input that gave no row, such as blank lines.
type Skipped struct{ Lines, Bytes int64 }

// Skip counts one line.
func (s *Skipped) Skip(bytes int) { s.Add(Skipped{1, int64(bytes)}) }

// Add counts more.
func (s *Skipped) Add(more Skipped) {
	s.Lines += more.Lines
	s.Bytes += more.Bytes
}

// Check fails if too much was skipped for the number of rows that were read.
func (s Skipped) Check(rows int64) error {
	if s.Lines <= maxSkippedLines+rows*skippedLinesPerRow && s.Bytes <= maxSkippedBytes+rows*skippedBytesPerRow {
		return nil
	}
	return sqlerr.New(sqlerr.ProgramLimitExceeded, "the lines that give no row pass the limit of %d million, or %d MB",
		maxSkippedLines/1_000_000, maxSkippedBytes>>20)
}
