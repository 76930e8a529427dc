package message

import (
	"cmp"
	"math/big"
	"strconv"
	"strings"
	"time"

	"fbsql/internal/sqlerr"
)

const day = 24 * time.Hour

var units = map[string]time.Duration{
	"": time.Second, "d": day, "h": time.Hour, "m": time.Minute, "s": time.Second, "ms": time.Millisecond,
	"us": time.Microsecond, "ns": time.Nanosecond,
}

var (
	unixEpoch = time.Unix(0, 0).UTC()
	// A time more than maxAbsSeconds from the epoch is far outside the years that can be stored.
	maxAbsSeconds  = int64(1) << 40
	errDistantTime = sqlerr.New(sqlerr.DatetimeFieldOverflow, "the time is out of range")
)

// A timeScale measures time in units from an epoch. It avoids time.Duration, which spans only 292 years.
type timeScale struct {
	epoch time.Time
	unit  time.Duration
}

func (s timeScale) at(n int64) (time.Time, error) {
	var seconds, nanos int64
	switch whole := int64(s.unit / time.Second); {
	case time.Second%s.unit == 0:
		perSecond := int64(time.Second / s.unit)
		seconds, nanos = n/perSecond, n%perSecond*int64(s.unit)
	case whole > 0 && (n > maxAbsSeconds/whole || n < -maxAbsSeconds/whole):
		return time.Time{}, errDistantTime
	default:
		const billion = int64(time.Second)
		fraction := int64(s.unit % time.Second)
		seconds, nanos = n*whole+n/billion*fraction, n%billion*fraction
	}
	if seconds > maxAbsSeconds || seconds < -maxAbsSeconds {
		return time.Time{}, errDistantTime
	}
	t := time.Unix(s.epoch.Unix()+seconds, int64(s.epoch.Nanosecond())+nanos).UTC()
	if year := t.Year(); year < 1 || year > 9999 {
		return time.Time{}, errDistantTime
	}
	return t, nil
}

// count returns the whole units up to t.
func (s timeScale) count(t time.Time) (int64, error) {
	if since := t.Sub(s.epoch); s.epoch.Add(since).Equal(t) {
		return int64(since / s.unit), nil
	}
	n := big.NewInt(t.Unix() - s.epoch.Unix())
	n.Mul(n, big.NewInt(int64(time.Second))).Add(n, big.NewInt(int64(t.Nanosecond()-s.epoch.Nanosecond())))
	if !n.Quo(n, big.NewInt(int64(s.unit))).IsInt64() {
		return 0, errDistantTime
	}
	return n.Int64(), nil
}

// A timeFormat reads the times of one field.
type timeFormat struct {
	timeScale
	layout string
	// layoutOnly says that numbers too are parsed by the layout. counts says that a string of digits may be a count
	// of units.
	layoutOnly, counts bool
	// native is the unit of an Avro logical type, which counts from 1970. It is 0 for other fields.
	native time.Duration
}

func newTimeFormat(c config) (timeFormat, error) {
	counts := c.Epoch != "" || c.Unit != ""
	f := timeFormat{
		timeScale:  timeScale{unixEpoch, units[strings.ToLower(c.Unit)]},
		layout:     cmp.Or(c.Layout, time.RFC3339),
		counts:     counts,
		layoutOnly: c.Layout != "" && !counts,
	}
	var err error
	if strings.EqualFold(c.Unit, "c") {
		if f.unit, err = time.ParseDuration(c.CustomUnit); err != nil || f.unit <= 0 {
			return f, badDefinition(`CustomUnit must be a positive duration such as "90m", not %q`, c.CustomUnit)
		}
	} else if f.unit == 0 {
		return f, badDefinition("Unit must be d, h, m, s, ms, us, ns or c, not %q", c.Unit)
	}
	if c.Epoch != "" {
		if f.epoch, err = time.Parse(time.RFC3339, c.Epoch); err != nil {
			return f, badDefinition(`Epoch must be a time such as "1970-01-01T00:00:00Z", not %q`, c.Epoch)
		}
	}
	return f, nil
}

func (f *timeFormat) read(v *value) (time.Time, error) {
	isNumber := v.kind == integerValue || v.kind == numberValue
	switch {
	case f.native != 0:
		return timeScale{unixEpoch, f.native}.at(v.number)
	case isNumber && !f.layoutOnly:
		n, err := v.asInteger()
		if err != nil {
			return time.Time{}, err
		}
		return f.at(n)
	case !isNumber && v.kind != stringValue:
		return time.Time{}, v.typeError("a time")
	}
	text, _ := v.asText()
	t, err := time.ParseInLocation(f.layout, text, time.UTC)
	if err == nil {
		return t, nil
	}
	if n, err := strconv.ParseInt(text, 10, 64); err == nil && (f.counts || isNumber) {
		return f.at(n)
	}
	return t, sqlerr.New(sqlerr.InvalidDatetimeFormat, "%.100q is not a time of the layout %q", text, f.layout)
}
