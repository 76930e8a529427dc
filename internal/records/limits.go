package records

import (
	"strings"

	"fbsql/internal/sqlerr"
)

// These limits keep a small compressed file from taking huge memory, or a long time for nothing.
const (
	// MaxBytes is the size of the largest record.
	MaxBytes = 64 << 20
	// MaxMembers is the length of the longest list. A record has no room for more ids that differ.
	MaxMembers = 10_000_000
)

// TooManyMembers is the error for a list that is longer than MaxMembers.
func TooManyMembers() error {
	return sqlerr.New(sqlerr.ProgramLimitExceeded, "a list has more members than the limit of %d million", MaxMembers/1_000_000)
}

// CheckMembers refuses the text of a list by its separators, before any memory is taken for its members.
func CheckMembers(text, separator string) error {
	if len(text) >= MaxMembers && strings.Count(text, separator) >= MaxMembers {
		return TooManyMembers()
	}
	return nil
}
