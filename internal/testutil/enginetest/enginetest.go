// Package enginetest opens databases with a choice of storage.Options, for tests in any package.
package enginetest

import (
	"fbsql/engine"
	"fbsql/internal/session"
	"fbsql/storage"
)

// Open is engine.Open with a choice of file system, shard size and clock. The statement CHECKPOINT
// forces a checkpoint, and VACUUM a full merge.
func Open(dir string, o engine.Options, seams storage.Options) (*engine.DB, error) {
	db, err := session.Open(dir, session.Options(o), seams)
	return (*engine.DB)(db), err
}
