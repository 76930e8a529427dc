package workload

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/google/uuid"
)

// ShopTable defines the table that Shop.WriteCSV fills.
const ShopTable = `CREATE TABLE shop (_id string, region string, city string, tier string, orders int, spend decimal(2),
  products idset, visits stringsetq timequantum 'YMD')`

const (
	regions, citiesPerRegion = 12, 40
	productCount, pageCount  = 200_000, 300
	// localProducts is how far apart the regions' own catalogues start.
	localProducts = 10_000
)

// Shop describes a table unlike Audience in every way that might flatter a design: its keys are UUIDs,
// its sets wide, a row has many stamps, and its columns depend on each other.
type Shop struct{ Rows int }

// Scramble maps numbers one to one to others that look random. It is SplitMix64's last step.
func Scramble(n int) uint64 {
	x := uint64(n) + 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// AppendUUID appends a row's key.
func AppendUUID(line []byte, row int) []byte {
	var key uuid.UUID
	binary.BigEndian.PutUint64(key[:], Scramble(row))
	binary.BigEndian.PutUint64(key[8:], Scramble(^row))
	return append(line, key.String()...)
}

func city(region, n int) string { return fmt.Sprintf("r%02d-%02d", region, n) }

// WriteCSV writes the table with a header. If visits is not nil it gets that column, as a table of its own.
func (s Shop) WriteCSV(w, visits io.Writer) error {
	random, out := rand.New(rand.NewPCG(2025, 9)), bufio.NewWriterSize(w, 1<<16)
	regionOf := newZipf(regions)
	cityOf := newZipf(citiesPerRegion)
	products := newZipf(productCount)
	pages := newZipf(pageCount)
	line := []byte("_id,region,city,tier,orders,spend,products,visits\n")
	apart := bufio.NewWriter(cmp.Or(visits, io.Discard))
	if visits != nil {
		line = []byte("_id,region,city,tier,orders,spend,products\n")
	}
	_, _ = apart.WriteString("_id,stamp,page\n") // Flush reports a failure.
	var bought []int
	for row := range s.Rows {
		key, region, orders := AppendUUID(nil, row), regionOf.draw(random), 1+int(random.ExpFloat64()*12)
		tier, cents := []string{"new", "regular", "loyal", "top"}[min(orders/8, 3)], orders*(1000+random.IntN(6000))
		line = fmt.Appendf(line, "%s,r%02d,%s,%s,%d,%d.%02d,\"", key, region, city(region, cityOf.draw(random)), tier,
			orders, cents/100, cents%100)

		// Half of what a customer buys is from the region's own catalogue.
		bought = bought[:0]
		for range 5 + 3*orders {
			bought = append(bought, (products.draw(random)+random.IntN(2)*(1+region)*localProducts)%productCount)
		}
		slices.Sort(bought)
		for i, product := range slices.Compact(bought) {
			line = strconv.AppendInt(append(line, "{,"[min(i, 1)]), int64(product), 10)
		}
		line = append(line, `}"`...)

		column := []byte(`,"`)
		for i := range 1 + random.IntN(2+orders/2) {
			// Visits grow more frequent through the year.
			stamp := start2024 + max(random.Int64N(start2025-start2024), random.Int64N(start2025-start2024))
			page := pages.draw(random)
			column = fmt.Appendf(column, "%c{%d,[p%03d]}", "{,"[min(i, 1)], stamp, page)
			fmt.Fprintf(apart, "%s,%d,p%03d\n", key, stamp, page)
		}
		if visits == nil {
			line = append(append(line, column...), `}"`...)
		}
		if _, err := out.Write(append(line, '\n')); err != nil {
			return err
		}
		line = line[:0]
	}
	return cmp.Or(out.Flush(), apart.Flush())
}

// Changes returns statements that update about half of the rows and delete a tenth, scattered over the table.
func (Shop) Changes() (statements []string) {
	random := rand.New(rand.NewPCG(2025, 10))
	for range 200 {
		where := fmt.Sprintf(" WHERE city = '%s'", city(random.IntN(regions), random.IntN(citiesPerRegion)))
		statements = append(statements,
			"UPDATE shop SET orders = orders + 1, spend = spend + 19.99"+where,
			fmt.Sprintf("UPDATE shop SET tier = 'regular', products = ARRAY[%s]%s AND orders < 5",
				some(random, 12, 0, 499, "%d"), where),
			fmt.Sprintf("DELETE FROM shop%s AND orders %% 4 = %d", where, random.IntN(4)))
	}
	return statements
}

const countShop = "SELECT count(*) FROM shop WHERE "

// ShopQueries is the workload of the shop table.
var ShopQueries = []Query{
	{"wide-any", SetClass, countShop + "SETCONTAINSANY(products,[%[1]s])",
		func(r *rand.Rand, _ int) []string { return []string{segments(r, 30, 20, 999)} }},
	{"all-but", SetClass, countShop +
		"SETCONTAINSALL(products,[%[1]s,%[2]s]) AND NOT SETCONTAINSANY(products,[%[3]s]) AND tier <> 'new'",
		func(r *rand.Rand, _ int) []string {
			return []string{
				segments(r, 1, 0, 9), segments(r, 1, localProducts, localProducts+9), segments(r, 5, 10, 99),
			}
		}},
	{"ragged", SetClass, countShop + "RANGEQ(visits,%[1]s,%[2]s) AND SETCONTAINSANY(visits,[%[3]s])",
		func(r *rand.Rand, _ int) []string {
			from := start2024 + r.Int64N(270*day)
			return []string{
				fmt.Sprint(from), fmt.Sprint(from + 20*day + r.Int64N(70*day)), some(r, 3, 0, 19, "'p%03d'"),
			}
		}},
	{"also-bought", SetClass,
		"SELECT m, count(*) FROM shop, unnest(products) AS m " +
			"WHERE SETCONTAINS(products,%[1]s) GROUP BY m ORDER BY 2 DESC, 1 LIMIT 10",
		func(r *rand.Rand, _ int) []string { return []string{segments(r, 1, 50, 199)} }},
	{"top-buyers", SetClass,
		"SELECT _id, spend FROM shop WHERE SETCONTAINS(products,%[1]s) AND tier <> 'new' " +
			"ORDER BY spend DESC, _id LIMIT 20",
		func(r *rand.Rand, _ int) []string { return []string{segments(r, 1, 50, 199)} }},
	{"city-like", ScanClass, countShop + "city LIKE %[1]s AND spend > %[2]s",
		func(r *rand.Rand, _ int) []string {
			return []string{some(r, 1, 0, 3, "'r%%-%d%%'"), segments(r, 1, 100, 499)}
		}},
	{"by-region", ScanClass,
		"SELECT region, tier, count(*), avg(spend), max(orders) FROM shop WHERE orders > %[1]s GROUP BY region, tier",
		func(r *rand.Rand, _ int) []string { return []string{segments(r, 1, 2, 12)} }},
	{"row", FetchClass, "SELECT _id, city, tier, orders, spend, products FROM shop WHERE _id = '%[1]s'",
		func(r *rand.Rand, rows int) []string { return []string{string(AppendUUID(nil, r.IntN(rows)))} }},
}
