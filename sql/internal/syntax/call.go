package syntax

import (
	"slices"
	"strings"

	"fbsql/internal/ast"
	"fbsql/internal/quote"
	"fbsql/internal/sqlerr"
	"fbsql/sql/internal/grammar"
	"fbsql/sql/internal/lex"
)

func (p *parser) startsCall() bool {
	return isFunctionName(p.peek()) && p.token(p.pathStop()).Symbol() == "(" && !p.isAny("values", "interval")
}

// call lowers a call with whatever makes it an aggregate or a window function.
func (p *parser) call() {
	start, call := p.form.Mark(), p.plainCall()
	pos := p.pos()
	if p.accept("within") {
		if call.OrderBy != nil || call.Distinct {
			failAt(pos, sqlerr.SyntaxError, "cannot use ORDER BY or DISTINCT in the arguments with WITHIN GROUP")
		}
		p.expect("group")
		call.OrderBy, call.WithinGroup = parenthesized(p, p.orderBy), true
	}
	if p.accept("filter") {
		p.expect("(", "where")
		p.exprTo(&call.Filter)
		p.expect(")")
	}
	if p.accept("over") {
		if p.is("(") {
			call.Over = p.window()
		} else {
			call.Over = &ast.Window{Pos: p.pos(), Base: p.name()}
		}
	}
	p.carry(start, call)
}

// plainCall reads a function's name and what stands between its parentheses.
func (p *parser) plainCall() *ast.Call {
	pos := p.pos()
	name := qualifiedName(pos, p.path(make([]string, 0, 2)))
	call, count := &ast.Call{Pos: pos, Schema: name.Schema, Name: name.Name}, p.memberCount()
	p.expect("(")
	if call.Name == "make_interval" {
		p.intervalArguments(call)
	} else {
		call.Star = p.accept("*")
		if !call.Star && !p.is(")") {
			call.Distinct = p.is("distinct")
			p.acceptAny("distinct", "all")
			call.Args = p.members(count, p.argument)
			if p.is("order") {
				call.OrderBy = p.orderBy()
			}
		}
	}
	p.expect(")")
	return call
}

func (p *parser) argument() {
	p.refuse("variadic")
	if p.startsNamedArgument() {
		p.unsupported("a named argument")
	}
	p.expr()
}

func (p *parser) startsNamedArgument() bool {
	return isFunctionName(p.peek()) && isOneOf(p.ahead(1), "=>", ":=")
}

var intervalParameters = []string{"years", "months", "weeks", "days", "hours", "mins", "secs"}

// intervalArguments reads those of make_interval, the one function that is commonly called by their
// names. It puts them in order, with 0 for any that is left out.
func (p *parser) intervalArguments(call *ast.Call) {
	call.Args = make([]ast.Expr, len(intervalParameters))
	given, named := make([]bool, len(call.Args)), false
	for count := 0; !p.is(")"); count++ {
		if count > 0 {
			p.expect(",")
		}
		pos, at := p.pos(), count
		if p.startsNamedArgument() {
			at, named = slices.Index(intervalParameters, p.next().Text), true
			p.next()
		} else if named {
			failAt(pos, sqlerr.SyntaxError, "positional argument cannot follow named argument")
		}
		if at < 0 || at >= len(given) || given[at] {
			failAt(pos, sqlerr.UndefinedFunction, "make_interval takes only %s, each once",
				strings.Join(intervalParameters, ", "))
		}
		given[at] = true
		p.exprTo(&call.Args[at])
	}
	for at := range given {
		if !given[at] {
			call.Args[at] = &ast.Literal{Pos: call.Pos, Kind: ast.IntegerLiteral, Text: "0"}
		}
	}
}

// specialCall reads a call that SQL spells in a way of its own. It returns nil if none comes next.
func (p *parser) specialCall() ast.Expr {
	token := p.peek()
	if token.Kind != lex.Word || token.Category == quote.Unreserved {
		return nil
	}
	pos, word := p.pos(), token.Text
	if node := p.valueFunction(); node != nil {
		return node
	}
	if p.accept("collation", "for") {
		return &ast.Call{Pos: pos, Name: "pg_collation_for", Args: p.exprList()}
	}
	if p.ahead(1).Symbol() != "(" {
		return nil
	}
	if word == "treat" || word == "normalize" || strings.HasPrefix(word, "xml") {
		p.refuse(word)
	}
	p.next()
	node := p.specialArguments(pos, word)
	if node == nil {
		p.at--
	}
	return node
}

// specialArguments reads the parentheses after word, or returns nil if it names an ordinary function.
func (p *parser) specialArguments(pos ast.Pos, word string) ast.Expr {
	switch word {
	case "exists":
		return &ast.Subquery{Pos: pos, Kind: ast.ExistsSubquery, Query: p.subquery()}
	case "row":
		return &ast.Row{Pos: pos, Fields: p.optionalList("(", ")")}
	case "cast":
		return p.cast(pos)
	case "coalesce", "greatest", "least", "grouping":
		return &ast.Call{Pos: pos, Name: word, Args: p.exprList()}
	}
	arguments, ok := keywordArguments(word)
	if !ok {
		return nil
	}
	call, count := &ast.Call{Pos: pos, Name: word}, p.memberCount()
	p.expect("(")
	arguments(p, call, count)
	p.expect(")")
	return call
}

// keywordArguments returns the reader for a function whose count arguments keywords may separate.
func keywordArguments(function string) (read func(p *parser, call *ast.Call, count int), ok bool) {
	switch function {
	case "nullif":
		read = (*parser).nullIfArguments
	case "extract":
		read = (*parser).extractArguments
	case "position":
		read = (*parser).positionArguments
	case "substring":
		read = (*parser).substringArguments
	case "overlay":
		read = (*parser).overlayArguments
	case "trim":
		read = (*parser).trimArguments
	}
	return read, read != nil
}

// clockTypes holds the types of the functions that may be given a precision.
var clockTypes = map[string]string{
	"current_timestamp": "timestamp with time zone", "localtimestamp": "timestamp without time zone",
	"localtime": "time without time zone",
}

func (p *parser) startsValueFunction() bool {
	return p.isAny("current_date", "current_timestamp", "current_time", "localtimestamp", "localtime",
		"current_user", "current_role", "session_user", "user", "current_catalog", "current_schema")
}

// valueFunction reads a call that needs no parentheses. It returns nil if none comes next.
func (p *parser) valueFunction() ast.Expr {
	if !p.startsValueFunction() || p.is("current_schema", "(") {
		return nil
	}
	if p.is("current_time") {
		panic(sqlerr.Unsupported("CURRENT_TIME, a time with a zone,").WithHint("Use LOCALTIME or CURRENT_TIMESTAMP.").
			At(p.pos().Offset()))
	}
	call := &ast.Call{Pos: p.pos(), Name: p.next().Text}
	typeName, ok := clockTypes[call.Name]
	if !ok || !p.accept("(") {
		return call
	}
	precision := int(p.signedInteger(32))
	p.expect(")")
	return &ast.Cast{
		Pos: call.Pos, Operand: call, Type: ast.TypeName{Pos: call.Pos, Name: typeName, Mods: []int{precision}},
	}
}

func (p *parser) cast(pos ast.Pos) ast.Expr {
	cast := &ast.Cast{Pos: pos}
	p.expect("(")
	p.exprTo(&cast.Operand)
	p.expect("as")
	cast.Type = p.typeName()
	p.expect(")")
	return cast
}

func (p *parser) nullIfArguments(call *ast.Call, _ int) {
	call.Args = make([]ast.Expr, 2)
	p.exprTo(&call.Args[0])
	p.expect(",")
	p.exprTo(&call.Args[1])
}

func (p *parser) extractArguments(call *ast.Call, _ int) {
	if p.peek().Kind != lex.String && !isName(p.peek()) {
		p.fail()
	}
	call.Args = []ast.Expr{p.literal(ast.StringLiteral, p.peek().Text), nil}
	p.expect("from")
	p.exprTo(&call.Args[1])
}

func (p *parser) positionArguments(call *ast.Call, _ int) {
	call.Args = make([]ast.Expr, 2)
	p.exprFromTo(grammar.Is, symbolsOnly, &call.Args[1])
	p.expect("in")
	p.exprFromTo(grammar.Is, symbolsOnly, &call.Args[0])
}

func (p *parser) substringArguments(call *ast.Call, count int) {
	if count > 1 {
		call.Args = p.members(count, p.argument)
		return
	}
	args := make([]ast.Expr, 3)
	p.exprTo(&args[0])
	call.Args = args
	switch {
	case p.accept("similar"):
		p.exprTo(&args[1])
		p.expect("escape")
		p.exprTo(&args[2])
	case p.accept("for"):
		p.exprTo(&args[2])
		if p.accept("from") {
			p.exprTo(&args[1])
		} else {
			args[1] = &ast.Literal{Pos: call.Pos, Kind: ast.IntegerLiteral, Text: "1"}
		}
	case p.accept("from"):
		p.exprTo(&args[1])
		p.optionalLength(call)
	default:
		call.Args = args[:1]
	}
}

func (p *parser) overlayArguments(call *ast.Call, count int) {
	if count > 1 {
		call.Args = p.members(count, p.argument)
		return
	}
	call.Args = make([]ast.Expr, 4)
	p.exprTo(&call.Args[0])
	p.expect("placing")
	p.exprTo(&call.Args[1])
	p.expect("from")
	p.exprTo(&call.Args[2])
	p.optionalLength(call)
}

// optionalLength fills a call's last argument from FOR, or else drops it.
func (p *parser) optionalLength(call *ast.Call) {
	last := len(call.Args) - 1
	if p.accept("for") {
		p.exprTo(&call.Args[last])
	} else {
		call.Args = call.Args[:last]
	}
}

func (p *parser) trimArguments(call *ast.Call, count int) {
	switch {
	case p.accept("leading"):
		call.Name = "ltrim"
	case p.accept("trailing"):
		call.Name = "rtrim"
	default:
		p.accept("both")
		call.Name = "btrim"
	}
	if p.accept("from") || count > 1 {
		call.Args = p.members(count, p.expr)
		return
	}
	// What comes first is the characters to remove if FROM follows, and the text otherwise.
	call.Args = make([]ast.Expr, 2)
	p.exprTo(&call.Args[1])
	if p.accept("from") {
		p.exprTo(&call.Args[0])
	} else {
		call.Args = call.Args[1:]
	}
}
