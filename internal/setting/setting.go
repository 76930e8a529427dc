// Package setting defines a connection's settings, all in one table. A value that would promise
// something that fbsql does not do is refused with 0A000.
//
// Values never change, so they may be shared, and a transaction undoes a SET by keeping the old ones.
package setting

import (
	"iter"
	"maps"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"fbsql/internal/pgcatalog/object"
	"fbsql/internal/pgcatalog/system"
	"fbsql/internal/sqlerr"
)

const (
	maxChangedSettings = 1000
	maxValueBytes      = 1 << 20
)

// Values holds a value for every setting. Its fields repeat those that each statement consults.
type Values struct {
	Zone                                  *time.Location
	Path                                  object.Path
	StatementTimeout, LockTimeout         time.Duration
	IdleTimeout, IdleInTransactionTimeout time.Duration
	KeepRows, Plain, ReadOnly, Repeatable bool
	// Notices and Warnings say which messages the client wants.
	Notices, Warnings bool

	// changed has, by lower-case name, the values that have been set in place of the defaults.
	changed map[string]string
}

// Start returns the values with which a user's connection begins. The parameter "options" may hold
// more of them, as on PostgreSQL's command line.
func Start(user string, admin bool, parameters map[string]string) (*Values, error) {
	all, err := parseOptions(parameters["options"])
	if err != nil {
		return nil, err
	}
	for name, value := range parameters {
		if name != "options" {
			all[strings.ToLower(name)] = value
		}
	}
	v := &Values{
		Zone: time.UTC, Path: object.Path{object.Public}, Notices: true, Warnings: true,
		changed: map[string]string{authorization: user, superuser: Switch(admin)},
	}
	for name, value := range all {
		if v, err = v.With(name, value); err != nil {
			return nil, err
		}
	}
	return v.ForNewTransaction(), nil
}

// lookup finds a setting in any case. A dotted name is the user's own, and takes any value.
func lookup(name string) (*definition, error) {
	key := strings.ToLower(name)
	if d := byKey[key]; d != nil {
		return d, nil
	}
	if dot := strings.IndexByte(key, '.'); dot > 0 && !strings.HasSuffix(key, ".") && len(key) <= 255 {
		return stringSetting(strings.Clone(key), "", ""), nil
	}
	return nil, unrecognized(name)
}

func unrecognized(name string) error {
	return sqlerr.New(sqlerr.UndefinedObject, "unrecognized configuration parameter %q", name)
}

// Title returns a setting's name as it heads the result of SHOW.
func Title(name string) string {
	if d := byKey[name]; d != nil {
		return d.name
	}
	return name
}

// Join returns the one value that a list in SET stands for.
func Join(name string, values []string) (string, error) {
	d, err := lookup(name)
	switch {
	case err != nil:
		return "", err
	case d.quoteItem == nil && len(values) > 1:
		return "", sqlerr.New(sqlerr.InvalidParameterValue, "SET %s takes only one argument", name)
	case d.quoteItem == nil:
		return values[0], nil
	}
	spelled := make([]string, len(values))
	for i, value := range values {
		spelled[i] = d.quoteItem(value)
	}
	return strings.Join(spelled, ", "), nil
}

func (v *Values) value(d *definition) string {
	if text, ok := v.changed[d.key]; ok {
		return text
	}
	return d.initial
}

// Get returns a setting as SHOW spells it.
func (v *Values) Get(name string) (string, error) {
	key := strings.ToLower(name)
	if text, ok := v.changed[key]; ok {
		return text, nil
	}
	if d := byKey[key]; d != nil {
		return d.initial, nil
	}
	return "", unrecognized(name)
}

// Text is Get for a name of this package's constants. It is empty for a setting that does not exist.
func (v *Values) Text(name string) string {
	text, _ := v.Get(name)
	return text
}

// With returns v with one setting changed.
func (v *Values) With(name, text string) (*Values, error) {
	d, err := lookup(name)
	if err != nil {
		return nil, err
	}
	if len(text) > maxValueBytes || !utf8.ValidString(text) {
		return nil, sqlerr.New(sqlerr.InvalidParameterValue, "the value of %q must be UTF-8 of at most %d bytes", name,
			maxValueBytes)
	}
	next := *v
	if text, err = d.accept(&next, text); err != nil {
		return nil, err
	}
	next.changed = maps.Clone(v.changed)
	next.changed[d.key] = strings.Clone(text)
	if len(next.changed) > maxChangedSettings {
		return nil, sqlerr.New(sqlerr.ProgramLimitExceeded, "a connection can set at most %d parameters",
			maxChangedSettings)
	}
	return &next, nil
}

// ForNewTransaction returns v with the transaction's modes at their defaults.
func (v *Values) ForNewTransaction() *Values {
	return v.withModes(v.Text(DefaultIsolation), v.Text(DefaultReadOnly))
}

// WithModesOf returns v with the transaction's modes as they are in other.
func (v *Values) WithModesOf(other *Values) *Values {
	return v.withModes(other.Text(Isolation), other.Text(ReadOnly))
}

// withModes sets the transaction's modes to values that have already been validated.
func (v *Values) withModes(isolation, readOnly string) *Values {
	if v.Text(Isolation) == isolation && v.Text(ReadOnly) == readOnly {
		return v
	}
	next := *v
	next.changed = maps.Clone(v.changed)
	for name, text := range map[string]string{Isolation: isolation, ReadOnly: readOnly} {
		next.changed[name] = text
		byKey[name].store(&next, text)
	}
	return &next
}

// Reports yields the settings that are reported to clients in ParameterStatus, and that differ from before, or all if
// it is nil.
func (v *Values) Reports(before *Values) iter.Seq2[string, string] {
	return func(yield func(name, value string) bool) {
		for _, d := range table {
			if d.reported && (before == nil || before.value(d) != v.value(d)) && !yield(d.name, v.value(d)) {
				return
			}
		}
	}
}

// List describes the settings for pg_settings, where a quantity is a count of its base unit.
func (v *Values) List() []system.Setting {
	rows := make([]system.Setting, len(table))
	for i, d := range table {
		rows[i] = system.Setting{
			Name: d.name, Value: d.inBaseUnit(v.value(d)), Default: d.inBaseUnit(d.initial),
			Kind: d.kind, Description: d.description, ReadOnly: d.fixed, Unit: baseUnit(d.units),
		}
	}
	return rows
}

func (d *definition) inBaseUnit(text string) string {
	if n, ok := parseQuantity(text, d.units); ok {
		return strconv.FormatInt(n, 10)
	}
	return text
}
