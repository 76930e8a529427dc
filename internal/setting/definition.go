package setting

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"fbsql/internal/pgcatalog/object"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// definition describes one setting.
type definition struct {
	name, key, initial, kind, description string
	fixed, reported                       bool
	// units are those of a quantity. SHOW uses the last that gives a whole number.
	units []unit
	// check returns a value as SHOW spells it.
	check func(d *definition, v *Values, text string) (string, error)
	// supported, if set, lists the valid values that fbsql implements. Others are refused with 0A000.
	supported []string
	// store keeps the checked value where statements read it without parsing.
	store func(v *Values, text string)
	// quoteItem, if set, lets SET give a list, and formats each item of it.
	quoteItem func(string) string
}

func stringSetting(name, initial, description string) *definition {
	return &definition{
		name: name, key: strings.ToLower(name), initial: initial, kind: "string", description: description,
	}
}

func fixed(name, kind, value, description string) *definition {
	d := stringSetting(name, value, description)
	d.kind, d.fixed = kind, true
	return d
}

func (d *definition) report() *definition                          { d.reported = true; return d }
func (d *definition) only(values ...string) *definition            { d.supported = values; return d }
func (d *definition) into(store func(*Values, string)) *definition { d.store = store; return d }
func (d *definition) list(quoteItem func(string) string) *definition {
	d.quoteItem = quoteItem
	return d
}
func (d *definition) of(kind string) *definition { d.kind = kind; return d }

func (d *definition) checked(check func(*definition, *Values, string) (string, error)) *definition {
	d.check = check
	return d
}

func asWritten(text string) string { return text }

// accept checks a value, records what follows from it in v, and returns it as SHOW spells it.
func (d *definition) accept(v *Values, text string) (_ string, err error) {
	if d.fixed {
		return "", sqlerr.New(sqlerr.CantChangeRuntimeParam, "parameter %q cannot be changed", d.name)
	}
	if d.check != nil {
		if text, err = d.check(d, v, text); err != nil {
			return "", err
		}
	}
	if d.supported != nil && !slices.Contains(d.supported, text) {
		return "", d.refuse(text, d.supported...)
	}
	if d.store != nil {
		d.store(v, text)
	}
	return text, nil
}

func (d *definition) invalid(text string) *sqlerr.Error {
	return sqlerr.New(sqlerr.InvalidParameterValue, "invalid value for parameter %q: %q", d.name, text)
}

func (d *definition) refuse(text string, supported ...string) error {
	return sqlerr.Unsupported("%s %q", d.name, text).
		WithHint(`Supported values: "%s".`, strings.Join(supported, `", "`))
}

func boolean(name, initial, description string) *definition {
	return stringSetting(name, initial, description).of("bool").
		checked(func(d *definition, _ *Values, text string) (string, error) {
			value := types.NewVector(types.Bool.Type(), 0)
			if types.ParseText(nil, text, value) != nil {
				return "", sqlerr.New(sqlerr.InvalidParameterValue, "parameter %q requires a Boolean value", d.name)
			}
			return Switch(value.IsTrue(0)), nil
		})
}

// Switch spells a Boolean value.
func Switch(on bool) string {
	if on {
		return "on"
	}
	return "off"
}

func choice(name, initial, description string, values ...string) *definition {
	return stringSetting(name, initial, description).of("enum").
		checked(func(d *definition, _ *Values, text string) (string, error) {
			if lower := strings.ToLower(text); slices.Contains(values, lower) {
				return lower, nil
			}
			return "", d.invalid(text).WithHint("Available values: %s.", strings.Join(values, ", "))
		})
}

func integer(name, initial, description string, low, high int) *definition {
	return stringSetting(name, initial, description).of("integer").
		checked(func(d *definition, _ *Values, text string) (string, error) {
			n, err := strconv.Atoi(strings.TrimSpace(text))
			if err != nil || n < low || n > high {
				return "", d.invalid(text).WithHint("It must be an integer from %d to %d.", low, high)
			}
			return strconv.Itoa(n), nil
		})
}

func inertNumber(name, initial string, low, high float64) *definition {
	d := stringSetting(name, initial, noEffect).of("real")
	return d.checked(func(d *definition, _ *Values, text string) (string, error) {
		x, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
		if err != nil || math.IsNaN(x) || x < low || x > high {
			return "", d.invalid(text).WithHint("It must be a number from %.6g to %.6g.", low, high)
		}
		return strconv.FormatFloat(x, 'g', 6, 64), nil
	})
}

type unit struct {
	name string
	size float64
}

var (
	milliseconds = []unit{{"us", 1e-3}, {"ms", 1}, {"s", 1e3}, {"min", 60e3}, {"h", 3600e3}, {"d", 86400e3}}
	kilobytes    = []unit{{"B", 1.0 / 1024}, {"kB", 1}, {"MB", 1 << 10}, {"GB", 1 << 20}, {"TB", 1 << 30}}
	pages        = []unit{
		{"B", 1.0 / 8192}, {"8kB", 1}, {"kB", 1.0 / 8}, {"MB", 1 << 7}, {"GB", 1 << 17}, {"TB", 1 << 27},
	}
)

// baseUnit names the unit of a bare number.
func baseUnit(units []unit) string {
	for _, u := range units {
		if u.size == 1 {
			return u.name
		}
	}
	return ""
}

// parseQuantity reads a number with an optional unit, as a count of the base unit.
func parseQuantity(text string, units []unit) (n int64, ok bool) {
	text = strings.TrimSpace(text)
	number := strings.TrimRightFunc(text, func(r rune) bool { return r >= 'A' })
	i := slices.IndexFunc(units, func(u unit) bool { return u.name == cmp.Or(text[len(number):], baseUnit(units)) })
	value, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if err != nil || i < 0 {
		return 0, false
	}
	value = math.RoundToEven(value * units[i].size)
	return int64(value), value >= 0 && value <= math.MaxInt32
}

func quantity(name, initial, description string, units []unit) *definition {
	d := stringSetting(name, initial, description).of("integer")
	d.units = units
	return d.checked(func(d *definition, _ *Values, text string) (string, error) {
		n, ok := parseQuantity(text, units)
		if !ok {
			return "", d.invalid(text).WithHint("It must be from 0 to %d %s.", math.MaxInt32, baseUnit(units))
		}
		for _, u := range slices.Backward(units) {
			count := float64(n) / u.size
			if n > 0 && count == math.Trunc(count) {
				return strconv.FormatInt(int64(count), 10) + u.name, nil
			}
		}
		return "0", nil
	})
}

func timeout(name, description string, field func(*Values) *time.Duration) *definition {
	return quantity(name, "0", description, milliseconds).into(func(v *Values, text string) {
		n, _ := parseQuantity(text, milliseconds)
		*field(v) = time.Duration(n) * time.Millisecond
	})
}

// printable makes a name safe to show, as PostgreSQL does.
func printable(_ *definition, _ *Values, text string) (string, error) {
	name := []byte(text[:min(len(text), 63)])
	for i, c := range name {
		if c < ' ' || c > '~' {
			name[i] = '?'
		}
	}
	return string(name), nil
}

// encoding accepts the two client encodings that need no conversion. SQL_ASCII asks for the bytes as they are.
func encoding(d *definition, _ *Values, text string) (string, error) {
	switch strings.ToLower(strings.NewReplacer("-", "", "_", "", "'", "").Replace(text)) {
	case "utf8", "unicode":
		return "UTF8", nil
	case "sqlascii":
		return "SQL_ASCII", nil
	}
	return "", d.refuse(text, "UTF8", "SQL_ASCII")
}

func dateStyle(d *definition, _ *Values, text string) (string, error) {
	for word := range strings.SplitSeq(strings.ToLower(text), ",") {
		switch strings.TrimSpace(word) {
		case "iso", "mdy", "us", "noneuro", "noneuropean", "default":
		case "sql", "postgres", "german", "dmy", "ymd", "euro", "european":
			return "", d.refuse(text, d.initial)
		default:
			return "", d.invalid(text)
		}
	}
	return d.initial, nil
}

func timeZone(d *definition, v *Values, text string) (string, error) {
	zone, err := types.SessionZone(text)
	if err != nil {
		return "", d.invalid(text)
	}
	v.Zone = zone
	return zone.String(), nil
}

func searchPath(d *definition, v *Values, text string) (string, error) {
	path, ok := object.ParsePath(text)
	if !ok {
		return "", d.invalid(text).WithDetail("List syntax is invalid.")
	}
	v.Path = path
	return text, nil
}

func ownUser(d *definition, v *Values, text string) (string, error) {
	if user := v.changed[authorization]; text != user {
		return "", d.refuse(text, user)
	}
	return text, nil
}

func ownRole(d *definition, v *Values, text string) (string, error) {
	if text == d.initial {
		return text, nil
	}
	return ownUser(d, v, text)
}
