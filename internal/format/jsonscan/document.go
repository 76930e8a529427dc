// Package jsonscan finds values in JSON documents by path, without building them. It alone says what is
// JSON: for the cast, for loading and for the functions. An index built with the jsontext library instead
// makes ingest's BenchmarkBulkNDJSON 15% slower.
//
// A Document is checked in full and indexed once, in memory that the next document reuses. It belongs
// to one goroutine; a Path may be shared.
package jsonscan

import (
	"math"
	"strings"
	"unicode/utf8"

	"fbsql/internal/format/records"
	"fbsql/internal/sqlerr"
)

// MaxDepth is how deeply arrays and objects may nest. Stored values nest this deeply, so it cannot shrink.
const MaxDepth = 10_000

// Kind is a type of JSON value.
type Kind uint8

// The kinds.
const (
	Null Kind = iota
	Bool
	Number
	String
	Array
	Object
)

func (k Kind) String() string {
	return [...]string{"null", "boolean", "number", "string", "array", "object"}[k]
}

// Value identifies a value within its Document. The whole document is 0.
type Value int32

// Nodes are in the order of the text. An array is followed by its members, and an object by its alternating
// keys and values.
type node struct {
	kind       Kind
	escaped    bool
	start, end int32
	next       Value // the first node that is not inside this one
}

// Document is a parsed JSON text.
type Document struct {
	text      string
	at        int
	nodes     []node
	unescaped []byte
	// membersLeft is how many more members of arrays and objects the text may have.
	membersLeft int
	// checkOnly leaves nodes empty.
	checkOnly bool
}

// Check returns the error that Parse would for a value that is inside depth arrays or objects. It takes
// no memory for the value's members.
func Check(text string, depth int) error {
	d := Document{checkOnly: true}
	return d.parse(text, depth, math.MaxInt)
}

// Parse makes d the document in text, which is valid UTF-8 and shorter than 2 GB.
func (d *Document) Parse(text string) error { return d.parse(text, 0, math.MaxInt) }

// ParseRecord is Parse for what is being loaded, which may have records.MaxMembers members in all.
func (d *Document) ParseRecord(text string) error {
	if len(text) > 2*records.MaxMembers { // then it may be refused, and should take no memory first
		checker := Document{checkOnly: true}
		if err := checker.parse(text, 0, records.MaxMembers); err != nil {
			return err
		}
	}
	return d.Parse(text)
}

func (d *Document) parse(text string, depth, maxMembers int) error {
	d.text, d.at, d.nodes, d.membersLeft = text, 0, d.nodes[:0], maxMembers
	if err := d.parseValue(depth); err != nil {
		return err
	}
	d.skipSpace()
	if d.at < len(text) {
		return d.expected("the end of the document")
	}
	return nil
}

// Kind returns the type of v.
func (d *Document) Kind(v Value) Kind { return d.nodes[v].kind }

// Raw returns v as it is written.
func (d *Document) Raw(v Value) string { return d.text[d.nodes[v].start:d.nodes[v].end] }

// AppendMembers appends the members of an array, or the keys and values of an object by turns.
func (d *Document) AppendMembers(members []Value, array Value) []Value {
	for v := array + 1; v < d.nodes[array].next; v = d.nodes[v].next {
		members = append(members, v)
	}
	return members
}

func (d *Document) parseValue(depth int) error {
	d.skipSpace()
	index, n := len(d.nodes), node{start: int32(d.at)}
	if !d.checkOnly {
		d.nodes = append(d.nodes, n)
	}
	var err error
	switch b := d.peek(); {
	case b == '"':
		n.kind = String
		n.escaped, err = d.parseString()
	case b == '-' || isDigit(b):
		n.kind, err = Number, d.parseNumber()
	case b == '{':
		n.kind, err = Object, d.parseItems('}', depth+1)
	case b == '[':
		n.kind, err = Array, d.parseItems(']', depth+1)
	case d.skipWord("true") || d.skipWord("false"):
		n.kind = Bool
	case !d.skipWord("null"):
		err = d.expected("a value")
	}
	if !d.checkOnly {
		n.end, n.next = int32(d.at), Value(len(d.nodes))
		d.nodes[index] = n
	}
	return err
}

func (d *Document) parseItems(closer byte, depth int) error {
	if depth > MaxDepth {
		return sqlerr.New(sqlerr.ProgramLimitExceeded, "JSON is nested more than %d levels deep", MaxDepth)
	}
	d.at++
	d.skipSpace()
	if d.skip(closer) {
		return nil
	}
	for {
		if d.membersLeft == 0 {
			return records.TooManyMembers()
		}
		d.membersLeft--
		if closer == '}' {
			if err := d.parseKey(depth); err != nil {
				return err
			}
		}
		if err := d.parseValue(depth); err != nil {
			return err
		}
		d.skipSpace()
		if d.skip(closer) {
			return nil
		}
		if !d.skip(',') {
			return d.expected(`"," or "` + string(rune(closer)) + `"`)
		}
	}
}

func (d *Document) parseKey(depth int) error {
	d.skipSpace()
	if d.peek() != '"' {
		return d.expected("a key in double quotes")
	}
	if err := d.parseValue(depth); err != nil {
		return err
	}
	d.skipSpace()
	if !d.skip(':') {
		return d.expected(`":"`)
	}
	return nil
}

func (d *Document) parseString() (escaped bool, err error) {
	for d.at++; ; escaped = true {
		text, i := d.text, d.at
		for i < len(text) && text[i] != '"' && text[i] != '\\' && text[i] >= ' ' {
			i++
		}
		d.at = i
		if d.skip('"') {
			return escaped, nil
		}
		if d.peek() != '\\' {
			return false, d.expected("a closing quote")
		}
		_, size := escapeAt(text[i:])
		if size == 0 {
			return false, d.expected("a valid escape")
		}
		d.at += size
	}
}

func (d *Document) parseNumber() error {
	d.skip('-')
	ok := d.skip('0') || d.skipDigits()
	if ok && d.skip('.') {
		ok = d.skipDigits()
	}
	if ok && (d.skip('e') || d.skip('E')) {
		if !d.skip('+') {
			d.skip('-')
		}
		ok = d.skipDigits()
	}
	if !ok {
		return d.expected("a digit")
	}
	return nil
}

func isDigit(b byte) bool { return b >= '0' && b <= '9' }

// peek returns 0 at the end.
func (d *Document) peek() byte {
	if d.at < len(d.text) {
		return d.text[d.at]
	}
	return 0
}

func (d *Document) skip(b byte) bool {
	found := d.peek() == b
	if found {
		d.at++
	}
	return found
}

func (d *Document) skipWord(word string) bool {
	found := strings.HasPrefix(d.text[d.at:], word)
	if found {
		d.at += len(word)
	}
	return found
}

func (d *Document) skipDigits() bool {
	start := d.at
	for isDigit(d.peek()) {
		d.at++
	}
	return d.at > start
}

func (d *Document) skipSpace() {
	for b := d.peek(); b <= ' ' && (b == ' ' || b == '\t' || b == '\n' || b == '\r'); b = d.peek() {
		d.at++
	}
}

func (d *Document) expected(what string) error {
	if d.at == len(d.text) {
		return sqlerr.New(sqlerr.BadCopyFileFormat, "invalid JSON: expected %s, but the document ends", what)
	}
	return sqlerr.New(sqlerr.BadCopyFileFormat, "invalid JSON: expected %s at character %d, found %.20q",
		what, utf8.RuneCountInString(d.text[:d.at])+1, d.text[d.at:])
}
