package main

const (
	countAudience = "SELECT count(*) FROM audience WHERE "
	topTen        = " GROUP BY m ORDER BY 2 DESC, 1 LIMIT 10"
	byContinent   = "SELECT c.continent, count(*) FROM audience a JOIN countries c ON c._id = a.country " +
		"WHERE c.market = %[1]s AND "
	someRows = "SELECT _id, country, interests, segments FROM audience WHERE plan = 'pro' AND "
)

// overlaps counts three audiences and each pair of them.
func overlaps(a, b, c, from string) string {
	const filter = "count(*) FILTER (WHERE "
	return "SELECT " + filter + a + "), " + filter + b + "), " + filter + c + "), " + filter + a + " AND " + b + "), " +
		filter + a + " AND " + c + "), " + filter + b + " AND " + c + ") FROM " + from
}

var audiencePeers = map[string]peerSQL{
	"any": {
		postgres: countAudience + "interests && ARRAY[%[1]s]",
		lists:    countAudience + "list_has_any(interests, [%[1]s])",
		tables:   "SELECT count(DISTINCT _id) FROM interest WHERE m IN (%[1]s)",
	},
	"all": {
		postgres: countAudience + "interests @> ARRAY[%[1]s,%[2]s,%[3]s]",
		lists:    countAudience + "list_has_all(interests, [%[1]s,%[2]s,%[3]s])",
		tables: `SELECT count(*) FROM interest a JOIN interest b USING (_id) JOIN interest c USING (_id)
			WHERE a.m = %[1]s AND b.m = %[2]s AND c.m = %[3]s`,
	},
	"mixed": {
		postgres: countAudience +
			"segments && ARRAY[%[1]s] AND segments @> ARRAY[%[2]s,%[3]s] AND NOT interests && ARRAY[%[4]s] " +
			"AND plan = 'free'",
		lists: countAudience + `list_has_any(segments, [%[1]s]) AND list_has_all(segments, [%[2]s,%[3]s])
			AND NOT list_has_any(interests, [%[4]s]) AND plan = 'free'`,
		tables: countAudience + `_id IN (SELECT _id FROM segment a JOIN segment b USING (_id) WHERE a.m = %[2]s
			AND b.m = %[3]s)
			AND _id IN (SELECT _id FROM segment WHERE m IN (%[1]s)) AND _id NOT IN (SELECT _id FROM interest
			WHERE m IN (%[4]s))
			AND interests IS NOT NULL AND plan = 'free'`,
	},
	"any200": {
		postgres: countAudience + "segments && ARRAY[%[1]s]",
		lists:    countAudience + "list_has_any(segments, [%[1]s])",
		tables:   "SELECT count(DISTINCT _id) FROM segment WHERE m IN (%[1]s)",
	},
	"rangeq": {
		postgres: countAudience + "stamp BETWEEN %[1]s AND %[2]s AND events @> ARRAY[%[3]s]",
		lists:    countAudience + "stamp BETWEEN %[1]s AND %[2]s AND list_contains(events, %[3]s)",
		tables:   "SELECT count(*) FROM event WHERE m = %[3]s AND stamp BETWEEN %[1]s AND %[2]s",
	},
	"top-interests": {
		postgres: "SELECT m, count(*) FROM audience, unnest(interests) m WHERE segments && ARRAY[%[1]s]" + topTen,
		lists: "SELECT m, count(*) FROM (SELECT unnest(interests) m FROM audience " +
			"WHERE list_has_any(segments, [%[1]s]))" + topTen,
		tables: "SELECT m, count(*) FROM interest WHERE _id IN (SELECT _id FROM segment WHERE m IN (%[1]s))" + topTen,
	},
	"top-segments": {
		postgres: "SELECT m, count(*) FROM audience, unnest(segments) m WHERE interests @> ARRAY[%[1]s]" + topTen,
		lists: "SELECT m, count(*) FROM (SELECT unnest(segments) m FROM audience " +
			"WHERE list_contains(interests, %[1]s))" + topTen,
		tables: "SELECT m, count(*) FROM segment WHERE _id IN (SELECT _id FROM interest WHERE m = %[1]s)" + topTen,
	},
	"sum": {
		postgres: "SELECT sum(spend), avg(spend) FROM audience WHERE interests && ARRAY[%[1]s]",
		lists:    "SELECT sum(spend), avg(spend) FROM audience WHERE list_has_any(interests, [%[1]s])",
		tables: "SELECT sum(spend), avg(spend) FROM audience WHERE _id IN (SELECT _id FROM interest " +
			"WHERE m IN (%[1]s))",
	},
	"rows1000": {
		postgres: someRows + "interests @> ARRAY[%[1]s] ORDER BY _id LIMIT 1000",
		lists:    someRows + "list_contains(interests, %[1]s) ORDER BY _id LIMIT 1000",
		tables:   someRows + "_id IN (SELECT _id FROM interest WHERE m = %[1]s) ORDER BY _id LIMIT 1000",
	},
	"join": {
		postgres: byContinent + "a.interests @> ARRAY[%[2]s] GROUP BY 1",
		lists:    byContinent + "list_contains(a.interests, %[2]s) GROUP BY 1",
		tables:   byContinent + "a._id IN (SELECT _id FROM interest WHERE m = %[2]s) GROUP BY 1",
	},
	"overlap": {
		postgres: overlaps("interests @> ARRAY[%[1]s]", "interests @> ARRAY[%[2]s]", "interests @> ARRAY[%[3]s]",
			"audience WHERE interests && ARRAY[%[1]s,%[2]s,%[3]s]"),
		lists: overlaps("list_contains(interests, %[1]s)", "list_contains(interests, %[2]s)",
			"list_contains(interests, %[3]s)", "audience"),
		tables: overlaps("a", "b", "c", `(SELECT bool_or(m = %[1]s) a, bool_or(m = %[2]s) b, bool_or(m = %[3]s) c
			FROM interest WHERE m IN (%[1]s,%[2]s,%[3]s) GROUP BY _id)`),
	},
}
