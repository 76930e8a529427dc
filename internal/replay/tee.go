package replay

import (
	"errors"
	"fmt"
	"io"
)

// Tee returns a session that logs what it passes on, for transactions too large to hold. Each starts
// with the statement "BEGIN" and ends with "COMMIT" or "ROLLBACK"; in the log only, it starts with
// the given steps. Nothing else may use r meanwhile.
func (r *Recorder) Tee(server Server, opening []Step) Server { return tee{r, server, opening} }

type tee struct {
	log     *Recorder
	server  Server
	opening []Step
}

func (t tee) Exec(sql string) error {
	switch sql {
	case "BEGIN":
		t.log.add(t.opening...)
	case "ROLLBACK":
		return errors.Join(t.server.Exec(sql), t.log.finish(rollbackFrame))
	case "COMMIT":
		return t.commit()
	default:
		t.log.add(Step{SQL: sql})
	}
	return t.server.Exec(sql)
}

func (t tee) commit() error {
	err := t.log.flush()
	if err == nil {
		err = t.server.Exec("COMMIT")
	}
	if err != nil {
		_ = t.Exec("ROLLBACK") // a lost connection rolls back too
		return err
	}
	if err := t.log.finish(commitFrame); err != nil {
		return fmt.Errorf("the rows are stored, but: %w", err)
	}
	return nil
}

func (t tee) CopyFrom(sql string, data io.Reader) error {
	t.log.add(Step{SQL: sql, Data: []byte{}})
	return t.server.CopyFrom(sql, io.TeeReader(data, dataWriter{t.log}))
}
