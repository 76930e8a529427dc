package plan

import (
	"fbsql/catalog"
	"fbsql/storage"
)

// BitmapOp tells what rows a Bitmap stands for, and so which of its fields count.
type BitmapOp uint8

// The algebra.
const (
	Everything   BitmapOp = iota
	Nothing               //
	Intersection          // of Args
	Union                 // of Args
	Difference            // Args[0] without Args[1]
	Exclusive             // in one of the two Args, but not both
	Present               // Column is not NULL
	Match                 // Column meets Condition
	Dictionary            // Test is true of Column's value or a member, as Var; Check says the same row by row
	Residual              // Check is true, tested on the rows that are left
	Deferred              // Check, whose constants EXPLAIN does not compute
)

// Bitmap is a set of a table's rows, built from its columns' bitmaps. It knows no NULL: a predicate
// has one Bitmap for where it is true, and another for where it is false.
type Bitmap struct {
	Op        BitmapOp
	Args      []*Bitmap
	Column    *catalog.Column
	Condition storage.Condition
	Var       *Var
	Test      *Expr
	Check     *Expr
}
