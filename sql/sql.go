// Package sql turns PostgreSQL's and FeatureBase's SQL into syntax trees. Its functions are safe
// for concurrent use.
//
// Every error is a *sqlerr.Error placed in the text: 42601 for invalid syntax, 0A000 for valid
// PostgreSQL that the tree cannot express, 22021 for invalid UTF-8 or a NUL, and 54001 for more than
// a thousand levels of nesting, so that whoever walks a tree may recurse.
package sql

import (
	"fbsql/internal/ast"
	"fbsql/sql/internal/syntax"
)

// Parse returns all the statements of text, none if it is empty or holds only comments. Offsets in
// the trees count bytes of text, and their strings may share its memory.
func Parse(text string) ([]ast.Statement, error) { return syntax.Statements(text) }

// ParseExpr returns the one expression that text holds.
func ParseExpr(text string) (ast.Expr, error) { return syntax.Expression(text) }
