package session

import (
	"context"
	"io"
	"slices"
	"time"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/quote"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// runMaintain has nothing to do for ANALYZE, since the planner reads sizes from the data itself.
func (c *Conn) runMaintain(s *ast.Maintain) error {
	if err := c.checkNames(s.Tables); err != nil || s.Command == "ANALYZE" {
		return err
	}
	needed := catalog.ReadWrite
	if s.Command == "BACKUP" {
		needed = catalog.Admin // A backup holds the verifiers of passwords.
	}
	if err := c.require(needed, s.Command); err != nil {
		return err
	}
	c.tx.noRetry = true
	if s.Command == "CHECKPOINT" {
		return c.db.store.Checkpoint(c.running)
	}
	if err := c.refuseInBlock(s.Command); err != nil {
		return err
	}
	if s.Command == "BACKUP" {
		return c.runBackup()
	}
	return c.runVacuum()
}

// maxErasureWait gives the statements that were running beside a VACUUM time to let go of the old files.
const maxErasureWait = time.Second

func (c *Conn) runVacuum() error {
	// The snapshot in which the names were found would keep the old files on disk.
	if c.tx.store != nil && !c.tx.store.HasChanges() {
		c.tx.store.Rollback()
		c.tx.store = nil
	}
	if err := c.db.store.Vacuum(c.running); err != nil {
		return err
	}
	ctx, stop := context.WithTimeout(c.running, maxErasureWait)
	defer stop()
	if c.db.store.AwaitErasure(ctx) > 0 && c.Settings().Warnings {
		warning := sqlerr.New(sqlerr.Warning, "deleted values may remain on disk, in files that an open snapshot holds")
		c.client.Notice("WARNING", warning.WithHint(
			"End the transactions, cursors and backups that began before this VACUUM, and run it again."))
	}
	return nil
}

func (c *Conn) runBackup() error {
	if err := c.takeSnapshot(); err != nil {
		return err
	}
	client, err := c.client.CopyOut(1, true)
	if err != nil {
		return err
	}
	snapshot := c.tx.store.Snapshot()
	defer snapshot.Release()
	return snapshot.Backup(chunkWriter{c, client})
}

// chunkWriter splits writes into small messages, and checks for a cancel between them.
type chunkWriter struct {
	conn   *Conn
	client io.Writer
}

func (w chunkWriter) Write(p []byte) (int, error) {
	for piece := range slices.Chunk(p, 128<<10) {
		if err := w.conn.running.Err(); err != nil {
			return 0, err
		}
		if _, err := w.client.Write(piece); err != nil {
			return 0, err
		}
	}
	return len(p), nil
}

func (c *Conn) checkNames(names []ast.Name) error {
	if len(names) == 0 {
		return nil
	}
	if err := c.takeSnapshot(); err != nil {
		return err
	}
	for _, name := range names {
		written := quote.Name(name.Name)
		if name.Schema != "" {
			written = quote.Name(name.Schema) + "." + written
		}
		if _, err := c.formatEnv.Objects.ObjectID(types.RegClass, written); err != nil {
			return sqlerr.At(err, name.Offset())
		}
	}
	return nil
}
