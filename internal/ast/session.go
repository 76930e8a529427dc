package ast

// TransactionModes are the modes written after BEGIN or SET TRANSACTION. Isolation is in lower case
// ("read committed"), and empty if not written; ReadOnly is nil if not written.
type TransactionModes struct {
	Isolation string
	ReadOnly  *bool
}

// Begin is BEGIN, or START TRANSACTION if Start.
type Begin struct {
	Pos
	Start bool
	Modes TransactionModes
}

// End is COMMIT or END if Commit, else ROLLBACK or ABORT.
type End struct {
	Pos
	Commit, Chain bool
}

// SavepointAction tells what is done with a savepoint.
type SavepointAction uint8

// The statements on savepoints.
const (
	DefineSavepoint SavepointAction = iota
	ReleaseSavepoint
	RollbackToSavepoint
)

// Savepoint is SAVEPOINT, RELEASE or ROLLBACK TO.
type Savepoint struct {
	Pos
	Action SavepointAction
	Name   string
}

// SetTransaction is SET TRANSACTION, or SET SESSION CHARACTERISTICS AS TRANSACTION if Session.
type SetTransaction struct {
	Pos
	Session bool
	Modes   TransactionModes
}

// Set is SET or RESET of a setting. Name is in lower case; TIME ZONE is "timezone", NAMES is
// "client_encoding", SCHEMA is "search_path", and RESET ALL is "all". Values is empty for DEFAULT.
type Set struct {
	Pos
	Name         string
	Values       []string
	Local, Reset bool
}

// Show is SHOW of a setting, named as in Set; TRANSACTION ISOLATION LEVEL is "transaction_isolation".
type Show struct {
	Pos
	Name string
}

// Discard is DISCARD. What is "ALL", "PLANS", "SEQUENCES" or "TEMP".
type Discard struct {
	Pos
	What string
}

// Unlisten is UNLISTEN, which connection pools send to reset a connection.
type Unlisten struct{ Pos }

// Prepare is PREPARE.
type Prepare struct {
	Pos
	Name      string
	Types     []TypeName
	Statement Statement
}

// Execute is EXECUTE.
type Execute struct {
	Pos
	Name string
	Args []Expr
}

// Deallocate is DEALLOCATE. Name is empty for ALL.
type Deallocate struct {
	Pos
	Name string
}

// Declare is DECLARE .. CURSOR.
type Declare struct {
	Pos
	Name                 string
	Binary, Scroll, Hold bool
	Query                *Query
}

// Direction is how FETCH reads its Count.
type Direction uint8

// The directions. NEXT and PRIOR are a count of 1, FIRST and LAST are Absolute 1 and -1.
const (
	Forward Direction = iota
	Backward
	Absolute
	Relative
)

// Fetch is FETCH or MOVE. ALL is a Count of math.MaxInt64.
type Fetch struct {
	Pos
	Name      string
	Move      bool
	Direction Direction
	Count     int64
}

// Close is CLOSE. Name is empty for ALL.
type Close struct {
	Pos
	Name string
}

func (*Begin) statement()          {}
func (*End) statement()            {}
func (*Savepoint) statement()      {}
func (*SetTransaction) statement() {}
func (*Set) statement()            {}
func (*Show) statement()           {}
func (*Discard) statement()        {}
func (*Unlisten) statement()       {}
func (*Prepare) statement()        {}
func (*Execute) statement()        {}
func (*Deallocate) statement()     {}
func (*Declare) statement()        {}
func (*Fetch) statement()          {}
func (*Close) statement()          {}
