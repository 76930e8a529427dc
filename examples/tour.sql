-- A tour of fbsql. To see each step with its answer:
--
--   fbsql sql --echo -f examples/tour.sql

-- A column can hold a set. In a STRINGSETQ each member also has the times at which it was added.
CREATE TABLE IF NOT EXISTS listeners (
  _id   STRING,
  likes STRINGSET,
  plays STRINGSETQ TIMEQUANTUM 'YMD'
);

INSERT INTO listeners (_id, likes) VALUES
  ('ann', ['jazz', 'folk']),
  ('bob', ['jazz']),
  ('cy',  ['rock', 'folk']),
  ('dee', ['rock']),
  ('eli', []),
  ('fay', NULL);

-- Inserting a known _id adds to its sets.
INSERT INTO listeners (_id, likes) VALUES ('cy', ['jazz']);

SELECT _id, likes FROM listeners ORDER BY _id;

-- Any: who likes jazz or folk?
SELECT _id FROM listeners WHERE SETCONTAINSANY(likes, ['jazz', 'folk']) ORDER BY _id;

-- All: who likes both?
SELECT _id FROM listeners WHERE SETCONTAINSALL(likes, ['jazz', 'folk']) ORDER BY _id;

-- Not any: who likes neither?
SELECT _id FROM listeners WHERE NOT SETCONTAINSANY(likes, ['jazz', 'folk']) ORDER BY _id;

-- Not all: who lacks at least one?
SELECT _id FROM listeners WHERE NOT SETCONTAINSALL(likes, ['jazz', 'folk']) ORDER BY _id;

-- NULL is not empty. Eli likes nothing; what Fay likes is unknown, so she is in no answer above.
SELECT _id, likes, SETCONTAINS(likes, 'jazz') AS jazz
FROM listeners WHERE likes = [] OR likes IS NULL ORDER BY _id;

-- Top members: FLATTEN gives a row for each member of a set.
SELECT TOP(2) likes AS genre, COUNT(*) AS fans
FROM listeners WITH (FLATTEN(likes)) GROUP BY likes ORDER BY fans DESC, genre;

-- Members with a time: {when, [what]}.
INSERT INTO listeners (_id, plays) VALUES
  ('ann', {'2024-01-31T23:59:59Z', ['jazz']}),
  ('ann', {'2024-02-14T20:00:00Z', ['folk']}),
  ('bob', {'2024-03-02T08:30:00Z', ['jazz', 'rock']}),
  ('cy',  {'2024-03-03T00:00:00Z', ['rock']});

-- RANGEQ keeps the rows and the members that lie in a window, to the second.
SELECT _id, plays FROM listeners
WHERE RANGEQ(plays, '2024-02-01', '2024-03-02T23:59:59Z') ORDER BY _id;

-- The whole WHERE is bitmap algebra, and the window is one month and two days of bitmaps.
EXPLAIN SELECT COUNT(*) FROM listeners
WHERE SETCONTAINSANY(likes, ['jazz', 'folk'])
  AND NOT SETCONTAINS(likes, 'rock')
  AND RANGEQ(plays, '2024-02-01', '2024-03-02T23:59:59Z');
