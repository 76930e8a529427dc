-- PostgreSQL runs this, and attaches the server under test.
CREATE EXTENSION postgres_fdw;
CREATE SERVER remote FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host :'host', port :'port', dbname :'database', fetch_size '2');
CREATE USER MAPPING FOR CURRENT_USER SERVER remote OPTIONS (user :'user');
CREATE SCHEMA attached;
IMPORT FOREIGN SCHEMA public FROM SERVER remote INTO attached;
SET search_path = attached;
SELECT table_name, column_name, udt_name, is_nullable FROM information_schema.columns
  WHERE table_schema = 'attached' ORDER BY table_name, ordinal_position;
SELECT * FROM fans ORDER BY _id;
EXPLAIN (VERBOSE, COSTS OFF) SELECT count(*) FROM fans WHERE likes @> '{jazz}' AND age > 20;
SELECT count(*) FROM fans WHERE likes @> '{jazz}' AND age > 20;
SELECT age, sum(paid) FROM fans WHERE bands && '{2}' OR seen > '2024-02-01Z' GROUP BY age ORDER BY age;
SELECT a.name, f.paid FROM adults a JOIN fans f USING (_id) ORDER BY _id LIMIT 2;
SELECT n, (SELECT name FROM fans WHERE _id = n) FROM generate_series(1, 2) n;
-- A scan that starts again after several fetches.
SELECT n, (SELECT count(*) FROM fans WHERE random() < 2 AND _id::text > n::text) FROM generate_series(1, 3) n;
INSERT INTO fans (_id, name, likes) VALUES (6, 'fay', '{pop}');
UPDATE fans SET age = 50 WHERE _id = 6 RETURNING name, age;
DELETE FROM fans WHERE age < 40;
ANALYZE fans;
SELECT reltuples FROM pg_class WHERE oid = 'fans'::regclass;
