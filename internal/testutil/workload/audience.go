// Package workload generates the data and queries of the benchmarks, from a seed.
package workload

import (
	"bufio"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"
)

// AudienceTable defines the table that Audience.WriteCSV fills. Its key is of the given type.
func AudienceTable(name, keyType string) string {
	return "CREATE TABLE " + name + " (_id " + keyType +
		`, country string, plan string, age int, spend decimal(2), signup timestamp,
  active bool, interests stringset, segments idset, events stringsetq timequantum 'YMD')`
}

// AudienceHeader is the first line that Audience.WriteCSV writes.
const AudienceHeader = "_id,country,plan,age,spend,signup,active,interests,segments,events"

// Audience describes a generated table, whose columns are independent.
type Audience struct {
	Rows int
	Seed uint64
	// Key appends the key of a row. If it is nil, keys count from 0.
	Key func(line []byte, row int) []byte
	// Segments is how many different ones there are, and 100,000 if 0.
	Segments int
}

const countryCount = 200

// zipf draws k with weight 1/(k+1), by Walker's alias method.
type zipf struct {
	keep  []float64
	alias []int32
}

func newZipf(n int) zipf {
	z, total := zipf{make([]float64, n), make([]int32, n)}, 0.0
	for k := range n {
		total += 1 / float64(k+1)
	}
	var light, heavy []int32
	for k := range int32(n) {
		z.keep[k] = float64(n) / float64(k+1) / total
		if z.keep[k] < 1 {
			light = append(light, k)
		} else {
			heavy = append(heavy, k)
		}
	}
	for len(light) > 0 && len(heavy) > 0 {
		l, h := light[len(light)-1], heavy[len(heavy)-1]
		light, z.alias[l] = light[:len(light)-1], h
		z.keep[h] -= 1 - z.keep[l]
		if z.keep[h] < 1 {
			light, heavy = append(light, h), heavy[:len(heavy)-1]
		}
	}
	return z
}

func (z zipf) draw(random *rand.Rand) int {
	k := random.IntN(len(z.keep))
	if random.Float64() < z.keep[k] {
		return k
	}
	return int(z.alias[k])
}

func appendPadded(line []byte, prefix string, n, digits int) []byte {
	line = append(line, prefix...)
	for limit := 10; digits > 1; limit, digits = limit*10, digits-1 {
		if n < limit {
			line = append(line, '0')
		}
	}
	return strconv.AppendInt(line, int64(n), 10)
}

// appendMembers appends from 1 to maxMembers different members, in no order.
func (z zipf) appendMembers(line []byte, random *rand.Rand, maxMembers int, prefix string, digits int) []byte {
	drawn := make([]int, 0, 16)
	for count := 1 + random.IntN(maxMembers); len(drawn) < count; {
		if member := z.draw(random); !slices.Contains(drawn, member) {
			if len(drawn) > 0 {
				line = append(line, ',')
			}
			drawn, line = append(drawn, member), appendPadded(line, prefix, member, digits)
		}
	}
	return line
}

var (
	start2022 = time.Date(2022, 1, 1, 0, 0, 0, 0, time.UTC).Unix()
	start2024 = time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC).Unix()
	start2025 = time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC).Unix()
)

func drawPlan(random *rand.Rand) string {
	switch percent := random.IntN(100); {
	case percent < 60:
		return "free"
	case percent < 85:
		return "basic"
	case percent < 97:
		return "pro"
	}
	return "team"
}

// WriteCSV writes the table with a header, as COPY reads it.
func (a Audience) WriteCSV(w io.Writer) error {
	if a.Segments == 0 {
		a.Segments = 100_000
	}
	random, out := rand.New(rand.NewPCG(2024+a.Seed, 5)), bufio.NewWriterSize(w, 1<<16)
	countries, interests, segments, events := newZipf(countryCount), newZipf(1000), newZipf(a.Segments), newZipf(50)
	line := []byte(AudienceHeader + "\n")
	for row := range a.Rows {
		if a.Key != nil {
			line = a.Key(line, row)
		} else {
			line = strconv.AppendInt(line, int64(row), 10)
		}
		line = append(append(appendPadded(line, ",c", countries.draw(random), 3), ','), drawPlan(random)...)
		line = append(line, ',')
		if random.IntN(20) > 0 {
			line = strconv.AppendInt(line, 13+random.Int64N(78), 10)
		}
		cents := int(4000 * math.Exp(1.2*random.NormFloat64()))
		line = appendPadded(appendPadded(line, ",", cents/100, 1), ".", cents%100, 2)
		line = time.Unix(start2022+random.Int64N(start2025-start2022), 0).UTC().
			AppendFormat(append(line, ','), time.DateTime)
		line = append(strconv.AppendBool(append(line, ','), random.IntN(10) < 7), ',')
		if kind := random.IntN(20); kind == 1 {
			line = append(line, "{}"...)
		} else if kind > 1 {
			line = append(interests.appendMembers(append(line, `"{`...), random, 12, "i", 3), `}"`...)
		}
		line = segments.appendMembers(append(line, `,"{`...), random, 7, "", 1)
		line = strconv.AppendInt(append(line, `}","{`...), start2024+random.Int64N(start2025-start2024), 10)
		line = append(events.appendMembers(append(line, ",["...), random, 3, "e", 2), "]}\"\n"...)
		if _, err := out.Write(line); err != nil {
			return err
		}
		line = line[:0]
	}
	return out.Flush()
}
