package client

import (
	"context"
	"io"
)

// Backup writes a copy of the whole database.
func (c *Conn) Backup(ctx context.Context, w io.Writer) error {
	_, err := c.pg.CopyTo(ctx, w, "BACKUP TO STDOUT")
	return err
}
