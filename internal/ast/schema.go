package ast

// CreateTable is CREATE TABLE, with columns or AS a query. Options are keypartitions and comment.
type CreateTable struct {
	Pos
	Name        Name
	IfNotExists bool
	Temporary   bool
	OnCommit    CommitAction
	Columns     []ColumnDef
	Likes       []Like
	// Uniques holds PRIMARY KEY and UNIQUE, whether written on a column or on the table.
	Uniques []Unique
	Options []Option

	As         *Query
	AsColumns  []string
	WithNoData bool
}

// CommitAction is what ON COMMIT does to a temporary table. It is empty if the clause is left out.
type CommitAction string

// The actions. A table's definition stores them.
const (
	PreserveRows CommitAction = "preserve rows"
	DeleteRows   CommitAction = "delete rows"
	DropTable    CommitAction = "drop"
)

// Like is LIKE in CREATE TABLE. Place is the number of the table's own columns that come before it.
type Like struct {
	Pos
	Source                      Name
	Place                       int
	Defaults, Indexes, Comments bool
}

// ColumnDef defines a column. Options are FeatureBase's: min, max, timeunit, epoch, timequantum, ttl,
// cachetype and size. Default is the expression's source text, empty if there is none.
type ColumnDef struct {
	Ident
	Type    TypeName
	Options []Option
	NotNull bool
	// NotKey makes a column named _id an ordinary one.
	NotKey  bool
	Default string
}

// Unique is a PRIMARY KEY or UNIQUE constraint. Name is empty unless written.
type Unique struct {
	Pos
	Name    string
	Primary bool
	Columns []Ident
}

// CreateView is CREATE [OR REPLACE] VIEW, or ALTER VIEW .. AS. Text is the query's source.
type CreateView struct {
	Pos
	Name                   Name
	Columns                []string
	IfNotExists, OrReplace bool
	Temporary              bool
	Alter                  bool
	Query                  *Query
	Text                   string
}

// CreateIndex is CREATE [UNIQUE] INDEX on plain columns. Name and Method are empty unless written.
type CreateIndex struct {
	Pos
	Name        string
	Table       Name
	Method      string
	Columns     []Ident
	Unique      bool
	IfNotExists bool
}

// ObjectKind is the kind of thing that DROP, ALTER or COMMENT names.
type ObjectKind string

// The kinds of object, as command tags spell them.
const (
	TableObject  ObjectKind = "TABLE"
	ViewObject   ObjectKind = "VIEW"
	IndexObject  ObjectKind = "INDEX"
	ColumnObject ObjectKind = "COLUMN"
)

// Drop is DROP TABLE, VIEW or INDEX.
type Drop struct {
	Pos
	Kind              ObjectKind
	Names             []Name
	IfExists, Cascade bool
}

// Truncate is TRUNCATE.
type Truncate struct {
	Pos
	Tables []Name
}

// Comment is COMMENT ON. Text is empty for NULL.
type Comment struct {
	Pos
	Kind   ObjectKind
	Name   Name
	Column Ident
	Text   string
}

// AlterTable is ALTER TABLE, or ALTER VIEW .. RENAME TO.
type AlterTable struct {
	Pos
	Kind     ObjectKind
	Name     Name
	IfExists bool
	Actions  []AlterAction
}

// AlterKind tells what an AlterAction does.
type AlterKind uint8

// The actions of ALTER TABLE, with the fields that each uses.
const (
	AddColumn      AlterKind = iota // Column; Lenient for IF NOT EXISTS
	DropColumn                      // Column.Ident, Cascade; Lenient for IF EXISTS
	RenameColumn                    // Column.Ident, NewName
	RenameTable                     // NewName
	SetDefault                      // Column.Ident, Column.Default; DROP DEFAULT leaves it empty
	SetNotNull                      // Column.Ident, Column.NotNull; false for DROP NOT NULL
	AddUnique                       // Unique; also follows an AddColumn that declares one
	DropConstraint                  // Unique.Name; Lenient for IF EXISTS
)

// AlterAction is one action of ALTER TABLE.
type AlterAction struct {
	Pos
	Kind             AlterKind
	Column           ColumnDef
	NewName          string
	Unique           Unique
	Lenient, Cascade bool
}

// ListingKind tells what a Listing shows.
type ListingKind uint8

// The listings.
const (
	ShowTables ListingKind = iota
	ShowColumns
	ShowCreateTable
	ShowDatabases
)

// Listing is one of FeatureBase's SHOW statements.
type Listing struct {
	Pos
	Kind       ListingKind
	Table      Name
	WithSystem bool
}

// Maintain is VACUUM, ANALYZE, CHECKPOINT or BACKUP, as Command spells it.
type Maintain struct {
	Pos
	Command string
	Tables  []Name
}

func (*CreateTable) statement() {}
func (*CreateView) statement()  {}
func (*CreateIndex) statement() {}
func (*Drop) statement()        {}
func (*Truncate) statement()    {}
func (*Comment) statement()     {}
func (*AlterTable) statement()  {}
func (*Listing) statement()     {}
func (*Maintain) statement()    {}
