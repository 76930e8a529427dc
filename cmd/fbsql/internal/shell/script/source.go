package script

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"fbsql/internal/format/charset"
)

// Decode returns the lines of a script in UTF-8 or UTF-16, with or without a byte-order mark.
func Decode(src io.Reader) (Source, error) {
	buffered := bufio.NewReader(src)
	if _, err := buffered.Peek(1); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	// charset.Detect waits for a long sample, which would stall a program that sends one statement and awaits its
	// result. So it is called only if the first bytes may be a byte-order mark or UTF-16.
	head, _ := buffered.Peek(buffered.Buffered())
	text := charset.UTF8.NewReader(buffered)
	if len(head) > 0 && head[0] >= 0xef || bytes.IndexByte(head, 0) >= 0 {
		var err error
		if text, err = charset.Detect(buffered, nil, "Save the script as UTF-8."); err != nil {
			return nil, err
		}
	}
	return lines{bufio.NewReader(text)}, nil
}

type lines struct{ text *bufio.Reader }

func (l lines) ReadLine() (string, error) {
	line, err := l.text.ReadString('\n')
	if err != nil && (line == "" || !errors.Is(err, io.EOF)) {
		return "", err
	}
	return line, nil
}
