\set id random(2, 3)
BEGIN;
UPDATE fans SET age = age - 1 WHERE _id = 1;
UPDATE fans SET age = age + 2 WHERE _id = :id;
END;
