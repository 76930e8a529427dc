-- What the stored samples beside this file hold: views and defaults whose text later formats read differently.
CREATE TABLE notes (value text, at timestamptz DEFAULT '2020-01-01 00:00', since timestamptz DEFAULT '86400');
INSERT INTO notes (value) VALUES ('[1]');
CREATE VIEW times AS SELECT timestamptz '2020-01-01 00:00' AS at, '0'::timestamptz AS epoch,
  datetimediff('d', '0', '19700103') AS days;
CREATE VIEW elements AS SELECT e FROM (SELECT * FROM notes, json_array_elements_text(value::json) e) q WHERE value <> '';
CREATE USER keeper SUPERUSER PASSWORD 'sample';
