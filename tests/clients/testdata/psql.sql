\pset null NULL
\dt
\dv
\di
\df
\df pg_catalog.pg_backend_pid
\d
\d fans
\d adults
\d fans_pkey
\d fans_age
\dT
\dp
\ds
\dm
SELECT * FROM fans ORDER BY _id;
SELECT _id, paid, likes, bands, age + 1 AS next, 1 AS one, 'x' AS x FROM fans \gdesc
\copy fans (_id, name, likes) FROM STDIN WITH (FORMAT csv, HEADER)
_id,name,likes
6,"fay, jr","{pop,rock}"
7,,{}
\.
\copy (SELECT _id, name, likes FROM fans WHERE _id > 4 ORDER BY _id) TO STDOUT WITH (FORMAT csv)
SELECT count(*) AS total FROM fans \gset
\echo :total
SELECT format('SELECT count(%I) AS %I FROM fans', attname, attname) FROM pg_attribute
  WHERE attrelid = 'fans'::regclass AND attnum IN (1, 2) ORDER BY attnum \gexec
SELECT age, active, count(*) FROM fans WHERE age > 0 GROUP BY 1, 2 ORDER BY 1, 2 \crosstabview
\set FETCH_COUNT 2
SELECT _id FROM fans ORDER BY _id;
\unset FETCH_COUNT
\set ON_ERROR_STOP off
\set ON_ERROR_ROLLBACK on
\set VERBOSITY sqlstate
BEGIN;
DELETE FROM fans WHERE _id = 7;
SELECT 1 / 0;
COMMIT;
SELECT count(*) FROM fans;
