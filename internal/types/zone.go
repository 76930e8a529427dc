package types

import (
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // the binary must not depend on the host's zone files

	"fbsql/internal/sqlerr"
)

// ToLocal returns what the clocks of e.Zone show at an instant. Infinities stay as they are.
func (e *Env) ToLocal(utcMicros int64) int64 {
	zone := e.zone()
	if zone == time.UTC || isInfinite(utcMicros) {
		return utcMicros
	}
	return utcMicros + offsetAt(zone, utcMicros)
}

// ToUTC converts a local time in e.Zone to an instant. At a change of offset, a time that is skipped uses the
// offset before the change, and a time that repeats uses the offset after it.
func (e *Env) ToUTC(localMicros int64) int64 { return toUTC(e.zone(), localMicros) }

func toUTC(zone *time.Location, local int64) int64 {
	if zone == time.UTC || isInfinite(local) {
		return local
	}
	before, after := offsetAt(zone, local-MicrosPerDay), offsetAt(zone, local+MicrosPerDay)
	if before != after && offsetAt(zone, local-after) == after {
		return local - after
	}
	return local - before
}

// offsetAt returns how many microseconds a zone is ahead of UTC at an instant.
func offsetAt(zone *time.Location, utcMicros int64) int64 {
	_, seconds := time.UnixMicro(utcMicros).In(zone).Zone()
	return int64(seconds) * MicrosPerSecond
}

// namedZones maps lower-case names to the zones loaded so far.
var namedZones sync.Map

// LoadZone returns the zone with a name in any case: one of the IANA database, an abbreviation, or
// a POSIX offset. POSIX counts westward, so "UTC+3" and "+03:00" are three hours behind UTC.
func LoadZone(name string) (*time.Location, error) {
	lower := strings.ToLower(name)
	if zone := namedZone(lower); zone != nil {
		return zone, nil
	}
	east, ok := zoneAbbreviations[lower]
	if !ok {
		east, ok = posixOffset(lower)
	}
	if !ok {
		return nil, sqlerr.New(sqlerr.InvalidParameterValue, `time zone "%s" not recognized`, name)
	}
	return time.FixedZone(strings.ToUpper(name), east), nil
}

// LoadAbbreviationOrZone is LoadZone for all but SET TIME ZONE. An abbreviation comes before a zone
// of the same name, so CET is one hour east in summer too.
func LoadAbbreviationOrZone(name string) (*time.Location, error) {
	east, ok := zoneAbbreviations[strings.ToLower(name)]
	switch {
	case !ok:
		return LoadZone(name)
	case east == 0:
		return time.UTC, nil
	}
	return time.FixedZone(strings.ToUpper(name), east), nil
}

// ZoneAbbreviation returns what a zone is called at an instant. For a POSIX zone such as "UTC+3" or
// "<-08>+08" that is the part before the offset.
func ZoneAbbreviation(zone *time.Location, utcMicros int64) string {
	name, _ := time.UnixMicro(utcMicros).In(zone).Zone()
	if name != zone.String() {
		return name
	}
	if quoted, ok := strings.CutPrefix(name, "<"); ok {
		name, _, _ = strings.Cut(quoted, ">")
		return name
	}
	name, _ = cutWhile(name, isLetter)
	return name
}

// SessionZone is LoadZone for SET TIME ZONE, where a number of hours or INTERVAL '-08:00' counts eastward.
func SessionZone(setting string) (*time.Location, error) {
	offset, isInterval := strings.CutPrefix(strings.ToLower(setting), "interval")
	if _, rest, isNumber := cutQuantity(setting); isNumber && rest == "" {
		offset += " hours"
	} else if !isInterval {
		return LoadZone(setting)
	}
	v := NewVector(Interval.Type(), 0)
	err := ParseText(nil, strings.Trim(offset, " '"), v)
	if err != nil || v.Intervals[0] != (Duration{Micros: v.Intervals[0].Micros % MicrosPerDay}) {
		return nil, sqlerr.New(sqlerr.InvalidParameterValue, `invalid value for parameter "TimeZone": "%s"`, setting)
	}
	east := v.Intervals[0].Micros / MicrosPerSecond
	name := "<" + string(appendOffset(nil, east)) + ">" + string(appendOffset(nil, -east))
	return time.FixedZone(name, int(east)), nil
}

func namedZone(lower string) *time.Location {
	if zone, ok := namedZones.Load(lower); ok {
		return zone.(*time.Location)
	}
	// Only well-formed names reach the file system, and each zone has one, which bounds the cache.
	_, rest := cutWhile(lower, func(c byte) bool { return isZoneByte(c) && c != ':' })
	if rest != "" || lower == "" || lower == "local" || strings.Contains(lower, "//") {
		return nil
	}
	zone, err := time.LoadLocation(restoreZoneCase(lower))
	if err != nil {
		return nil
	}
	namedZones.Store(strings.Clone(lower), zone)
	return zone
}

func isZoneByte(c byte) bool {
	return isLetter(c) || isDigit(c) || strings.IndexByte("/_+-:", c) >= 0
}

// irregularZoneWords are the words of zone names that are not simply capitalised.
var irregularZoneWords = strings.Fields(`au es of ACT CDT CET CHAT CST EDT EET EST GB GMT HST IN LHI MDT MET MST NSW NZ
	PDT PRC PST ROC ROK SU UCT US UTC WET
	BajaNorte BajaSur ComodRivadavia DeNoronha DumontDUrville EasterIsland McMurdo`)

// restoreZoneCase restores the case of a zone's name, since package time offers no list to search.
func restoreZoneCase(lower string) string {
	var name strings.Builder
	for lower != "" {
		word, rest := cutWhile(lower, isLetter)
		if word == "" {
			word, rest = lower[:1], lower[1:]
		}
		word = strings.ToUpper(word[:1]) + word[1:]
		for _, odd := range irregularZoneWords {
			if strings.EqualFold(odd, word) {
				word = odd
			}
		}
		name.WriteString(word)
		lower = rest
	}
	return name.String()
}

// posixOffset reads a name and an offset such as "utc+3" or "<+0530>-5:30", as seconds east.
func posixOffset(s string) (east int, ok bool) {
	_, rest := cutWhile(s, isLetter)
	if startsWith(s, '<') {
		_, rest, _ = strings.Cut(s, ">")
	}
	negative, rest := cutSign(rest)
	seconds, ok := clockOffset(rest)
	if !negative {
		seconds = -seconds
	}
	return seconds, ok && magnitude(int64(seconds)) <= secondsPerDay
}

// clockOffset reads h[:m[:s]] as seconds.
func clockOffset(s string) (seconds int, ok bool) {
	for unit := 3600; unit > 0; unit /= 60 {
		digits, rest := cutWhile(s, isDigit)
		n := int(appendDigits(0, digits))
		if digits == "" || len(digits) > 2 || n > 59 {
			break
		}
		seconds += n * unit
		if !startsWith(rest, ':') {
			return seconds, rest == ""
		}
		s = rest[1:]
	}
	return 0, false
}

// zoneAbbreviations gives the common ones of PostgreSQL's default set, in seconds east.
var zoneAbbreviations = func() map[string]int {
	byMinutes := map[int]string{
		-600: "hst", -540: "akst", -480: "pst akdt", -420: "mst pdt", -360: "cst mdt", -300: "est cdt",
		-240: "ast edt", -210: "nst", -180: "adt brt", -150: "ndt", -120: "brst", 0: "z zulu ut utc uct gmt wet",
		60: "bst cet met wat", 120: "cest mest eet ist sast", 180: "eest eat msk idt", 300: "pkt", 420: "ict",
		480: "awst hkt sgt pht", 540: "jst kst", 570: "acst", 600: "aest", 630: "acdt", 660: "aedt",
		720: "nzst", 780: "nzdt",
	}
	offsets := map[string]int{}
	for minutes, names := range byMinutes {
		for name := range strings.FieldsSeq(names) {
			offsets[name] = minutes * 60
		}
	}
	return offsets
}()
