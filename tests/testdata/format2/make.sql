-- What the stored samples beside this file hold. The server was killed after the last statement, so the
-- directory has files of fragments, a manifest and commits in the log.
CREATE TABLE people (_id ID, name STRING, age INT MIN 0 MAX 200 DEFAULT 18, paid DECIMAL(2), active BOOL, seen TIMESTAMP,
  likes STRINGSET, bands IDSET, visits STRINGSETQ TIMEQUANTUM 'YMDH');
INSERT INTO people
SELECT n, 'name' || n % 7, nullif(n % 90, 0), n * 0.25, n % 3 = 0, 1704067200 + 60 * n,
       ['all', 'tag' || n % 5], [n % 2, 10 + n % 300], {1704067200 + 600 * (n / 100), ['page' || n % 2]}
FROM generate_series(1, 9000) n;
CREATE TABLE keyed (_id STRING, f float8, d date, t time, i interval, u uuid, b bytea, x numeric, a int4[], v VECTOR(2));
INSERT INTO keyed
SELECT 'key' || n, -n / 4.0, date '2024-02-29' + n, '12:34:56', '1 mon 2 days', '00000000-0000-0000-0000-0000000000ff',
       '\x00ff', n * 1e30, ARRAY[n, NULL], [0.5, 1.5]
FROM generate_series(1, 40) n;
CREATE TABLE hashed (_id ID);
INSERT INTO hashed SELECT n * 1000003 % 7919 FROM generate_series(1, 40) n;
CREATE TABLE plain (code int PRIMARY KEY, note text NOT NULL, dropped int);
INSERT INTO plain VALUES (1, 'one', 1), (2, 'two', 2);
ALTER TABLE plain DROP COLUMN dropped;
CREATE VIEW adults AS SELECT _id FROM people WHERE age >= 18;
CREATE TABLE wide (code int PRIMARY KEY, url text, tags text[]);
INSERT INTO wide SELECT n * 97, 'page/' || n * 7919 % 5003, ARRAY['t' || n % 9, nullif('u' || n % 4, 'u0')]
FROM generate_series(1, 3000) n;
CREATE TABLE repeats AS SELECT n % 2 AS _id FROM generate_series(1, 4) n;
COMMENT ON TABLE people IS 'who listens';
CHECKPOINT;
UPDATE people SET likes = ['changed'], age = NULL WHERE _id % 100 = 1;
CHECKPOINT;
DELETE FROM people WHERE _id % 1000 = 0;
INSERT INTO people (_id, likes, visits) VALUES (2, ['late'], {1735689600, ['page9']}), (9001, [], NULL);
CREATE USER keeper SUPERUSER PASSWORD 'sample';
CREATE USER reader PASSWORD 'sample';
