package records

import (
	"strings"
	"testing"
)

func TestMembersAreCountedOverARecord(t *testing.T) {
	half := strings.Repeat("a|", MaxMembers/2-1) + "a"
	var count MemberCount
	for i, refused := range []bool{false, false, true} {
		if err := count.Add(half, "|"); (err != nil) != refused {
			t.Errorf("list %d: %v", i, err)
		}
	}
}

func TestRowsEarnRoomForSkippedLines(t *testing.T) {
	for _, c := range []struct {
		Skipped
		rows    int64
		refused bool
	}{
		{Skipped{1 << 20, 200 << 20}, 1, false}, // a spreadsheet's empty rows
		{Skipped{1e9, 2e9}, 1e9, false},         // a blank line after each row
		{Skipped{maxSkippedLines + 11, 0}, 1, true},
		{Skipped{5, 300 << 20}, 5, true},
	} {
		if err := c.Check(c.rows); (err != nil) != c.refused {
			t.Errorf("%+v: %v", c, err)
		}
	}
}
