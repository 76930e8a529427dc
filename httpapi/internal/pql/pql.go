// Package pql parses the Pilosa Query Language. It knows the grammar, and not what any call means.
// Its errors have a position, and what it returns shares memory with the text.
package pql

// MaxDepth is how deeply calls and lists may nest.
const MaxDepth = 200

// Call is Name(Args).
type Call struct {
	Name   string
	Args   []Arg
	Offset int
}

// Arg is "Name Op Value", or a Value alone. Op is one of = == != < <= > >= ><. The form "a < f <= b"
// gives two arguments, "f > a" and "f <= b".
type Arg struct {
	Name, Op string
	Value    Value
	Offset   int
}

// Kind tells which field of a Value holds it.
type Kind uint8

// The kinds.
const (
	Null   Kind = iota
	Int         // in Int
	Bool        // in Int, as 0 or 1
	Float       // in Text, as written
	String      // in Text: quoted, or a bare word or time
	List        // in List
	Nested      // in Call
)

// Value is a literal or a call.
type Value struct {
	Kind   Kind
	Int    int64
	Text   string
	List   []Value
	Call   *Call
	Offset int
}
