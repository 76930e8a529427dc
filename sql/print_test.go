package sql

import (
	"fmt"
	"reflect"
	"strings"

	"fbsql/internal/ast"
	"fbsql/internal/quote"
)

// printer writes a tree on one line: common expressions as fully parenthesised SQL, and any other
// node as its type and the fields that are not zero. A missing operand prints as <nil>.
type printer struct {
	// offsets prints every node as its fields, after its offset.
	offsets bool
}

var enumNames = map[reflect.Type][]string{
	reflect.TypeFor[ast.IsTest]():          {"null", "true", "false", "unknown"},
	reflect.TypeFor[ast.SubqueryKind]():    {"scalar", "exists", "array"},
	reflect.TypeFor[ast.GroupingKind]():    {"rollup", "cube", "sets"},
	reflect.TypeFor[ast.SetOperator]():     {"UNION", "INTERSECT", "EXCEPT"},
	reflect.TypeFor[ast.FrameUnit]():       {"range", "rows", "groups"},
	reflect.TypeFor[ast.BoundKind]():       {"first", "preceding", "current", "following", "last"},
	reflect.TypeFor[ast.FrameExclusion]():  {"nothing", "current", "group", "ties"},
	reflect.TypeFor[ast.JoinKind]():        {"inner", "left", "right", "full"},
	reflect.TypeFor[ast.ListingKind]():     {"tables", "columns", "create", "databases"},
	reflect.TypeFor[ast.SavepointAction](): {"define", "release", "rollback"},
	reflect.TypeFor[ast.Direction]():       {"forward", "backward", "absolute", "relative"},
	reflect.TypeFor[ast.AlterKind](): {
		"add", "drop", "rename", "rename-table", "default", "not-null", "add-unique", "drop-constraint",
	},
}

func (p printer) print(node any) string {
	if node == nil {
		return "<nil>"
	}
	if literal, ok := node.(*ast.Literal); ok && p.offsets {
		return fmt.Sprintf("%s@%d", literal.Text, literal.Pos)
	}
	if text, ok := p.shorthand(node); ok && !p.offsets {
		return text
	}
	value := reflect.ValueOf(node)
	if names, ok := enumNames[value.Type()]; ok {
		return names[value.Uint()]
	}
	switch value.Kind() {
	case reflect.Pointer:
		return p.print(value.Elem().Interface())
	case reflect.Slice:
		return "[" + p.join(node, ", ") + "]"
	case reflect.Struct:
		return p.fields(value)
	default:
		return strings.ReplaceAll(fmt.Sprint(node), "\n", `\n`)
	}
}

func (p printer) join(slice any, separator string) string {
	var items []string
	for _, item := range reflect.ValueOf(slice).Seq2() {
		items = append(items, p.print(item.Interface()))
	}
	return strings.Join(items, separator)
}

func (p printer) fields(value reflect.Value) string {
	name := value.Type().Name()
	var fields []string
	for field, content := range value.Fields() {
		_, isEnum := enumNames[field.Type]
		switch {
		case field.Name == "Pos":
			if p.offsets {
				name += fmt.Sprintf("@%d", content.Int())
			}
		case content.IsZero() && !isEnum:
		case content.Kind() == reflect.Bool:
			fields = append(fields, field.Name)
		default:
			fields = append(fields, field.Name+":"+p.print(content.Interface()))
		}
	}
	return name + "{" + strings.Join(fields, " ") + "}"
}

func (p printer) shorthand(node any) (string, bool) {
	switch n := node.(type) {
	case ast.Literal:
		return p.print([]string{"NULL", n.Text, n.Text, n.Text + "d", quote.Literal(n.Text)}[n.Kind]), true
	case ast.ColumnRef:
		return strings.Join(n.Parts, "."), true
	case ast.Param:
		return fmt.Sprintf("$%d", n.Number), true
	case ast.Operator:
		if n.Left == nil {
			return fmt.Sprintf("(%s %s)", n.Name, p.print(n.Right)), true
		}
		return fmt.Sprintf("(%s %s %s)", p.print(n.Left), n.Name, p.print(n.Right)), true
	case ast.Logic:
		return "(" + p.join(n.Terms, map[bool]string{false: " AND ", true: " OR "}[n.Or]) + ")", true
	case ast.Not:
		return "(NOT " + p.print(n.Operand) + ")", true
	case ast.Is:
		return fmt.Sprintf("(%s IS %s)", p.print(n.Operand), p.print(n.Test)), true
	case ast.Cast:
		return p.print(n.Operand) + "::" + p.print(n.Type), true
	case ast.TypeName:
		return p.typeName(n), true
	case ast.Call:
		if reflect.DeepEqual(n, ast.Call{Pos: n.Pos, Name: n.Name, Args: n.Args}) {
			return n.Name + "(" + p.join(n.Args, ", ") + ")", true
		}
	case ast.SelectItem:
		return strings.TrimSuffix(p.print(n.Expr)+" AS "+n.Alias, " AS "), true
	case ast.SetOperation:
		all := map[bool]string{true: " ALL"}[n.All]
		return fmt.Sprintf("(%s %s%s %s)", p.print(n.Left), p.print(n.Operator), all, p.print(n.Right)), true
	case ast.Ident:
		return n.Name, true
	case ast.Name:
		return strings.TrimPrefix(n.Schema+"."+n.Name, "."), true
	case ast.TableRef:
		return p.print(n.Name), reflect.DeepEqual(n, ast.TableRef{Name: n.Name})
	}
	return "", false
}

func (p printer) typeName(name ast.TypeName) string {
	text := name.Name
	if name.Mods != nil {
		text += "(" + p.join(name.Mods, ",") + ")"
	}
	if name.Array {
		text += "[]"
	}
	return text
}
