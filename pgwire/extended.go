package pgwire

import (
	"github.com/jackc/pgx/v5/pgproto3"

	"fbsql/internal/session"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// step handles a message of the extended protocol, and records it in case the transaction is retried.
func (c *conn) step(kind byte, body []byte) error {
	if err := c.flushIfFull(); err != nil {
		return err
	}
	if err := c.extended(kind, body); err != nil {
		return err
	}
	if !c.replayBuffer.record(kind, body) {
		c.out.mark = noMark
	}
	return nil
}

func (c *conn) extended(kind byte, body []byte) error {
	switch kind {
	case 'P':
		return c.parse(body)
	case 'B':
		return c.bind(body)
	case 'D':
		return c.describe(body)
	case 'E':
		return c.execute(body)
	}
	return c.close(body)
}

func malformed(err error) error { return violation("invalid message format: %v", err) }

func (c *conn) parse(body []byte) error {
	var message pgproto3.Parse
	if err := message.Decode(body); err != nil {
		return malformed(err)
	}
	declared := make([]types.Type, len(message.ParameterOIDs))
	for i, oid := range message.ParameterOIDs {
		var known bool
		declared[i], known = types.FromOID(oid)
		if !known {
			return sqlerr.Unsupported("the type with OID %d, given for parameter $%d,", oid, i+1)
		}
	}
	c.text = message.Query
	if err := c.session.Prepare(message.Name, message.Query, declared); err != nil {
		return err
	}
	c.out.add('1')
	return nil
}

func (c *conn) bind(body []byte) error {
	var message pgproto3.Bind
	if err := message.Decode(body); err != nil {
		return malformed(err)
	}
	for _, codes := range [...][]int16{message.ParameterFormatCodes, message.ResultFormatCodes} {
		for _, code := range codes {
			if code != pgproto3.TextFormat && code != pgproto3.BinaryFormat {
				return sqlerr.New(sqlerr.InvalidParameterValue, "unsupported format code: %d", code)
			}
		}
	}
	prepared, err := c.session.Statement(message.PreparedStatement)
	if err != nil {
		return err
	}
	c.text = prepared.Text
	args := session.Arguments{Values: message.Parameters, Formats: message.ParameterFormatCodes}
	if err := c.session.Bind(message.DestinationPortal, prepared, args, message.ResultFormatCodes); err != nil {
		return err
	}
	c.out.add('2')
	return nil
}

func (c *conn) describe(body []byte) error {
	var message pgproto3.Describe
	if err := message.Decode(body); err != nil {
		return malformed(err)
	}
	switch message.ObjectType {
	case 'S':
		prepared, err := c.session.Statement(message.Name)
		if err != nil {
			return err
		}
		oids := make([]uint32, len(prepared.Params))
		for i, t := range prepared.Params {
			oids[i] = t.OID()
		}
		c.out.send(&pgproto3.ParameterDescription{ParameterOIDs: oids})
		c.describeResult(prepared.Shape, nil)
	case 'P':
		portal, err := c.session.Portal(message.Name)
		if err != nil {
			return err
		}
		c.describeResult(portal.Shape, portal.Formats())
	default:
		return violation("invalid DESCRIBE message subtype %d", message.ObjectType)
	}
	return nil
}

func (c *conn) describeResult(shape session.Shape, formats session.Formats) {
	if shape.ReturnsRows {
		c.Columns(shape.Columns, formats)
	} else {
		c.out.add('n')
	}
}

func (c *conn) execute(body []byte) error {
	var message pgproto3.Execute
	if err := message.Decode(body); err != nil {
		return malformed(err)
	}
	portal, err := c.session.Portal(message.Portal)
	if err != nil {
		return err
	}
	c.text = portal.Text
	tag, suspended, err := c.session.Execute(portal, int64(max(0, int32(message.MaxRows))))
	switch {
	case err != nil:
		return err
	case suspended:
		c.out.add('s')
	default:
		c.Complete(tag)
	}
	return nil
}

func (c *conn) close(body []byte) error {
	var message pgproto3.Close
	if err := message.Decode(body); err != nil {
		return malformed(err)
	}
	switch message.ObjectType {
	case 'S':
		c.session.CloseStatement(message.Name)
	case 'P':
		c.session.ClosePortal(message.Name)
	default:
		return violation("invalid CLOSE message subtype %d", message.ObjectType)
	}
	c.out.add('3')
	return nil
}
