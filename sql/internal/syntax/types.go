package syntax

import (
	"strconv"
	"strings"

	"fbsql/internal/ast"
	"fbsql/internal/sqlerr"
	"fbsql/sql/internal/lex"
)

var intervalFields = []string{"year", "month", "day", "hour", "minute", "second"}

func (p *parser) typeName() ast.TypeName {
	p.refuse("setof")
	name := p.scalarType()
	if name.Name == "interval" && p.isAny(intervalFields...) {
		p.unsupported("an interval type with fields")
	}
	name.Array = p.accept("array") || p.is("[")
	if p.accept("[") {
		if p.peek().Kind == lex.Integer { // PostgreSQL ignores the size too
			p.next()
		}
		p.expect("]")
	}
	if p.is("[") {
		p.unsupported("a multidimensional array type")
	}
	return name
}

func (p *parser) scalarType() ast.TypeName {
	name := ast.TypeName{Pos: p.pos(), Name: p.typeWords()}
	if (name.Name == "string" || name.Name == "varchar") && p.accept("(", "max", ")") {
		name.Name = "string" // both are FeatureBase's, and set no limit
	} else if p.is("(") {
		name.Mods = parenthesizedList(p, func() int { return int(p.signedInteger(32)) })
	}
	if (name.Name == "time" || name.Name == "timestamp") && p.startsZone(p.at) {
		name.Name += " " + p.next().Text + " time zone"
		p.expect("time", "zone")
	}
	return name
}

func (p *parser) startsZone(index int) bool {
	return isOneOf(p.token(index), "with", "without") && p.token(index+1).Symbol() == "time"
}

// typeWords reads a type's name up to its modifiers.
func (p *parser) typeWords() string {
	if !isFunctionName(p.peek()) {
		p.fail()
	}
	if p.accept("double", "precision") {
		return "double precision"
	}
	if p.is("national", "character") || p.is("national", "char") {
		p.next()
	}
	if p.isAny("character", "char", "nchar", "bit") {
		word := strings.TrimPrefix(p.next().Text, "n")
		if p.accept("varying") {
			return word + " varying"
		}
		return word
	}
	pos := p.pos()
	switch name := qualifiedName(pos, p.path(make([]string, 0, 2))); {
	case name.Schema != "" && name.Schema != "pg_catalog":
		return name.Schema + "." + name.Name
	case name.Name == "char": // quoted or qualified, so not the keyword
		return `"char"`
	default:
		return name.Name
	}
}

// startsTypedLiteral reports whether a type's name and then a string come next.
func (p *parser) startsTypedLiteral() bool {
	at := p.pathStop()
	switch first, second := p.symbol(), p.token(at); {
	case first == "national" && isOneOf(second, "character", "char"),
		first == "double" && second.Symbol() == "precision",
		second.Symbol() == "varying" && p.isAny("character", "char", "nchar", "bit"):
		return true
	case second.Symbol() == "(":
		if !p.token(at + 1).IsNumber() {
			return false
		}
		at = p.afterGroup(at)
	}
	return p.token(at).Kind == lex.String || p.isAny("time", "timestamp") && p.startsZone(at)
}

func (p *parser) typedLiteral() ast.Expr {
	cast := &ast.Cast{Pos: p.pos(), Type: p.scalarType()}
	if p.peek().Kind != lex.String {
		p.fail()
	}
	text := p.constant()
	if cast.Type.Name == "interval" && p.isAny(intervalFields...) {
		text.Text = p.intervalWithFields(text.Text)
	}
	cast.Operand = text
	return cast
}

// intervalWithFields reads the fields after an interval's text, and returns text that means the same
// without them. Fields give a bare number its unit and cut off what is finer than the last of them.
func (p *parser) intervalWithFields(text string) string {
	pos := p.pos()
	first := p.next().Text
	last := first
	if first != "month" && first != "second" && p.accept("to") {
		last = p.expectAny(map[string][]string{
			"year": intervalFields[1:2], "day": intervalFields[3:], "hour": intervalFields[4:],
			"minute": intervalFields[5:],
		}[first]...)
	}
	if last == "second" && p.is("(") {
		p.unsupported("a precision on an interval's seconds")
	}
	number := strings.TrimSpace(text)
	whole, fraction, _ := strings.Cut(strings.TrimLeft(number, "+-"), ".")
	years, months, _ := strings.Cut(whole, "-")
	switch {
	case isDigits(whole) && (fraction == "" || last == "second" && isDigits(fraction)):
		return number + " " + last
	case last == "month" && isDigits(years) && isDigits(months) && fraction == "",
		last == "second" && first != "minute":
		return text
	}
	panic(sqlerr.Unsupported("interval '%s' with the fields %s", text, strings.ToUpper(p.sourceSince(pos))).
		WithHint("Write the units inside the quotes.").At(pos.Offset()))
}

func isDigits(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

func (p *parser) startsSignedNumber() bool { return p.peek().IsNumber() || p.isAny("+", "-") }

// signedNumber reads a number with an optional sign, outside an expression.
func (p *parser) signedNumber() string {
	if p.accept("-") {
		return "-" + p.expectWhere((*lex.Token).IsNumber)
	}
	p.accept("+")
	return p.expectWhere((*lex.Token).IsNumber)
}

// signedInteger reads an integer that fits so many bits.
func (p *parser) signedInteger(bits int) int64 {
	n, err := strconv.ParseInt(p.signedNumber(), 10, bits)
	if err != nil {
		p.at--
		p.fail()
	}
	return n
}
