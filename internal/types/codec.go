package types

import (
	"encoding/binary"
	"strings"
	"unicode/utf8"

	"fbsql/internal/sqlerr"
)

// AppendText appends PostgreSQL's text form of value i, which is not NULL.
func AppendText(buf []byte, env *Env, v *Vector, i int) []byte {
	if v.Type.IsList() {
		return printList(buf, env, v, i)
	}
	return kinds[v.Type.Kind].print(buf, env, v, i)
}

// AppendBinary appends PostgreSQL's binary form of value i, which is not NULL, without a length.
func AppendBinary(buf []byte, env *Env, v *Vector, i int) []byte {
	if v.Type.IsList() {
		return sendList(buf, env, v, i)
	}
	return kinds[v.Type.Kind].send(buf, env, v, i)
}

// ParseText appends to out the value of out.Type that s spells, or nothing on error. The type's Mod
// applies as in an assignment. The value may alias s.
func ParseText(env *Env, s string, out *Vector) error { return parseText(env, s, Assignment, out) }

func parseText(env *Env, s string, how Coercion, out *Vector) error {
	var err error
	if out.Type.IsList() {
		err = parseList(env, s, how, out)
	} else if err = kinds[out.Type.Kind].parse(env, s, out); err == nil && out.Type.Mod != 0 {
		err = out.applyModToLast(how)
	}
	if err == nil {
		return nil
	}
	// An error quotes its input, and must itself be valid text.
	if invalid := checkText(s); invalid != nil {
		return invalid
	}
	return err
}

// ParseBinary is ParseText for the binary form. It keeps no reference to b.
func ParseBinary(env *Env, b []byte, out *Vector) error {
	if out.Type.IsList() {
		return receiveList(env, b, out)
	}
	info := &kinds[out.Type.Kind]
	if out.Type.Class() != StringClass && info.size != varying && len(b) != int(info.size) {
		return badBinary(out.Type)
	}
	if err := info.receive(env, b, out); err != nil || out.Type.Mod == 0 {
		return err
	}
	return out.applyModToLast(Assignment)
}

// applyModToLast applies the Mod to the value just appended, and takes that back if it does not fit.
func (v *Vector) applyModToLast(how Coercion) error {
	limit := kinds[v.Type.Kind].modifier
	if limit == nil {
		return nil
	}
	err := limit.fit(v, v.Len-1, how)
	if err != nil {
		v.truncate(v.Len - 1)
	}
	return err
}

// truncate drops all but the first n values of a vector of scalars.
func (v *Vector) truncate(n int) {
	nulls := v.Nulls[:min(n, len(v.Nulls))]
	v.Reset(v.Type, n)
	v.Nulls = nulls
}

// checkText refuses what is not UTF-8, and NUL.
func checkText(s string) error {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	for ; len(s) >= 8; s = s[8:] {
		if word := binary.LittleEndian.Uint64([]byte(s[:8])); (word|(word-ones))&highs != 0 {
			return checkWideText(s)
		}
	}
	for i := 0; i < len(s); i++ {
		if s[i]-1 >= utf8.RuneSelf-1 {
			return checkWideText(s[i:])
		}
	}
	return nil
}

func checkWideText(s string) error {
	if utf8.ValidString(s) && strings.IndexByte(s, 0) < 0 {
		return nil
	}
	for {
		r, size := utf8.DecodeRuneInString(s)
		if r == 0 || r == utf8.RuneError && size == 1 {
			return sqlerr.New(sqlerr.CharacterNotInRepertoire,
				`invalid byte sequence for encoding "UTF8": 0x%02x`, s[0])
		}
		s = s[size:]
	}
}

func badText(t Type, s string) error {
	return sqlerr.New(sqlerr.InvalidTextRepresentation, `invalid input syntax for type %s: "%s"`, t.Bare(), s)
}

func badBinary(t Type) error {
	return sqlerr.New(sqlerr.InvalidBinaryRepresentation, "incorrect binary data format for type %s", t.Bare())
}

func isSpace(c byte) bool  { return c == ' ' || c-'\t' <= '\r'-'\t' }
func isDigit(c byte) bool  { return c-'0' <= 9 }
func isLetter(c byte) bool { return (c|0x20)-'a' <= 'z'-'a' }

func skipSpace(s string) string {
	for len(s) > 0 && isSpace(s[0]) {
		s = s[1:]
	}
	return s
}

func trimSpace(s string) string {
	for len(s) > 0 && isSpace(s[len(s)-1]) {
		s = s[:len(s)-1]
	}
	return skipSpace(s)
}

func startsWith(s string, c byte) bool { return len(s) > 0 && s[0] == c }

// cutWhile splits s before the first byte that fails the test.
func cutWhile(s string, test func(byte) bool) (run, rest string) {
	n := 0
	for n < len(s) && test(s[n]) {
		n++
	}
	return s[:n], s[n:]
}

func cutSign(s string) (negative bool, rest string) {
	if len(s) > 0 && (s[0] == '-' || s[0] == '+') {
		return s[0] == '-', s[1:]
	}
	return false, s
}

// cutFraction takes a point and the digits after it, if s starts with one.
func cutFraction(s string) (digits, rest string) {
	if !startsWith(s, '.') {
		return "", s
	}
	return cutWhile(s[1:], isDigit)
}
