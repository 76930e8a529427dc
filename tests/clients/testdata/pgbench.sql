\set id random(1, 3)
UPDATE fans SET age = age + 1 WHERE _id = :id;
SELECT count(*) AS n FROM fans WHERE _id <= :id AND bands IS NOT NULL \gset
\if :n != :id
SELECT 1 / 0;
\endif
