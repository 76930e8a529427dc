package grammar

import (
	"fmt"
	"strconv"

	"github.com/pingcap/tidb/pkg/parser"
	tidb "github.com/pingcap/tidb/pkg/parser/ast"
	"github.com/pingcap/tidb/pkg/parser/mysql"
	driver "github.com/pingcap/tidb/pkg/parser/test_driver" // the only maker of constants outside TiDB's server

	"fbsql/internal/ast"
)

// Resolve completes every operand that is still open, and empties f. The caller has checked the
// syntax and the depth of what it lowered, so a form that does not parse is a bug, and panics.
func (f *Form) Resolve() {
	if len(f.pieces) == 0 {
		return
	}
	for _, operand := range f.parse(f.render()) {
		f.deliver(operand)
	}
	f.Reset()
}

// Bounds on the forms whose trees are kept.
const maxCachedForms, maxCachedFormBytes = 128, 512

// parse runs TiDB's parser, and caches its trees, which are only read. Statements that differ in their names and
// literals have one form, so most of them skip the parser, which saves a quarter of the time to fetch one row.
func (f *Form) parse(text []byte) []tidb.ExprNode {
	if operands, known := f.parsed[string(text)]; known {
		return operands
	}
	if f.parser == nil {
		f.parser, f.parsed = parser.New(), map[string][]tidb.ExprNode{}
		f.parser.SetSQLMode(mysql.ModePipesAsConcat)
		f.parser.SetParserConfig(parser.ParserConfig{SkipPositionRecording: true})
	}
	form := string(text)
	statements, _, err := f.parser.ParseSQL(form)
	if err != nil {
		panic("a lowered statement does not parse")
	}
	operands := statements[0].(*tidb.DoStmt).Exprs
	if len(form) <= maxCachedFormBytes {
		if len(f.parsed) == maxCachedForms {
			clear(f.parsed)
		}
		f.parsed[form] = operands
	}
	return operands
}

// render writes the statement's operands as the list of a DO, without the comma after the last.
func (f *Form) render() []byte {
	text := append(f.text[:0], "DO "...)
	for i, piece := range f.pieces {
		for range piece.opens {
			text = append(text, '(')
		}
		if piece.node != nil {
			text = strconv.AppendInt(text, int64(i), 10)
		} else {
			text = append(text, piece.text...)
		}
	}
	f.text = text
	return text[:len(text)-1]
}

// deliver converts an operand and gives it to whatever awaits it.
func (f *Form) deliver(operand tidb.ExprNode) {
	if subquery, ok := operand.(*tidb.SubqueryExpr); ok {
		body := f.body(subquery.Query)
		f.bodies.pop()(body)
		return
	}
	expr := f.expr(operand)
	f.operands.pop()(expr)
}

func (f *Form) expr(lowered tidb.ExprNode) ast.Expr { return f.node(lowered).(ast.Expr) }

func (f *Form) node(lowered tidb.ExprNode) ast.Node {
	switch n := lowered.(type) {
	case *driver.ValueExpr:
		return f.pieces[n.GetInt64()].node
	case *tidb.ParenthesesExpr:
		return f.node(n.Expr)
	case *tidb.BinaryOperationExpr:
		return f.infix(n.L, n.R)
	case *tidb.FuncCallExpr: // what the parser makes of ||
		return f.infix(n.Args[0], n.Args[1])
	case *tidb.RowExpr:
		last := len(n.Values) - 1
		for _, operand := range n.Values[:last] {
			f.deliver(operand)
		}
		return f.node(n.Values[last])
	}
	panic(fmt.Sprintf("a lowered expression holds a %T", lowered))
}

func (f *Form) infix(left, right tidb.ExprNode) ast.Expr {
	first := f.expr(left)
	infix := f.infixes.pop()
	*infix.Left, *infix.Right = first, f.expr(right)
	return infix.Node
}

// body converts a query body. The parser lists set operations flat; INTERSECT binds tighter.
func (f *Form) body(lowered tidb.ResultSetNode) ast.QueryBody {
	list, ok := lowered.(*tidb.SetOprStmt)
	if !ok {
		return f.block(lowered.(*tidb.SelectStmt)).QueryBody
	}
	var root ast.QueryBody
	term := &root // the last operand of a UNION or EXCEPT, which an INTERSECT takes as its left
	for _, operand := range list.SelectList.Selects {
		block := f.block(operand.(*tidb.SelectStmt))
		switch operation := block.JoinedBy; {
		case operation == nil:
			root = block.QueryBody
		case operation.Operator == ast.Intersect:
			operation.Left, operation.Right = *term, block.QueryBody
			*term = operation
		default:
			operation.Left, operation.Right = root, block.QueryBody
			root, term = operation, &operation.Right
		}
	}
	return root
}

func (f *Form) block(lowered *tidb.SelectStmt) *Block {
	block := f.selectList(lowered).(*Block)
	if lowered.From != nil {
		*block.From = f.appendTables(nil, lowered.From.TableRefs)
	}
	if lowered.Where != nil {
		f.deliver(lowered.Where)
	}
	if lowered.GroupBy != nil {
		for _, item := range lowered.GroupBy.Items {
			f.deliver(item.Expr)
		}
	}
	return block
}

// selectList delivers the operands in a select list and returns the node that ends it.
func (f *Form) selectList(lowered *tidb.SelectStmt) ast.Node {
	fields := lowered.Fields.Fields
	last := len(fields) - 1
	for _, field := range fields[:last] {
		f.deliver(field.Expr)
	}
	return f.node(fields[last].Expr)
}

// appendTables converts the items of FROM. To the parser a comma is a join without ON.
func (f *Form) appendTables(tables []ast.TableExpr, lowered tidb.ResultSetNode) []ast.TableExpr {
	comma, ok := lowered.(*tidb.Join)
	if !ok || comma.On != nil {
		return append(tables, f.table(lowered))
	}
	tables = f.appendTables(tables, comma.Left)
	if comma.Right == nil {
		return tables
	}
	return append(tables, f.table(comma.Right))
}

func (f *Form) table(lowered tidb.ResultSetNode) ast.TableExpr {
	switch n := lowered.(type) {
	case *tidb.Join:
		left, right := f.table(n.Left), f.table(n.Right)
		join := f.node(n.On.Expr).(*ast.Join)
		join.Left, join.Right = left, right
		return join
	case *tidb.TableSource:
		return f.table(n.Source)
	case *tidb.SelectStmt:
		return f.selectList(n).(ast.TableExpr)
	case *tidb.TableName:
		if index, err := strconv.Atoi(n.Name.O); err == nil {
			return f.pieces[index].node.(ast.TableExpr)
		}
	}
	panic(fmt.Sprintf("a lowered FROM holds a %T", lowered))
}
