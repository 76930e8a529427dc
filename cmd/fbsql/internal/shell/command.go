package shell

import (
	"errors"
	"fmt"
	"strings"

	"fbsql/cmd/fbsql/internal/render"
)

const help = `End a statement with a semicolon. Ctrl-C cancels a statement or drops what is typed.

  \dt               list tables
  \d NAME           describe a table
  \i FILE           run a script
  \timing [on|off]  print how long each statement takes
  \?                show this help
  \q                quit`

// These are the columns that \dt and \d show. SHOW gives more than fit a screen.
var (
	tableColumns  = []string{"name", "created_at", "space_used", "description"}
	columnColumns = []string{"name", "type", "scale", "timeunit", "timequantum", "ttl"}
)

func (s *Shell) runCommand(at render.Located, text string) error {
	text = strings.TrimRight(text, "; \t")
	name := strings.Fields(text)[0]
	argument := strings.TrimSpace(text[len(name):])
	switch {
	case name == `\d` && argument != "" && !strings.Contains(argument, ";"):
		return s.runSQL("SHOW COLUMNS FROM "+argument, &printer{shell: s, at: at, only: columnColumns})
	case name == `\i`:
		return s.include(argument)
	case name == `\timing`:
		return s.setTiming(argument)
	case text == `\d`, text == `\dt`:
		return s.runSQL("SHOW TABLES", &printer{shell: s, at: at, only: tableColumns})
	case text == `\?`:
		return s.println(help)
	case text == `\q`:
		s.quit = true
		return nil
	}
	return fmt.Errorf(`%s is not a command; \? lists them`, text)
}

func (s *Shell) include(path string) error {
	if len(path) > 1 && path[0] == '\'' && path[len(path)-1] == '\'' {
		path = path[1 : len(path)-1]
	}
	if path == "" || path == "-" {
		return errors.New(`\i needs the name of a file`)
	}
	return s.RunFile(path)
}

func (s *Shell) setTiming(setting string) error {
	switch setting {
	case "on", "off":
		s.timing = setting == "on"
	case "":
		s.timing = !s.timing
	default:
		return fmt.Errorf(`\timing takes on or off, not %q`, setting)
	}
	setting = "off"
	if s.timing {
		setting = "on"
	}
	_, err := fmt.Fprintf(s.options.Stderr, "Timing is %s.\n", setting)
	return err
}
