-- $rows and $seed are replaced. Floats are quarters, so that their sums do not depend on the order.
CREATE TABLE f (_id ID, u INT, k INT, skew INT, g INT, wide INT, s TEXT, word TEXT, d DECIMAL(2), x FLOAT8, day DATE,
  flag BOOL, tags IDSET);
CREATE VIEW source AS SELECT i, (i * i + $seed) % 1000003 * 7919 % 1000003 AS a, (i * 31 + $seed) * i % 999983 AS b
  FROM generate_series(1::int8, $rows) i;
INSERT INTO f SELECT i, i * 7919 % 10000019, CASE WHEN a % 11 > 0 THEN b % ($rows / 2) END,
  CASE WHEN a % 3 = 0 THEN 7 WHEN a % 17 > 0 THEN b % $rows END, nullif(a % 23, 5), (a - 500000) * 9000000000000,
  CASE WHEN b % 13 > 0 THEN repeat('common prefix ', (a % 3)::int4) || a % $rows END,
  CASE b % 50 WHEN 0 THEN NULL WHEN 1 THEN '' WHEN 2 THEN 'é%_' ELSE 'w' || b % 300 END,
  CASE WHEN a % 7 > 0 THEN (b % 200000 - 100000) * 0.01 END, CASE WHEN b % 9 > 0 THEN (a % 40000 - 20000) * 0.25 END,
  CASE WHEN a % 19 > 0 THEN DATE '1999-01-01' + (b % 2000)::int4 END, CASE WHEN b % 5 > 0 THEN a % 2 = 0 END,
  CASE WHEN a % 5 > 0 THEN ARRAY[a % 7, 7 + b % 100] END FROM source;
CREATE TABLE h (_id ID, k INT, v INT, s TEXT, d DECIMAL(2));
INSERT INTO h SELECT i, CASE WHEN b % 10 > 0 THEN a % $rows END, nullif(b % 100, 3),
  CASE WHEN a % 13 > 0 THEN repeat('common prefix ', (b % 3)::int4) || b % $rows END, a % 5000 * 0.5 FROM source;
CREATE TABLE dim (_id ID, g INT, name TEXT);
INSERT INTO dim SELECT i, nullif(i % 30, 9), 'w' || i FROM generate_series(1, 40) i;
CHECKPOINT;
UPDATE f SET k = -k, s = 'new ' || s, d = d + 1, g = g + 1 WHERE _id % 29 = 0;
UPDATE f SET x = NULL, word = 'fresh', skew = 2 * $rows WHERE _id % 97 = 0;
DELETE FROM f WHERE _id % 41 = 0 OR _id BETWEEN 5000 AND 9000;
DELETE FROM h WHERE v = 50;
CREATE VIEW totals AS SELECT k, count(*) AS n, sum(v) AS total FROM h GROUP BY k;
