package plan

import (
	"fmt"
	"strings"
	"time"
	"unicode"

	"fbsql/internal/quote"
	"fbsql/internal/types"
)

var printEnv = &types.Env{Zone: time.UTC}

var opNames = map[Op]string{
	Coalesce: "COALESCE", NullIf: "NULLIF", RangeQ: "RANGEQ", Narrow: "narrow", Restamp: "restamp", HasKey: "has_key",
	Exists: "EXISTS subquery", Scalar: "subquery", Collect: "ARRAY subquery", InRows: "IN subquery",
}

// String prints e much as it would be written.
func (e *Expr) String() string {
	switch e.Op {
	case Const:
		return literal(e.Value, 0)
	case Param:
		return fmt.Sprintf("$%d", e.Index+1)
	case Column, Outer, Operand:
		return e.Var.String()
	case Call:
		return e.callString()
	case Cast:
		if e.How != types.Explicit || e.Args[0].Type.Kind == types.Unknown {
			return e.Args[0].String()
		}
		return fmt.Sprintf("%s::%s", e.Args[0], e.Type)
	case And:
		return "(" + joinExprs(e.Args, " AND ") + ")"
	case Or:
		return "(" + joinExprs(e.Args, " OR ") + ")"
	case Not:
		return fmt.Sprintf("(NOT %s)", e.Args[0])
	case IsNull:
		return fmt.Sprintf("(%s IS NULL)", e.Args[0])
	case IsTrue:
		return fmt.Sprintf("(%s IS TRUE)", e.Args[0])
	case Case:
		text, last := "CASE", len(e.Args)-1
		for i := 0; i < last; i += 2 {
			text += fmt.Sprintf(" WHEN %s THEN %s", e.Args[i], e.Args[i+1])
		}
		return fmt.Sprintf("%s ELSE %s END", text, e.Args[last])
	case Let:
		return fmt.Sprintf("(%s with operand %s)", e.Args[1], e.Args[0])
	case List:
		return "[" + joinExprs(e.Args, ", ") + "]"
	case Any:
		return fmt.Sprintf("(%s %s ANY (%s))", e.Args[0], e.Func.Name, e.Args[1])
	case All:
		return fmt.Sprintf("(%s %s ALL (%s))", e.Args[0], e.Func.Name, e.Args[1])
	case MayJoin:
		return fmt.Sprintf("(%s among %s)", e.Args[0], e.Args[1])
	case HasMember:
		return fmt.Sprintf("(%s has %s where %s)", e.Args[0], e.Var, e.Test)
	}
	return opNames[e.Op] + "(" + joinExprs(e.Args, ", ") + ")"
}

func (e *Expr) callString() string {
	switch name := e.Func.Name; {
	case name[0] == '_' || name[0] == '[' || unicode.IsLetter(rune(name[0])):
		return name + "(" + joinExprs(e.Args, ", ") + ")"
	case len(e.Args) == 1:
		return fmt.Sprintf("(%s %s)", name, e.Args[0])
	default:
		return fmt.Sprintf("(%s %s %s)", e.Args[0], name, e.Args[1])
	}
}

func (v *Var) String() string {
	if v.Form == Matches {
		return "bitmap " + v.Test.String()
	}
	return v.Name
}

func joinExprs(exprs []*Expr, separator string) string {
	texts := make([]string, len(exprs))
	for i, e := range exprs {
		texts[i] = e.String()
	}
	return strings.Join(texts, separator)
}

func literal(v *types.Vector, i int) string {
	switch {
	case v.IsNull(i):
		return "NULL"
	case v.Type.Is(types.Bool):
		return fmt.Sprint(v.Ints[i] != 0)
	}
	text := string(types.AppendText(nil, printEnv, v, i))
	if v.Type.Category() == 'N' {
		return text
	}
	return quote.Literal(text)
}
