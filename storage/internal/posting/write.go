package posting

import (
	"slices"
	"sort"
)

// container is the rows that share their upper 16 bits.
type container struct {
	rows []uint32
	// runs is the number of runs, or 0 if the rows are smaller stored another way.
	runs int
}

func newContainer(rows []uint32) container {
	c, runs := container{rows: rows}, 1
	for i, row := range rows[1:] {
		if row != rows[i]+1 {
			runs++
		}
	}
	if 2+4*runs < c.size() {
		c.runs = runs
	}
	return c
}

func (c container) size() int {
	if c.runs > 0 {
		return 2 + 4*c.runs
	}
	return min(2*len(c.rows), bitmapContainerLen)
}

// Append appends the posting of rows, which ascend. It writes the portable format itself, because
// building a bitmap for each value only to serialise it was a third of the cost of a merge.
func Append(buf []byte, rows []uint32) []byte {
	if len(rows) <= maxListRows {
		for _, row := range rows {
			buf = le.AppendUint32(buf, row)
		}
		return buf
	}
	buf = le.AppendUint32(buf, bitmapFlag|uint32(len(rows)))
	containers := make([]container, 0, 16)
	for len(rows) > 0 {
		n := sort.Search(min(len(rows), containerRows), func(i int) bool { return rows[i]>>16 > rows[0]>>16 })
		containers, rows = append(containers, newContainer(rows[:n])), rows[n:]
	}
	buf = appendHeader(buf, containers)
	for _, c := range containers {
		start := len(buf)
		buf = slices.Grow(buf, c.size())[:start+c.size()]
		c.write(buf[start:])
	}
	return buf
}

func appendHeader(buf []byte, containers []container) []byte {
	start := len(buf)
	hasRuns := slices.ContainsFunc(containers, func(c container) bool { return c.runs > 0 })
	if hasRuns {
		buf = le.AppendUint32(buf, cookieWithRuns|uint32(len(containers)-1)<<16)
		for i, c := range containers {
			if i%8 == 0 {
				buf = append(buf, 0)
			}
			buf[len(buf)-1] |= byte(min(c.runs, 1)) << (i % 8)
		}
	} else {
		buf = le.AppendUint32(le.AppendUint32(buf, cookieWithoutRuns), uint32(len(containers)))
	}
	for _, c := range containers {
		buf = le.AppendUint16(le.AppendUint16(buf, uint16(c.rows[0]>>16)), uint16(len(c.rows)-1))
	}
	if !hasRuns || len(containers) >= minContainersWithOffsets {
		offset := len(buf) - start + 4*len(containers)
		for _, c := range containers {
			buf, offset = le.AppendUint32(buf, uint32(offset)), offset+c.size()
		}
	}
	return buf
}

func (c container) write(out []byte) {
	switch {
	case c.runs > 0:
		le.PutUint16(out, uint16(c.runs))
		for from, to := 0, 1; from < len(c.rows); from, to, out = to, to+1, out[4:] {
			for to < len(c.rows) && c.rows[to] == c.rows[to-1]+1 {
				to++
			}
			le.PutUint16(out[2:], uint16(c.rows[from]))
			le.PutUint16(out[4:], uint16(to-from-1))
		}
	case len(c.rows) <= maxArrayRows:
		for i, row := range c.rows {
			le.PutUint16(out[2*i:], uint16(row))
		}
	default:
		clear(out)
		for _, row := range c.rows {
			out[uint16(row)>>3] |= bitOfByte[row&7]
		}
	}
}
