package session

import (
	"fbsql/internal/ast"
	"fbsql/internal/setting"
	"fbsql/internal/types"
)

// set changes a setting until the transaction ends if local, else until it is set again.
func (c *Conn) set(name, value string, local bool) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	before := c.Settings()
	after, err := before.With(name, value)
	if err != nil {
		return err
	}
	if err := c.checkModes(before, after); err != nil {
		return err
	}
	if !local {
		onCommit := after
		if c.onCommit != before {
			if onCommit, err = c.onCommit.With(name, value); err != nil {
				return err
			}
		}
		c.onCommit = onCommit
	}
	c.current.Store(after)
	return nil
}

func (c *Conn) runSet(s *ast.Set) (command string, err error) {
	command = "SET"
	if s.Reset {
		command = "RESET"
	}
	if s.Local {
		c.warnOutsideBlock("SET LOCAL")
	}
	if s.Reset && s.Name == "all" {
		c.resetSettings()
		return command, nil
	}
	value := c.initial.Text(s.Name)
	if len(s.Values) > 0 {
		if value, err = setting.Join(s.Name, s.Values); err != nil {
			return "", err
		}
	}
	return command, c.set(s.Name, value, s.Local)
}

func (c *Conn) resetSettings() {
	c.onCommit = c.initial
	c.current.Store(c.initial.WithModesOf(c.Settings()))
}

func showShape(s *ast.Show) Shape {
	names := []string{setting.Title(s.Name)}
	if s.Name == "all" {
		names = []string{"name", "setting", "description"}
	}
	shape := Shape{ReturnsRows: true}
	for _, name := range names {
		shape.Columns = append(shape.Columns, types.Column{Name: name, Type: types.Text.Type()})
	}
	return shape
}

func (c *Conn) runShow(s *ast.Show, emit sink) error {
	values := c.Settings()
	if s.Name != "all" {
		value, err := values.Get(s.Name)
		if err != nil {
			return err
		}
		return emit(&types.Batch{Len: 1, Columns: []*types.Vector{types.StringValue(types.Text, value)}})
	}
	rows := newBatch(showShape(s).Columns)
	for _, entry := range values.List() {
		for i, text := range [...]string{entry.Name, values.Text(entry.Name), entry.Description} {
			rows.Columns[i].AppendString(text)
		}
		rows.Len++
	}
	return emit(rows)
}
