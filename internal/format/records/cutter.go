package records

import (
	"bytes"
	"io"
	"slices"
)

const minBufferBytes = 512

// Cutter cuts a stream into blocks of whole records.
type Cutter struct {
	src       io.Reader
	syntax    Syntax
	blockSize int
	tail      []byte // the start of a record that the last block left out
	err       error
	tailLines int
}

// NewCutter returns a cutter whose blocks exceed blockSize bytes only around a record that does.
func NewCutter(src io.Reader, syntax Syntax, blockSize int) *Cutter {
	return &Cutter{src: src, syntax: syntax, blockSize: blockSize}
}

// Next returns the next block, which may be empty, in buf if that is large enough. It may be called
// until Err returns an error.
func (c *Cutter) Next(buf []byte) []byte {
	const maxBlockBytes = MaxBytes + len("\r\n")
	buf = append(buf[:0], c.tail...)
	for size := max(c.blockSize, len(buf)+1); ; size *= 2 {
		buf = c.fill(buf, min(size, maxBlockBytes))
		if c.err == io.EOF { //nolint:errorlint // a wrapped EOF is a broken connection
			return buf
		}
		end := c.syntax.Cut(buf)
		switch {
		case c.err != nil:
			c.tailLines = CountLines(buf[end:])
		case end > 0:
			c.tail = append(c.tail[:0], buf[end:]...)
		case len(buf) >= maxBlockBytes:
			c.err = tooLong().WithHint("Check for missing newlines, or for a quote that is never closed.")
		default:
			continue
		}
		return buf[:end]
	}
}

// Err returns nil while there may be more blocks, and then io.EOF or the reason for stopping early.
func (c *Cutter) Err() error { return c.err }

// ErrLines returns how many lines lie between the last block and the line that Err concerns.
func (c *Cutter) ErrLines() int { return c.tailLines }

// fill reads until buf has size bytes. It grows buf by steps, so that a small input needs little.
func (c *Cutter) fill(buf []byte, size int) []byte {
	for len(buf) < size && c.err == nil {
		if len(buf) == cap(buf) {
			buf = slices.Grow(buf, min(max(minBufferBytes, 3*len(buf)), size-len(buf)))
		}
		var n int
		n, c.err = c.src.Read(buf[len(buf):min(cap(buf), size)])
		buf = buf[:len(buf)+n]
	}
	return buf
}

// CountLines returns the number of line ends in data. LF, CRLF and CR each count as one.
func CountLines(data []byte) int {
	lines := bytes.Count(data, []byte("\n"))
	if returns := bytes.Count(data, []byte("\r")); returns > 0 {
		lines += returns - bytes.Count(data, []byte("\r\n"))
	}
	return lines
}
