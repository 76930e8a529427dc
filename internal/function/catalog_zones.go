package function

import (
	"cmp"
	_ "embed"
	"iter"
	"strings"
	"time"

	"fbsql/internal/types"
)

func init() {
	defineTable("pg_timezone_names", takes(), listZones).withColumns(func(call) []types.Column {
		return []types.Column{
			{Name: "name", Type: text}, {Name: "abbrev", Type: text}, {Name: "utc_offset", Type: intervalT},
			{Name: "is_dst", Type: boolean},
		}
	})
}

// zoneNames is the names in the IANA database, which Go embeds but cannot list.
//
//go:embed catalog_zones.txt
var zoneNames string

// Zones yields each named time zone with the start of the transaction in it.
func Zones(env *Env) iter.Seq2[string, time.Time] {
	return func(yield func(string, time.Time) bool) {
		now := cmp.Or(env.Now, time.Now())
		for name := range strings.FieldsSeq(zoneNames) {
			if zone, err := types.LoadZone(name); err == nil && !yield(name, now.In(zone)) {
				return
			}
		}
	}
}

func listZones(w *rowWriter, _ []*types.Vector, _ int) error {
	for name, local := range Zones(w.env) {
		abbreviation, east := local.Zone()
		w.Columns[0].AppendString(name)
		w.Columns[1].AppendString(abbreviation)
		w.Columns[2].Grow(1)
		w.Columns[2].Intervals[w.Len] = types.Duration{Micros: int64(east) * types.MicrosPerSecond}
		w.Columns[3].AppendInt(types.BoolInt(local.IsDST()))
		if err := w.wrote(1); err != nil {
			return err
		}
	}
	return nil
}
