package ast

// ChangeUsers is CREATE, ALTER or DROP of a USER or ROLE, or GRANT or REVOKE of a predefined role.
// A nil option is left as it is.
type ChangeUsers struct {
	Pos
	// Verb is the statement's first word, in upper case.
	Verb string
	// Names has an empty name for CURRENT_USER.
	Names    []Ident
	IfExists bool

	Superuser, Login *bool
	// Writes is membership of pg_write_all_data.
	Writes *bool
	// Password is empty for PASSWORD NULL.
	Password *string
}

func (*ChangeUsers) statement() {}
