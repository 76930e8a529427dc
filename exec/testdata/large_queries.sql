/* spills */ SELECT u, count(*), sum(d), min(s), max(x) FROM f GROUP BY u;
SELECT k, count(*), count(x), sum(x), avg(d), min(day), bool_and(flag) FROM f GROUP BY k;
SELECT skew, count(*), sum(wide), max(s), sum(d) FILTER (WHERE flag) FROM f GROUP BY skew;
/* spills */ SELECT s, g, count(*), sum(k) FROM f GROUP BY s, g;
SELECT word, day, flag, count(*), sum(d), max(k) FROM f GROUP BY 1, 2, 3;
SELECT d, x, count(*) FROM f GROUP BY d, x;
SELECT wide, count(*) FROM f GROUP BY wide HAVING min(g) > 10;
SELECT tags, day, count(*) FROM f GROUP BY 1, 2;
SELECT t, k, count(*) FROM f, unnest(tags) t GROUP BY 1, 2;
SELECT upper(word), length(s), count(*), sum(d * d), sum(d * (1 - d) * k) FROM f GROUP BY 1, 2;
SELECT s, count(*) FROM f GROUP BY s ORDER BY 2 DESC, 1 LIMIT 20;
/* spills */ SELECT DISTINCT s, day FROM f;
SELECT DISTINCT ON (k) k, u, s FROM f ORDER BY k, u DESC;
SELECT count(DISTINCT k), count(DISTINCT skew), count(DISTINCT g), count(DISTINCT day) FROM f;
SELECT count(DISTINCT s) FROM f;
SELECT count(DISTINCT s), count(DISTINCT wide), sum(DISTINCT d) FROM f;
SELECT g, count(DISTINCT k), count(*) FROM f GROUP BY g;
SELECT word, count(DISTINCT u), count(DISTINCT skew) FILTER (WHERE flag) FROM f GROUP BY word;
SELECT k, count(DISTINCT g), sum(x) FROM f GROUP BY k;
SELECT k, count(DISTINCT skew), count(DISTINCT word) FROM f GROUP BY k;
SELECT g, count(DISTINCT s), avg(d), count(*), min(x) FROM f GROUP BY g;
SELECT day, count(DISTINCT s), sum(DISTINCT g) FROM f GROUP BY day;
SELECT g, percentile_cont(0.5) WITHIN GROUP (ORDER BY x), percentile_disc(0.9) WITHIN GROUP (ORDER BY k DESC) FROM f
  GROUP BY g;
SELECT k, percentile_disc(0.5) WITHIN GROUP (ORDER BY s), mode() WITHIN GROUP (ORDER BY g) FROM f
  WHERE k IS NOT NULL GROUP BY k;
/* in memory */ SELECT percentile_cont(ARRAY[0, 0.25, 1]) WITHIN GROUP (ORDER BY x), percentile_disc(0.3) WITHIN
  GROUP (ORDER BY d) FROM f;
SELECT k, string_agg(s, ',' ORDER BY u DESC), array_agg(g ORDER BY day NULLS FIRST, u) FROM f GROUP BY k;
SELECT day, string_agg(DISTINCT word, ',' ORDER BY word) FROM f GROUP BY day;
/* spills */ SELECT k, g, grouping(k, g), count(*), sum(d) FROM f GROUP BY ROLLUP (k, g);
SELECT word, flag, day, count(DISTINCT g), avg(k) FROM f GROUP BY CUBE (word, flag), day;
SELECT s, g, count(*), max(x) FROM f GROUP BY GROUPING SETS ((s), (g), (), ());
/* spills */ SELECT u, s, tags, d, x FROM f ORDER BY u;
/* spills */ SELECT s, u FROM f ORDER BY s DESC NULLS LAST, u;
SELECT g, d, x, u FROM f ORDER BY g NULLS FIRST, d DESC, x, u;
SELECT skew, word FROM f ORDER BY skew DESC, word NULLS FIRST;
SELECT wide, flag, day FROM f ORDER BY flag, wide DESC, day;
SELECT tags, d / 7 FROM f ORDER BY 1, 2;
SELECT _id, s, tags FROM f ORDER BY x DESC, _id LIMIT 100 OFFSET 50;
SELECT _id, s, d FROM f WHERE flag ORDER BY s, u LIMIT 3000 OFFSET 7000;
SELECT _id, word FROM f ORDER BY word DESC NULLS LAST, day, _id DESC LIMIT 10;
SELECT u, s FROM f ORDER BY d, u OFFSET 30000 LIMIT 10;
SELECT g FROM f ORDER BY g FETCH FIRST 10 ROWS WITH TIES;
/* pairs */ SELECT f._id, h._id, h.s, f.s FROM f JOIN h ON f.k = h.k;
/* pairs */ /* spills */ SELECT f._id, h._id, h.s, f.s FROM f LEFT JOIN h ON f.skew = h.k AND h.v > f.g;
/* pairs */ SELECT f._id, h._id, h.s, f.tags FROM f RIGHT JOIN h ON f.skew = h.k AND f.flag;
/* pairs */ /* spills */ SELECT f._id, h._id, h.d, f.d FROM f FULL JOIN h ON f.s = h.s AND f.g < h.v;
/* pairs */ SELECT f._id, h._id, f.s, h.s FROM f FULL JOIN h ON f.k = h.k AND f.g = h.v % 23;
/* pairs */ SELECT f.s, h.s, h.k FROM f JOIN h ON f._id = h.k WHERE h.v < 90;
/* pairs */ SELECT f._id, h._id FROM f JOIN h ON f.d = h.d AND f.g = h.v;
/* pairs */ SELECT f._id, h._id FROM f JOIN h ON f.x = h.k;
/* pairs */ SELECT f._id, f.s FROM f LEFT JOIN h ON f.k = h.k WHERE h._id IS NULL;
/* pairs */ SELECT name, count(*), sum(f.d), avg(h.v) FROM f JOIN h USING (k) JOIN dim ON dim.g = f.g GROUP BY name;
/* pairs */ SELECT name, count(*), count(f.k), sum(f.d), min(s) FROM dim LEFT JOIN f ON dim.g = f.g GROUP BY name;
/* pairs */ SELECT h.v, count(*), sum(f.d), sum(h.d), count(DISTINCT f.g) FROM f JOIN h ON f.skew = h.k GROUP BY
  h.v;
/* pairs */ SELECT a._id, b.s, h.s FROM f a JOIN f b ON a.k = b._id LEFT JOIN h ON h.k = b.skew WHERE a.flag;
/* pairs */ SELECT f._id, name, h.s FROM f JOIN dim ON name = word JOIN h ON h._id = f.k ORDER BY f.x DESC NULLS
  LAST, 1 LIMIT 25;
/* pairs */ SELECT f._id, n, total FROM f LEFT JOIN totals USING (k);
/* spills */ SELECT u, s, row_number() OVER w, lag(s) OVER w, sum(d) OVER w FROM f WINDOW w AS (PARTITION BY k ORDER
  BY u);
SELECT u, rank() OVER w, dense_rank() OVER w, cume_dist() OVER w, count(x) OVER w FROM f WINDOW w AS (PARTITION BY
  word ORDER BY day DESC);
SELECT u, sum(x) OVER (PARTITION BY g ORDER BY u ROWS BETWEEN 3 PRECEDING AND 2 FOLLOWING), max(s) OVER (PARTITION
  BY day) FROM f;
SELECT u, min(d) OVER (PARTITION BY g, flag ORDER BY k RANGE BETWEEN 50 PRECEDING AND CURRENT ROW) FROM f WHERE k >
  0;
/* in memory */ SELECT u, ntile(7) OVER (ORDER BY u), rank() OVER (ORDER BY g), sum(k) OVER (ORDER BY day), count(*)
  OVER () FROM f;
SELECT * FROM (SELECT k, u, s, row_number() OVER (PARTITION BY k ORDER BY x DESC, u) n FROM f) r WHERE n <= 2;
SELECT * FROM (SELECT g, u, rank() OVER (PARTITION BY g ORDER BY day NULLS FIRST) n FROM f) r WHERE n < 4;
SELECT * FROM (SELECT word, u, dense_rank() OVER (PARTITION BY word ORDER BY g DESC) n FROM f) r WHERE n = 2;
SELECT * FROM (SELECT u, rank() OVER w n, count(*) OVER (PARTITION BY g) FROM f WINDOW w AS (PARTITION BY g ORDER BY
  u)) r WHERE n = 1;
/* pairs */ SELECT _id FROM f WHERE EXISTS (SELECT FROM h WHERE h.k = f.k AND h.v > f.g);
/* pairs */ SELECT _id FROM f WHERE NOT EXISTS (SELECT FROM h WHERE h.s = f.s);
/* pairs */ SELECT _id FROM f WHERE NOT EXISTS (SELECT FROM h WHERE h.k = f.skew AND h._id <> f._id) OR g = 1;
/* pairs */ SELECT _id, k IN (SELECT k FROM h), k NOT IN (SELECT k FROM h WHERE k > 0) FROM f;
/* pairs */ SELECT _id FROM f WHERE s IN (SELECT s FROM h WHERE v < 50);
/* pairs */ SELECT _id, g IN (SELECT v FROM h WHERE h.k = f.k), g NOT IN (SELECT v FROM h WHERE h.k = f.skew) FROM f
  WHERE _id % 50 = 0;
/* pairs */ /* spills */ SELECT _id, (SELECT count(*) FROM h WHERE h.k = f.k), (SELECT max(h.s) FROM h WHERE h.k =
  f.skew AND v > g) FROM f;
/* pairs */ SELECT _id FROM f WHERE d > (SELECT avg(d) FROM h WHERE h.k = f.k) - 1000;
/* pairs */ SELECT _id, (SELECT s FROM h WHERE h.k = f.k ORDER BY v, _id LIMIT 1) FROM f;
/* pairs */ SELECT _id, (SELECT total FROM totals WHERE totals.k = f.k) FROM f;
/* pairs */ SELECT _id, g > ALL (SELECT v FROM h WHERE h.k = f.k) FROM f WHERE _id % 50 = 0;
/* pairs */ SELECT f._id, l.* FROM f, LATERAL (SELECT v, s FROM h WHERE h.k = f.k ORDER BY _id DESC LIMIT 2) l WHERE
  f._id % 50 = 0;
/* pairs */ SELECT f._id, l.* FROM f LEFT JOIN LATERAL (SELECT count(*) n, sum(v + g) FROM h WHERE h.k = f.k) l ON n
  <> 1 WHERE f._id % 50 = 0;
/* pairs */ /* spills */ WITH c AS (SELECT k, s, sum(d) t FROM f GROUP BY k, s) SELECT a.s, b.s, a.t FROM c a JOIN c
  b ON a.k = b.k + 1;
WITH c AS (SELECT u, s, x FROM f WHERE g <> 3) SELECT u, s FROM c WHERE x > (SELECT avg(x) FROM c);
/* pairs */ SELECT a.k, b.total FROM totals a JOIN totals b ON a.total + 1 = b.k WHERE a.n > 1;
/* spills */ SELECT k, s FROM f UNION SELECT k, s FROM h;
SELECT k, s FROM f UNION ALL SELECT k, s FROM h ORDER BY 2, 1;
SELECT s FROM f INTERSECT SELECT s FROM h;
SELECT s FROM f INTERSECT ALL SELECT s FROM h;
SELECT k, s FROM f EXCEPT SELECT k, s FROM h;
SELECT skew FROM f EXCEPT ALL SELECT k FROM h;
SELECT _id FROM f WHERE s LIKE '%prefix 1%3' OR word LIKE '%\%\_';
SELECT _id FROM f WHERE s NOT LIKE '%x c%' AND word LIKE '_%1%';
SELECT count(*) FILTER (WHERE s LIKE '%1c%'), count(*) FILTER (WHERE s LIKE '%11%1%'), count(*) FILTER (WHERE s
  ILIKE 'NEW%'), count(*) FILTER (WHERE word LIKE '%%') FROM f;
SELECT _id, upper(s), regexp_replace(word, '[0-9]', '#'), substr(s, 1, g::int4), s || word FROM f;
