package editor

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const maxHistory = 1000

// history is a term.History kept in a file, one entry a line. Entries are appended as they come,
// so that shells may share the file and a crash loses nothing.
type history struct {
	path     string // empty if there is no file to keep
	entries  []string
	warnings io.Writer
}

func historyPath() string {
	if path, set := os.LookupEnv("FBSQL_HISTORY"); set {
		return path
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return ""
	}
	return filepath.Join(home, ".fbsql_history")
}

func loadHistory(path string, warnings io.Writer) *history {
	h := &history{path: path, warnings: warnings}
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return h
	}
	h.entries = strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' })
	if len(h.entries) > 2*maxHistory {
		h.entries = h.entries[len(h.entries)-maxHistory:]
		err = os.WriteFile(path, []byte(strings.Join(h.entries, "\n")+"\n"), 0o600)
	}
	h.giveUpOn(err)
	return h
}

func (h *history) Len() int           { return len(h.entries) }
func (h *history) At(back int) string { return h.entries[len(h.entries)-1-back] }

// Add does nothing. term.Terminal calls it even for abandoned lines, so the editor calls remember instead.
func (h *history) Add(string) {}

func (h *history) remember(entry string) {
	if strings.TrimSpace(entry) == "" || h.Len() > 0 && h.At(0) == entry {
		return
	}
	h.entries = append(h.entries, entry)
	if h.path == "" {
		return
	}
	file, err := os.OpenFile(h.path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err == nil {
		_, err = file.WriteString(entry + "\n")
		err = errors.Join(err, file.Close())
	}
	h.giveUpOn(err)
}

func (h *history) giveUpOn(err error) {
	if err != nil {
		fmt.Fprintf(h.warnings, "fbsql: history will not be saved: %v\r\n", err)
		h.path = ""
	}
}
