package feed

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"fbsql/catalog"
	"fbsql/internal/quote"
	"fbsql/internal/replay"
	"fbsql/internal/sqlerr"
)

// Change is what happens to one record: first its Edits, and then its Row merges in.
type Change struct {
	// Key is the text of _id. An id has one spelling: plain digits.
	Key   []byte
	Edits []Edit
	// Copy is a CopyStatement, or empty if there is no row. Row has the values of its columns in COPY's
	// text format, each after a tab.
	Copy string
	Row  []byte
}

// Edit removes one member of a set if Removes is set, and otherwise makes the column NULL. A COPY can do neither,
// since its rows merge.
type Edit struct {
	Column  *catalog.Column
	Removes bool
	Member  string
}

// A round is some UPDATEs followed by the rows of a COPY, for many records at once. An edit that must follow one of
// the round's rows goes in the next round.
type round struct {
	updates []*update
	byKey   map[updateKey]*update
	rows    []*Change
}

// An updateKey identifies an UPDATE within a round. An UPDATE changes each record only once, so the nth member that a
// record loses is removed by the nth UPDATE.
type updateKey struct {
	column  *catalog.Column
	removes bool
	n       int
}

type update struct {
	updateKey
	keys, members []string
}

// progress tracks the current round of a record that has edits.
type progress struct {
	round  int
	hasRow bool
	edits  map[updateKey]int
}

// plan groups changes into a few statements that have the same effect as applying them in order.
func plan(table *catalog.Relation, changes []Change) ([]replay.Step, error) {
	edited := map[string]*progress{}
	for i := range changes {
		if change := &changes[i]; len(change.Edits) > 0 {
			if err := change.checkEdits(); err != nil {
				return nil, err
			}
			edited[string(change.Key)] = &progress{}
		}
	}
	rounds := []*round{{rows: make([]*Change, 0, len(changes))}}
	for i := range changes {
		change, current := &changes[i], rounds[0]
		if record := edited[string(change.Key)]; record != nil {
			if record.hasRow && len(change.Edits) > 0 {
				*record = progress{round: record.round + 1}
			}
			if record.round == len(rounds) {
				rounds = append(rounds, &round{})
			}
			current = rounds[record.round]
			current.addEdits(change, record)
			record.hasRow = record.hasRow || change.Copy != ""
		}
		if change.Copy != "" {
			current.rows = append(current.rows, change)
		}
	}
	var steps []replay.Step
	for _, r := range rounds {
		for _, u := range r.updates {
			steps = append(steps, replay.Step{SQL: u.statement(table)})
		}
		steps = appendCopies(steps, r.rows)
	}
	return steps, nil
}

// checkEdits refuses keys and members that cannot be written in SQL text. The server checks the data of COPY itself.
func (c *Change) checkEdits() error {
	invalid := func(e Edit) bool { return !utf8.ValidString(e.Member) || strings.ContainsRune(e.Member, 0) }
	if !utf8.Valid(c.Key) || bytes.ContainsRune(c.Key, 0) || slices.ContainsFunc(c.Edits, invalid) {
		return sqlerr.New(sqlerr.CharacterNotInRepertoire, `invalid byte sequence for encoding "UTF8"`)
	}
	return nil
}

func (r *round) addEdits(change *Change, record *progress) {
	for _, edit := range change.Edits {
		if r.byKey == nil {
			r.byKey = map[updateKey]*update{}
		}
		t := updateKey{column: edit.Column, removes: edit.Removes}
		if edit.Removes {
			if record.edits == nil {
				record.edits = map[updateKey]int{}
			}
			record.edits[t]++
			t.n = record.edits[t]
		}
		u := r.byKey[t]
		if u == nil {
			u = &update{updateKey: t}
			r.byKey[t], r.updates = u, append(r.updates, u)
		}
		u.keys, u.members = append(u.keys, string(change.Key)), append(u.members, edit.Member)
	}
}

func (u *update) statement(table *catalog.Relation) string {
	name, column := quote.Name(table.Name), quote.Name(u.column.Name)
	if !u.removes {
		return fmt.Sprintf("UPDATE %s SET %s = NULL WHERE _id = ANY (%s)", name, column, arrayLiteral(u.keys))
	}
	return fmt.Sprintf("UPDATE %[1]s AS t SET %[2]s = array_remove(t.%[2]s, gone.member) "+
		"FROM unnest(%[3]s::%[4]s[], %[5]s::%[6]s[]) AS gone (k, member) WHERE t._id = gone.k",
		name, column, arrayLiteral(u.keys), table.Key().Type.ShortName(), arrayLiteral(u.members),
		u.column.Type.ShortName())
}

func arrayLiteral(elements []string) string {
	quoted := make([]string, len(elements))
	for i, element := range elements {
		quoted[i] = string(quote.AppendMember(nil, element))
	}
	return quote.Literal("{" + strings.Join(quoted, ",") + "}")
}

// appendCopies makes a COPY of each run of rows that have the same columns.
func appendCopies(steps []replay.Step, rows []*Change) []replay.Step {
	for len(rows) > 0 {
		count, size := 0, 0
		for ; count < len(rows) && rows[count].Copy == rows[0].Copy; count++ {
			size += len(rows[count].Key) + len(rows[count].Row) + 1
		}
		data := make([]byte, 0, size)
		for _, change := range rows[:count] {
			data = append(append(copyText.AppendEscaped(data, change.Key), change.Row...), '\n')
		}
		steps, rows = append(steps, replay.Step{SQL: rows[0].Copy, Data: data}), rows[count:]
	}
	return steps
}
