package main

import (
	"fmt"
	"io"
	"log"
	"os"

	"fbsql/internal/quote"
	"fbsql/internal/testutil/workload"
)

// shopSuite times a table that has been changed. The peers get to tidy it first, and fbsql does not.
func (r *run) shopSuite() {
	log.Print("generating shop")
	shop := workload.Shop{Rows: r.rows / 5}
	whole := r.writeFile("shop.csv", func(w io.Writer) error { return shop.WriteCSV(w, nil) })
	defer os.Remove(whole)
	var customers string
	visits := r.writeFile("visits.csv", func(visits io.Writer) error {
		customers = r.writeFile("customers.csv", func(w io.Writer) error { return shop.WriteCSV(w, visits) })
		return nil
	})
	defer os.Remove(visits)
	defer os.Remove(customers)
	ours, duck, postgres := r.startFbsql(), r.openDuckDB(), r.connectPostgres()
	defer ours.remove()
	defer duck.close()
	defer postgres.close()

	log.Print("loading and changing shop")
	ours.exec(workload.ShopTable)
	ours.copyFile("shop", whole)
	duck.exec(`CREATE TABLE shop AS SELECT * REPLACE (members(products)::INT[] AS products)
		FROM read_csv(` + quote.Literal(customers) +
		`, header = true, auto_detect = false, columns = {_id: 'VARCHAR', region: 'VARCHAR',
			city: 'VARCHAR', tier: 'VARCHAR', orders: 'INT', spend: 'DECIMAL(18,2)', products: 'VARCHAR'});
		CREATE TABLE visit AS FROM read_csv(` + quote.Literal(visits) + `, header = true, auto_detect = false,
			columns = {_id: 'VARCHAR', stamp: 'BIGINT', m: 'VARCHAR'})`)
	postgres.exec(`CREATE TABLE shop (_id text, region text, city text, tier text, orders int, spend numeric(18,2),
		products int[]);
		CREATE TABLE visit (_id text, stamp bigint, m text)`)
	postgres.copyFile("shop", customers)
	postgres.copyFile("visit", visits)
	postgres.exec("CREATE INDEX ON shop (city); ANALYZE shop")
	for _, change := range shop.Changes() {
		ours.exec(change)
		duck.exec(change)
		postgres.exec(change)
	}
	const dropOrphans = "DELETE FROM visit WHERE NOT EXISTS (SELECT 1 FROM shop WHERE shop._id = visit._id);"
	// Numbering the customers spares DuckDB's member tables the comparison of long keys.
	duck.exec(dropOrphans + `CREATE OR REPLACE TABLE shop AS SELECT row_number() OVER () AS n, * FROM shop;
		CREATE OR REPLACE TABLE visit AS SELECT n, stamp, m FROM visit JOIN shop USING (_id) ORDER BY m, stamp;
		CREATE TABLE product AS SELECT n, unnest(products) AS m FROM shop ORDER BY m, n;
		CREATE INDEX by_key ON shop (_id); CHECKPOINT`)
	postgres.exec(dropOrphans + `ALTER TABLE shop ADD PRIMARY KEY (_id); CREATE INDEX ON shop USING gin (products);
		CREATE INDEX ON shop (region); CREATE INDEX ON shop (orders); CREATE INDEX ON shop (spend);
		CREATE INDEX ON visit (m, stamp, _id)`)
	postgres.exec("VACUUM ANALYZE")
	postgres.exec("CHECKPOINT")

	contest{r, ours, postgres, duck, shop.Rows}.play(fmt.Sprintf("shop, %d rows", shop.Rows), workload.ShopQueries,
		shopPeers)
	postgres.exec("DROP TABLE shop, visit")
}

const (
	countShop    = "SELECT count(*) FROM shop WHERE "
	topSpenders  = "SELECT _id, spend FROM shop WHERE tier <> 'new' AND "
	firstTwenty  = " ORDER BY spend DESC, _id LIMIT 20"
	visitedPages = "FROM visit WHERE m IN (%[3]s) AND stamp BETWEEN %[1]s AND %[2]s"
)

var shopPeers = map[string]peerSQL{
	"wide-any": {
		postgres: countShop + "products && ARRAY[%[1]s]",
		lists:    countShop + "list_has_any(products, [%[1]s])",
		tables:   "SELECT count(DISTINCT n) FROM product WHERE m IN (%[1]s)",
	},
	"all-but": {
		postgres: countShop + "products @> ARRAY[%[1]s,%[2]s] AND NOT products && ARRAY[%[3]s] AND tier <> 'new'",
		lists: countShop + "list_has_all(products, [%[1]s,%[2]s]) AND NOT list_has_any(products, [%[3]s]) " +
			"AND tier <> 'new'",
		tables: countShop + `n IN (SELECT n FROM product a JOIN product b USING (n) WHERE a.m = %[1]s AND b.m = %[2]s)
			AND n NOT IN (SELECT n FROM product WHERE m IN (%[3]s)) AND tier <> 'new'`,
	},
	"ragged": {
		postgres: "SELECT count(*) FROM (SELECT DISTINCT _id " + visitedPages + ") visitors",
		lists:    "SELECT count(DISTINCT n) " + visitedPages,
	},
	"also-bought": {
		postgres: "SELECT m, count(*) FROM shop, unnest(products) m WHERE products @> ARRAY[%[1]s]" + topTen,
		lists: "SELECT m, count(*) FROM (SELECT unnest(products) m FROM shop " +
			"WHERE list_contains(products, %[1]s))" + topTen,
		tables: "SELECT m, count(*) FROM product WHERE n IN (SELECT n FROM product WHERE m = %[1]s)" + topTen,
	},
	"top-buyers": {
		postgres: topSpenders + "products @> ARRAY[%[1]s]" + firstTwenty,
		lists:    topSpenders + "list_contains(products, %[1]s)" + firstTwenty,
		tables:   topSpenders + "n IN (SELECT n FROM product WHERE m = %[1]s)" + firstTwenty,
	},
}
