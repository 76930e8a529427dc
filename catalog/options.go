package catalog

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"fbsql/internal/ast"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

const (
	defaultCacheType = "ranked"
	defaultCacheSize = 50000

	microsecondUnit = "us"
	nanosecondUnit  = "ns"
)

// storedPerUnit gives how many of a timestamp's stored steps make up each TIMEUNIT.
var storedPerUnit = map[string]int64{"s": types.MicrosPerSecond, "ms": 1000, microsecondUnit: 1, nanosecondUnit: 1}

// option is one of FeatureBase's column options.
type option struct {
	suits func(c *Column) bool
	// needs names an option that must be given too.
	needs string
	// set reports false for a bad value, and expects tells what a good one is.
	set     func(c *Column, value string) bool
	expects string
}

var options = map[string]option{
	"min": {(*Column).takesBounds, "", (*Column).setMin, "a number that the column can hold"},
	"max": {(*Column).takesBounds, "", (*Column).setMax, "a number that the column can hold"},
	"timeunit": {(*Column).isInstant, "", (*Column).setTimeUnit,
		"'s', 'ms', 'us' or, unless the type has a precision, 'ns'"},
	"epoch":       {(*Column).isInstant, "", (*Column).setEpoch, "a timestamp"},
	"timequantum": {(*Column).isStamped, "", (*Column).setQuantum, "an unbroken run of 'YMDH'"},
	"ttl": {(*Column).isStamped, "timequantum", (*Column).setTTL,
		"a duration such as '1h30m', in ns, us, ms, s, m, h or d"},
	"cachetype": {(*Column).takesCache, "", (*Column).setCacheType, "RANKED or LRU"},
	"size":      {(*Column).takesCache, "cachetype", (*Column).setCacheSize, "a whole number, at least 0"},
}

func (c *Column) takesBounds() bool { return c.Scaled || c.Type.IsInteger() && c.Declared != idType }
func (c *Column) isInstant() bool   { return c.Declared == timestampType }
func (c *Column) isStamped() bool   { return c.Stamped }

func (c *Column) takesCache() bool {
	return c.Name != KeyName && !c.Stamped &&
		(c.Declared == idType || c.Type.Shape == types.Set || c.Type.Is(types.Text) || c.Type.Is(types.Varchar))
}

func (c *Column) setOptions(given []ast.Option) error {
	for i, o := range given {
		has := func(name string, among []ast.Option) bool {
			return slices.ContainsFunc(among, func(other ast.Option) bool { return other.Name == name })
		}
		refuse := func(problem string) *sqlerr.Error {
			return sqlerr.New(sqlerr.InvalidParameterValue, `%s of column "%s" %s`, strings.ToUpper(o.Name), c.Name,
				problem).At(o.Offset())
		}
		switch known, ok := options[o.Name]; {
		case !ok || !known.suits(c):
			return refuse("does not apply to type " + c.Declared)
		case has(o.Name, given[:i]):
			return refuse("is given twice")
		case known.needs != "" && !has(known.needs, given):
			return refuse("needs a " + strings.ToUpper(known.needs))
		case !known.set(c, o.Value):
			return refuse(`cannot be "`+o.Value+`"`).WithHint("It must be %s.", known.expects)
		case c.Min != nil && c.Max != nil && *c.Min > *c.Max:
			return refuse("puts MIN above MAX")
		}
	}
	return nil
}

// parseBound returns the stored values that equal a written bound, as Bracket does.
func (c *Column) parseBound(value string) (first, last int64, ok bool) {
	bound, err := types.ParseDecimal(value)
	first, last, place := bracketDecimal(bound, c.Scale)
	return first, last, err == nil && place == 0 && (c.Scaled || first == last)
}

func (c *Column) setMin(value string) bool {
	first, _, ok := c.parseBound(value)
	c.Min = &first
	return ok
}

func (c *Column) setMax(value string) bool {
	_, last, ok := c.parseBound(value)
	c.Max = &last
	return ok
}

// spellMicro replaces the micro sign, and the Greek letter that looks the same.
var spellMicro = strings.NewReplacer("\u00b5", "u", "\u03bc", "u")

func (c *Column) setTimeUnit(value string) bool {
	c.TimeUnit = spellMicro.Replace(strings.ToLower(value))
	if c.TimeUnit == nanosecondUnit {
		c.Type.Kind = types.TimestampNS
		return c.Type.Mod == 0
	}
	return storedPerUnit[c.TimeUnit] != 0
}

func (c *Column) setEpoch(value string) bool {
	c.Epoch = value
	return types.ParseText(nil, value, types.NewVector(types.TimestampTZ.Type(), 0)) == nil
}

func (c *Column) setQuantum(value string) bool {
	c.Quantum = strings.ToUpper(value)
	return value != "" && strings.Contains("YMDH", c.Quantum)
}

var durationPart = regexp.MustCompile(`^([0-9.]+)(ns|us|ms|s|m|h|d)`)

// setTTL parses each number and unit separately, because time.ParseDuration knows no days.
func (c *Column) setTTL(value string) bool {
	for rest := spellMicro.Replace(value); rest != ""; {
		match := durationPart.FindStringSubmatch(rest)
		if match == nil {
			return false
		}
		unit, times := match[2], time.Duration(1)
		if unit == "d" {
			unit, times = "h", 24
		}
		part, err := time.ParseDuration(match[1] + unit)
		if err != nil || part > (math.MaxInt64-c.TTL)/times {
			return false
		}
		c.TTL += part * times
		rest = rest[len(match[0]):]
	}
	return value != ""
}

func (c *Column) setCacheType(value string) bool {
	c.CacheType = strings.ToLower(value)
	return c.CacheType == defaultCacheType || c.CacheType == "lru"
}

func (c *Column) setCacheSize(value string) bool {
	size, err := strconv.ParseUint(value, 10, 31)
	c.CacheSize = int(size)
	return err == nil
}
