package tests

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// terminal is the keyboard and screen of a shell on a pseudo-terminal.
type terminal struct {
	t      *testing.T
	cmd    *exec.Cmd
	master *os.File
	unread string
}

func openTerminal(t *testing.T, history string) *terminal {
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	must(t, err)
	master := os.NewFile(uintptr(fd), "terminal")
	t.Cleanup(func() { master.Close() })
	must(t, unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetUint32(fd, unix.TIOCGPTN)
	must(t, err)
	device, err := os.OpenFile(fmt.Sprintf("/dev/pts/%d", number), os.O_RDWR|unix.O_NOCTTY, 0)
	must(t, err)
	defer device.Close()

	cmd := fbsql(t, "sql", "--format", "csv")
	cmd.Env = append(cmd.Env, "FBSQL_HISTORY="+history)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = device, device, device
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
	must(t, cmd.Start())
	must(t, master.SetDeadline(time.Now().Add(maxWait)))
	term := &terminal{t: t, cmd: cmd, master: master}
	term.press("", "fbsql=> ")
	return term
}

// press types keys and waits until the screen has shown each text in turn.
func (term *terminal) press(keys string, texts ...string) {
	term.t.Helper()
	_, err := term.master.WriteString(keys)
	must(term.t, err)
	chunk := make([]byte, 4096)
	for _, text := range texts {
		for !strings.Contains(term.unread, text) {
			n, err := term.master.Read(chunk)
			if err != nil {
				term.t.Fatalf("waiting for %q after %q: %v", text, term.unread, err)
			}
			term.unread += string(chunk[:n])
		}
		_, term.unread, _ = strings.Cut(term.unread, text)
	}
}

func TestTerminal(t *testing.T) {
	t.Parallel()
	const ctrlC, ctrlD, up = "\x03", "\x04", "\x1b[A"
	history := filepath.Join(t.TempDir(), "history")
	term := openTerminal(t, history)
	term.press("SELECT 'dropped\r", "fbsql'> ")
	term.press("too"+ctrlC, "fbsql=> ")
	term.press("SELECT nope;\r", "42703", "fbsql=> ")
	term.press("SELECT chr(27) || '[2J';\r", `\x1b[2J`, "fbsql=> ")
	term.press("SELECT 6 * 7; "+endless+";\r", "42\r\n")
	time.Sleep(100 * time.Millisecond) // nothing shows that the endless query has started
	term.press(ctrlC, "fbsql=> ")
	term.press("BEGIN;\r", "fbsql=*> ")
	term.press("SELECT 100 +\r", "fbsql-*> ")
	term.press("23;\r", "123\r\n", "fbsql=*> ")
	term.press(ctrlD)
	if code := exitCode(t, term.cmd); code != 0 {
		t.Errorf("exit code %d", code)
	}

	term = openTerminal(t, history)
	term.press(up+"\r", "SELECT 100 + 23;", "123\r\n", "fbsql=> ")
	term.press("\\q\r")
	if code := exitCode(t, term.cmd); code != 0 {
		t.Errorf("exit code %d", code)
	}
}
